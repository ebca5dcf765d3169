package cli

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/report"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

func reportCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:   "report",
		Short: "Shows what was paid and refunded in a month",
		Long: `A payment counts on the day it was paid and a refund on its own day, in Sofia time.
Without a period, it shows this month.`,
		Example: "  caddy epay report --month 2027-01\n  caddy epay report --from 2027-01-01 --to 2027-03-31 --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			q := flagQuery(cmd, "month", "from", "to")
			if len(q) == 0 {
				q.Set("month", time.Now().In(payment.Sofia).Format("2006-01"))
			}
			sums, err := ask[report.Report](cmd, http.MethodGet, "report", q, nil)
			if err != nil {
				return err
			}
			return show(cmd, sums, reportRows(sums)...)
		},
	})
	cmd.Flags().String("month", "", "A month, such as 2027-01")
	cmd.Flags().String("from", "", "The first day, in place of a month")
	cmd.Flags().String("to", "", "The last day")
	return cmd
}

func reportRows(r report.Report) [][]string {
	row := func(date, method, currency string, s report.Sums) []string {
		return []string{date, method, currency, strconv.FormatInt(s.Count, 10), s.Paid.String(), s.Refunded.String(), s.Net.String()}
	}
	rows := [][]string{{"DATE", "METHOD", "CURRENCY", "COUNT", "PAID", "REFUNDED", "NET"}}
	if len(r.Days) == 0 {
		rows = [][]string{{"Nothing was paid or refunded in this period."}}
	}
	for _, d := range r.Days {
		rows = append(rows, row(string(d.Date), cmp.Or(string(d.Method), "-"), d.Currency, d.Sums))
	}
	for _, t := range r.Totals {
		rows = append(rows, row("Total", "", t.Currency, t.Sums))
	}
	for _, c := range r.ToCheck {
		rows = append(rows, line("Check invoice %s in your ePay account, because the sums may lack it: %s.",
			c.Invoice, strings.ToLower(i18n.Dashboard.Text(i18n.English, "to_check."+string(c.Reason)))))
	}
	return rows
}

func (m *Merchant) adminReport(_ http.ResponseWriter, r *http.Request) (any, error) {
	period, err := request.ParsePeriod(r.URL.Query(), "merchant")
	if err != nil {
		return nil, err
	}
	return m.Account.Report(r.Context(), period)
}
