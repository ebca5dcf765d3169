package cli

import (
	"cmp"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

func refundCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:   "refund <order or invoice> [amount]",
		Short: "Records a refund that you made in your ePay account",
		Long: `Recording moves no money: make the refund in your ePay account first. Without an
amount, it records all that is left. The same --reference again changes nothing.`,
		Example: "  caddy epay refund A-1001\n  caddy epay refund A-1001 5,50 --date 2027-01-20 --reason 'One book returned'\n" +
			"  caddy epay refund A-1001 --void --reference refund-x7k2m9qa",
		Args: cobra.RangeArgs(1, 2),
		RunE: runRefund,
	})
	cmd.Flags().String("reference", "", "Your own name for the refund. Default: a new one")
	cmd.Flags().String("date", "", "The day or time of the refund. Default: now")
	cmd.Flags().String("reason", "", "Why it was made")
	cmd.Flags().Bool("void", false, "Take back the refund with this --reference, which was recorded by mistake")
	return cmd
}

func runRefund(cmd *cobra.Command, args []string) error {
	q := flagQuery(cmd, "reference", "date", "reason")
	q.Set("id", args[0])
	if len(args) > 1 {
		q.Set("amount", args[1])
	}
	route := "refund"
	if flag(cmd, "void") == "true" {
		route = "void"
		if !q.Has("reference") || len(args) > 1 {
			return errors.New("--void needs the refund's --reference, and takes no amount")
		}
	}
	p, err := ask[payment.View](cmd, http.MethodPost, route, q, nil)
	if err != nil {
		return err
	}
	rows := [][]string{{"REFERENCE", "AMOUNT", "REFUNDED", "VOIDED"}}
	for _, r := range p.Refunds {
		rows = append(rows, []string{r.Reference, r.Amount, r.RefundedAt, orDash(r.VoidedAt)})
	}
	return show(cmd, p, append(rows, line("Invoice %s: %s of %s %s is recorded as refunded. Recording moves no money.",
		p.Invoice, p.RefundedAmount, orDash(p.PaidAmount), orDash(p.Currency)))...)
}

func (m *Merchant) adminRefund(_ http.ResponseWriter, r *http.Request) (any, error) {
	q := r.URL.Query()
	reference := cmp.Or(q.Get("reference"), request.NewRefundReference())
	refund, err := request.ParseRefundFields(reference, q.Get("amount"), q.Get("date"), q.Get("reason"), time.Now())
	if err != nil {
		return nil, err
	}
	invoice, err := m.paidInvoiceOf(r)
	if err != nil {
		return nil, err
	}
	p, _, err := m.Account.Refund(r.Context(), invoice, refund, operator)
	return p, err
}

func (m *Merchant) adminVoid(_ http.ResponseWriter, r *http.Request) (any, error) {
	invoice, err := m.paidInvoiceOf(r)
	if err != nil {
		return nil, err
	}
	return m.Account.VoidRefund(r.Context(), invoice, r.URL.Query().Get("reference"), operator)
}

// paidInvoiceOf finds the one paid invoice that the request's id stands for. If none is
// paid it returns the newest, so that the ledger's refusal says what its status is.
func (m *Merchant) paidInvoiceOf(r *http.Request) (string, error) {
	payments, err := m.Account.Resolve(r.Context(), r.URL.Query().Get("id"))
	if err != nil {
		return "", explainNotFound(err)
	}
	var paid []string
	for _, p := range payments {
		if p.Status == payment.Paid {
			paid = append(paid, p.Invoice)
		}
	}
	if len(paid) > 1 {
		return "", payment.Conflictf("the order was paid more than once: name one of its invoices, %s", strings.Join(paid, " or "))
	}
	return cmp.Or(append(paid, payments[len(payments)-1].Invoice)...), nil
}
