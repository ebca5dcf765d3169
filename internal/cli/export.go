package cli

import (
	"errors"
	"io"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/export"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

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
			name := flag(cmd, "output")
			if name != "" {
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

func (m *Merchant) adminExport(w http.ResponseWriter, r *http.Request) (any, error) {
	filter, err := request.ParseFilter(r.URL.Query(), "merchant", "plain")
	if err != nil {
		return nil, err
	}
	return nil, streamTo(w, func(w io.Writer) error {
		return export.CSV(r.Context(), w, m.Account, filter,
			export.Options{Plain: r.URL.Query().Get("plain") == "true"})
	})
}
