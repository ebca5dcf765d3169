package cli

import (
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
)

func backupCommand() *cobra.Command {
	return online(&cobra.Command{
		Use:   "backup <new file>",
		Short: "Copies a live SQLite ledger",
		Long: `Writes a consistent copy of the ledger, with every merchant in it, while Caddy runs.
With - as the file, it writes to standard output. 'caddy epay restore' puts it back.`,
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

func (m *Merchant) adminBackup(w http.ResponseWriter, r *http.Request) (any, error) {
	if ledger.IsPostgres(m.Database) {
		return nil, api.NewProblem(http.StatusConflict, ledger.ErrNotSQLite.Error())
	}
	return nil, streamTo(w, func(w io.Writer) error { return m.Account.Backup(r.Context(), w) })
}
