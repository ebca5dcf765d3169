package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
)

// saved describes a file that a command wrote.
type saved struct {
	File  string `json:"file"`
	Bytes int64  `json:"bytes"`
}

// download stores an admin route's answer in a new private file, whole or not at all.
func download(cmd *cobra.Command, route string, q url.Values, name string) error {
	f, err := os.OpenFile(name, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if errors.Is(err, os.ErrExist) {
		return fmt.Errorf("%s exists and is left as it is: choose another name", name)
	}
	if err != nil {
		return err
	}
	size, err := fetch(cmd, route, q, f)
	if err = cmp.Or(err, f.Sync(), f.Close()); err != nil {
		return errors.Join(err, os.Remove(name))
	}
	return show(cmd, saved{name, size}, line("Wrote %s (%s).", name, humanize.IBytes(uint64(size))))
}

func fetch(cmd *cobra.Command, route string, q url.Values, w io.Writer) (int64, error) {
	body, err := adminRequest(cmd, http.MethodGet, route, q, nil)
	if err != nil {
		return 0, err
	}
	defer func() { _ = body.Close() }()
	size, err := io.Copy(w, body)
	if err != nil {
		return size, fmt.Errorf("the %s broke off: %w", route, err)
	}
	return size, nil
}

func exportCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:   "export",
		Short: "Writes payments as CSV for an accountant",
		Long: `Writes payments oldest first. A paid one is dated by the day it was paid, and any
other by the day it was created, in Sofia time.`,
		Example: `  caddy epay export --from 2027-01-01 --to 2027-01-31 --status paid --output january.csv
  caddy epay export --plain > all.csv`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			q := flagQuery(cmd, "status", "from", "to", "plain")
			if name := flag(cmd, "output"); name != "" {
				return download(cmd, "export", q, name)
			}
			if flag(cmd, "json") == "true" {
				return errors.New("an export is CSV: for JSON use 'caddy epay payments --json'")
			}
			_, err := fetch(cmd, "export", q, cmd.OutOrStdout())
			return err
		},
	})
	addDateFlags(cmd)
	cmd.Flags().StringP("output", "o", "", "A new file to write, in place of standard output")
	cmd.Flags().Bool("plain", false, "CSV for programs rather than for Excel")
	return cmd
}

func backupCommand() *cobra.Command {
	return online(&cobra.Command{
		Use:   "backup <new file>",
		Short: "Copies a live SQLite ledger",
		Long: `Writes a consistent copy of the ledger, with every merchant in it, while Caddy runs.
To restore it, stop Caddy, move the ledger and its -wal and -shm files away, and
put the copy in its place.`,
		Example: "  caddy epay backup ledger-$(date +%F).db",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return download(cmd, "backup", url.Values{}, args[0])
		},
	})
}

func (p *Plugin) copyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "copy --from <file> --to <postgres URL>",
		Short: "Moves a SQLite ledger to PostgreSQL",
		Long: `Copies every payment, notification and event, undelivered ones included, into an
empty PostgreSQL ledger, and verifies the counts. Stop Caddy first: ePay resends
what it could not deliver meanwhile. The file is kept.`,
		Example: "  caddy epay copy --from ~/.local/share/caddy/epay/ledger.db --to '{env.EPAY_DATABASE}'",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			from, errFrom := p.Expand("--from", flag(cmd, "from"), "the SQLite ledger")
			to, errTo := p.Expand("--to", flag(cmd, "to"), "a postgres:// URL")
			if err := errors.Join(errFrom, errTo); err != nil {
				return err
			}
			counts, err := ledger.Copy(cmd.Context(), from, to)
			if err != nil {
				return err
			}
			rows := [][]string{{"TABLE", "ROWS ON BOTH SIDES"}}
			for _, c := range counts {
				rows = append(rows, []string{c.Table, strconv.FormatInt(c.Rows, 10)})
			}
			return show(cmd, counts, rows...)
		},
	}
	cmd.Flags().String("from", "", "The SQLite ledger")
	cmd.Flags().String("to", "", "The PostgreSQL URL, or {env.NAME} to keep its password off the command line")
	return cmd
}
