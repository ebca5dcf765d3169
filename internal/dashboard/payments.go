package dashboard

import (
	"net/http"
	"net/url"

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

// Flags name what is unusual about the payment.
func (p paymentRow) Flags() (flags []string) {
	if !p.Known {
		flags = append(flags, "unknown")
	}
	if p.Late {
		flags = append(flags, "late")
	}
	if p.Duplicate {
		flags = append(flags, "duplicate")
	}
	return flags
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
	Problem  string
	Rows     []paymentRow
	Pager    pager
}

func (v *visit) payments() error {
	page, status := paymentsPage{Filter: v.query, Statuses: payment.Statuses}, http.StatusOK
	err := v.listPayments(&page)
	if err != nil {
		status, page.Problem = classify(err)
		if status != http.StatusBadRequest {
			return err
		}
	}
	v.render(status, "payments", page)
	return nil
}

func (v *visit) listPayments(page *paymentsPage) error {
	f, err := request.ParseFilter(v.query)
	if err != nil {
		return err
	}
	if !v.query.Has("limit") {
		f.Limit = pageSize
	}
	found, next, err := v.account.Payments(v.r.Context(), f)
	page.Rows, page.Pager = v.paymentRows(found), v.pager(next)
	return err
}
