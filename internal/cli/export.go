package cli

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/caddy-epay/caddy-epay/internal/export"
	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

func exportCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:   "export",
		Short: "Writes payments as a workbook or CSV for an accountant",
		Long: `Writes payments oldest first. A paid one is dated by the day it was paid, and any
other by the day it was created, in Sofia time.`,
		Example: `  caddy epay export --from 2027-01-01 --to 2027-01-31 --xlsx --output january.xlsx
  caddy epay export --plain > all.csv`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			q := flagQuery(cmd, "status", "from", "to", "plain", "language")
			name := flag(cmd, "output")
			if flag(cmd, "xlsx") == "true" || isWorkbookName(name) {
				q.Set("xlsx", "true")
			}
			if q.Has("xlsx") && q.Get("plain") == "true" {
				return errors.New("--plain is a kind of CSV, so it cannot be written as a workbook")
			}
			if q.Has("xlsx") && name == "" && isTerminal(cmd.OutOrStdout()) {
				return errors.New("a workbook cannot be shown in a terminal: give --output <file>")
			}
			if name != "" {
				return download(cmd, "export", q, name)
			}
			if flag(cmd, "json") == "true" {
				return errors.New("an export is a table: for JSON use 'caddy epay payments --json'")
			}
			return fetch(cmd, "export", q, cmd.OutOrStdout())
		},
	})
	addDateFlags(cmd)
	cmd.Flags().StringP("output", "o", "", "A new file to write, in place of standard output")
	cmd.Flags().Bool("plain", false, "CSV for programs rather than for Excel")
	cmd.Flags().Bool("xlsx", false, "A workbook, with sheets for payments, refunds and days")
	cmd.Flags().String("language", "en", "The language of the workbook's titles: bg or en")
	return cmd
}

func isTerminal(w io.Writer) bool {
	f, isFile := w.(*os.File)
	return isFile && term.IsTerminal(int(f.Fd()))
}

func (m *Merchant) adminExport(w http.ResponseWriter, r *http.Request) (any, error) {
	q := r.URL.Query()
	filter, err := request.ParseFilter(q, "merchant", "plain", "xlsx", "language")
	if err != nil {
		return nil, err
	}
	lang := i18n.Language(strings.ToLower(cmp.Or(q.Get("language"), "en")))
	if !lang.IsSupported() {
		return nil, payment.Errors{{Field: "language", Message: "must be bg or en"}}
	}
	return nil, streamTo(w, func(w io.Writer) error {
		if q.Has("xlsx") {
			return export.Workbook(r.Context(), w, m.Account, filter, lang)
		}
		return export.CSV(r.Context(), w, m.Account, filter, export.Options{Plain: q.Get("plain") == "true"})
	})
}
