package dashboard

import (
	"cmp"
	"net/http"
	"net/url"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

// paymentRow is a payment with the address of its page.
type paymentRow struct {
	*payment.Payment
	Href string
}

func (v *visit) paymentRow(p *payment.Payment) paymentRow {
	// The debtor is removed so that no template can show a personal number by mistake.
	shown := *p
	shown.Debtor = nil
	return paymentRow{&shown, v.prefix + "/payments/" + p.Invoice}
}

func (v *visit) paymentRows(payments []*payment.Payment) []paymentRow {
	rows := make([]paymentRow, len(payments))
	for i, p := range payments {
		rows[i] = v.paymentRow(p)
	}
	return rows
}

// Date is the time by which lists and exports place the payment.
func (p paymentRow) Date() time.Time { return cmp.Or(p.PaidAt, p.CreatedAt) }

// badge is a label beside a payment's status. Class is its CSS class.
type badge struct{ Phrase, Class string }

// Badges name what is unusual about the payment.
func (p paymentRow) Badges() (badges []badge) {
	switch {
	case p.Concerns&(payment.PaidUnknown|payment.MissingAfterRestore) != 0:
		badges = append(badges, badge{"flag.unknown", "flag"})
	case !p.Known: // The old script or an operator has recognized it, or no money came.
		badges = append(badges, badge{"flag.issued_elsewhere", ""})
	}
	class := "flag"
	if p.Concerns == 0 {
		class = ""
	}
	before := len(badges)
	if p.Late {
		badges = append(badges, badge{"flag.late", class})
	}
	if p.Duplicate {
		badges = append(badges, badge{"flag.duplicate", class})
	}
	if len(p.OtherSTANs) > 0 {
		badges = append(badges, badge{"flag.paid_twice", class})
	}
	// Each of those three is a concern on our own invoices, and only a review clears it.
	if len(badges) > before && p.Known && p.Concerns == 0 {
		badges = append(badges, badge{"flag.reviewed", "reviewed"})
	}
	if p.RefundedAmount() > 0 && p.Refundable() > 0 {
		badges = append(badges, badge{"flag.refunded_in_part", ""})
	} else if p.RefundedAmount() > 0 {
		badges = append(badges, badge{"flag.refunded", ""})
	}
	return badges
}

// moneyConcerns are about whether to keep the money, most important first. Their advice
// would conflict: a duplicate is often late too, but must not be fulfilled again.
var moneyConcerns = []payment.Concerns{
	payment.MissingAfterRestore, payment.PaidUnknown, payment.PaidUntracked, payment.UnexpectedAmount,
	payment.PaidTooLittle, payment.PaidDuplicate, payment.PaidLate,
}

// Advice names the concerns to explain: one of moneyConcerns at most, and all of the others.
func (p paymentRow) Advice() []string {
	var first payment.Concerns
	others := p.Concerns
	for _, concern := range moneyConcerns {
		first = cmp.Or(first, p.Concerns&concern)
		others &^= concern
	}
	return append(first.Names(), others.Names()...)
}

// MethodPhrase names the phrase for the payment's method. It is empty for an invoice that we did not issue.
func (p paymentRow) MethodPhrase() string {
	switch {
	case p.Method != "":
		return "method." + string(p.Method)
	case p.Offer != nil:
		return "method." + anyMethod
	}
	return ""
}

type paymentsPage struct {
	Filter   url.Values
	Statuses []payment.Status
	Problem  *explanation
	Rows     []paymentRow
	Pager    pager
	// Totals cover every page of the list. TooLong says that the list is too long for them.
	Totals  []ledger.ListTotal
	TooLong bool
}

func (v *visit) payments() error {
	page, status := paymentsPage{Filter: v.query, Statuses: payment.Statuses}, http.StatusOK
	err := v.listPayments(&page)
	if err != nil {
		status, _ = classify(err)
		page.Problem = v.explain(err)
		if status != http.StatusBadRequest {
			return err
		}
	}
	v.render(status, "payments", page)
	return nil
}

// readFilter is shared by the list and its export, so that both hold the same payments.
func (v *visit) readFilter(also ...string) (payment.Filter, error) {
	f, err := request.ParseFilter(v.query, also...)
	if err != nil {
		return f, err
	}
	f.ByDayPaid = true
	f.Order, err = v.account.SpellingOfOrder(v.r.Context(), f.Order)
	return f, err
}

func (v *visit) listPayments(page *paymentsPage) error {
	f, err := v.readFilter()
	if err != nil {
		return err
	}
	if !v.query.Has("limit") {
		f.Limit = pageSize
	}
	found, next, err := v.account.Payments(v.r.Context(), f)
	if err != nil {
		return err
	}
	page.Rows, page.Pager = v.paymentRows(found), v.pager(next)
	totals, complete, err := v.account.ListTotals(v.r.Context(), f)
	page.Totals, page.TooLong = totals, !complete
	return err
}
