package cli

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

func addDateFlags(cmd *cobra.Command) {
	cmd.Flags().String("status", "", "Only pending, paid, denied, expired, canceled or untracked")
	cmd.Flags().String("from", "", "The first day, or a time; Sofia time unless a zone is given")
	cmd.Flags().String("to", "", "The last day, or the time before which to stop")
}

func addPageFlags(cmd *cobra.Command) {
	cmd.Flags().Int("limit", 100, "The most rows to show, up to 1000")
	cmd.Flags().String("after", "", "The cursor that the previous page printed")
}

func orDash(s *string) string {
	if s == nil {
		return "-"
	}
	return *s
}

func paymentRows(payments ...payment.View) [][]string {
	rows := [][]string{{"INVOICE", "ORDER", "METHOD", "STATUS", "AMOUNT", "CREATED", "PAID"}}
	for _, p := range payments {
		status := string(p.Status)
		for _, mark := range []struct {
			word string
			set  bool
		}{{"late", p.Late}, {"duplicate", p.Duplicate}, {"unknown", !p.Known}, {"refunded " + p.RefundedAmount, p.RefundedAmount != "0.00"}} {
			if mark.set {
				status += ", " + mark.word
			}
		}
		amount := strings.TrimSuffix(orDash(p.Amount)+" "+orDash(p.Currency), " -")
		rows = append(rows, []string{p.Invoice, orDash(p.Order), orDash(p.Method), status, amount, orDash(p.CreatedAt), orDash(p.PaidAt)})
	}
	return rows
}

func showPage[T any](cmd *cobra.Command, p api.Page[T], rows [][]string, none string) error {
	if len(p.Data) == 0 {
		rows = [][]string{{none}}
	}
	if p.Next != nil {
		rows = append(rows, line("More with --after %s", *p.Next))
	}
	return show(cmd, p, rows...)
}

func paymentsCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:   "payments [invoice, order, code, STAN, amount or words]",
		Short: "Lists or finds payments, newest first",
		Long: fmt.Sprintf(`Finds any payment by its invoice, order, code or STAN. Among the newest %d it also
finds amounts, and words of an order, a description or metadata in any letter case.`, ledger.RecentPayments),
		Example: "  caddy epay payments A-1001\n  caddy epay payments 22,80\n" +
			"  caddy epay payments --status paid --from 2027-01-01 --to 2027-01-31 --json",
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			q := flagQuery(cmd, "order", "status", "from", "to", "by", "limit", "after")
			if len(args) > 0 {
				q.Set("search", args[0])
			}
			found, err := ask[api.Page[payment.View]](cmd, http.MethodGet, "payments", q, nil)
			if err != nil {
				return err
			}
			return showPage(cmd, found, paymentRows(found.Data...), "No payments match.")
		},
	})
	cmd.Flags().String("order", "", "Only this order's invoices")
	cmd.Flags().String("by", "created", "With paid, lists paid payments by the day they were paid")
	addDateFlags(cmd)
	addPageFlags(cmd)
	return cmd
}

func (m *Merchant) adminPayments(_ http.ResponseWriter, r *http.Request) (any, error) {
	q := r.URL.Query()
	filter, err := request.ParseFilter(q, "merchant", "search")
	if err != nil {
		return nil, err
	}
	if !q.Has("search") {
		filter.Order, err = m.Account.SpellingOfOrder(r.Context(), filter.Order)
		if err != nil {
			return nil, err
		}
		payments, next, err := m.Account.Payments(r.Context(), filter)
		return api.PaymentPage(payments, next), err
	}
	if filter != (payment.Filter{After: filter.After, Limit: filter.Limit}) {
		return nil, api.NewProblem(http.StatusBadRequest, "a search takes no filter: give one or the other")
	}
	payments, next, err := m.Account.Search(r.Context(), q.Get("search"), filter.After, filter.Limit)
	return api.PaymentPage(payments, next), err
}
