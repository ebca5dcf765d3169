package export

import (
	"cmp"
	"context"
	"io"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/report"
)

// Workbook writes the payments that match f, and the period's refunds, days and charges to check, as an
// .xlsx file. In English its titles and words are the API's. Nothing is written to w until all is read.
func Workbook(ctx context.Context, w io.Writer, account *ledger.Account, f payment.Filter, lang i18n.Language) error {
	b := books{NewWorkbookWriter(), lang}
	defer func() { _ = b.Close() }()

	b.startSheet("Payments", "invoice", "order", "status", "method", "created_at", "paid_at", "currency", "amount", "paid_amount",
		"description", "stan", "bcode", "bin", "code", "known", "late", "duplicate", "environment", "merchant",
		"order_status", "refunded_amount", "other_stans")
	if err := account.Each(ctx, f, b.addPayment); err != nil {
		return err
	}
	b.startSheet("Refunds", "invoice", "order", "method", "refunded_at", "currency", "amount", "reference", "reason")
	if err := account.EachRefund(ctx, f, b.addRefund); err != nil {
		return err
	}
	sums, err := account.Report(ctx, f)
	if err != nil {
		return err
	}
	b.addReport(sums)
	return b.Save(w)
}

// books writes the sheets of Workbook in one language.
type books struct {
	*WorkbookWriter
	lang i18n.Language
}

func (b books) startSheet(name string, titles ...string) {
	columns := make([]Column, len(titles))
	for i, title := range titles {
		columns[i] = Column{Title: i18n.Export.Text(b.lang, title), Width: columnWidth(title)}
	}
	b.StartSheet(i18n.Export.Text(b.lang, name), columns)
}

func columnWidth(title string) float64 {
	switch {
	case title == "description", title == "reason":
		return 36
	case title == "invoice", title == "order", title == "reference", strings.HasSuffix(title, "_at"):
		return 21
	}
	return 15
}

// word gives one of the API's words, such as a status, as the dashboard shows it.
func (b books) word(kind, word string) string {
	if b.lang == i18n.English {
		return word
	}
	return cmp.Or(i18n.Dashboard.Text(b.lang, kind+"."+word), word)
}

// orEmpty leaves the cell of a missing amount empty.
func orEmpty(a payment.Amount) any {
	if a == 0 {
		return nil
	}
	return a
}

func (b books) addPayment(p *payment.Payment) error {
	return b.AddRow(p.Invoice, p.Order, b.word("status", string(p.Status)), b.word("method", string(p.Method)), p.CreatedAt, p.PaidAt,
		p.Currency, orEmpty(p.Amount), orEmpty(p.PaidAmount), p.Description, p.STAN, p.BCODE, p.BIN, p.Code,
		p.Known, p.Late, p.Duplicate, p.Merchant.Environment, p.Merchant.Name(),
		b.word("status", string(p.OrderStatus)), orEmpty(p.RefundedAmount()), strings.Join(p.OtherSTANs, " "))
}

func (b books) addRefund(p *payment.Payment, r payment.Refund) error {
	return b.AddRow(p.Invoice, p.Order, b.word("method", string(p.Method)), r.RefundedAt, p.Currency, r.Amount, r.Reference, r.Reason)
}

// addReport leaves any error for Save to return.
func (b books) addReport(r report.Report) {
	b.startSheet("Days", "date", "method", "currency", "count", "paid", "refunded", "net")
	for _, d := range r.Days {
		_ = b.AddRow(d.Date, b.word("method", string(d.Method)), d.Currency, d.Count, d.Paid.Amount(), d.Refunded.Amount(), d.Net.Amount())
	}
	b.startSheet("To check", "invoice", "reason", "paid_at", "stan")
	for _, c := range r.ToCheck {
		_ = b.AddRow(c.Invoice, b.word("to_check", string(c.Reason)), c.PaidAt, c.STAN)
	}
}
