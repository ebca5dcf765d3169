package dashboard

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const maxSearchHits = 50

// paymentRow is a payment with the address of its page.
type paymentRow struct {
	*payment.Payment
	Href string
}

func (v *visit) paymentRow(p *payment.Payment) paymentRow {
	// No template can then show a personal number, even by mistake.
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

// Concerns name why the payment was put up for review. With no flag, ePay has
// called an untracked payment paid.
func (p paymentRow) Concerns() []string {
	if flags := p.Flags(); flags != nil {
		return flags
	}
	return []string{"untracked"}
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
	if err := v.listPayments(&page); err != nil {
		if status, page.Problem = classify(err); status != http.StatusBadRequest {
			return err
		}
	}
	v.render(status, "payments", page)
	return nil
}

func (v *visit) listPayments(page *paymentsPage) error {
	f, err := ledger.ParseFilter(v.query)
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

func (v *visit) search() error {
	text := strings.TrimSpace(v.query.Get("q"))
	if text == "" {
		return v.redirect("/payments", "")
	}
	found, next, err := v.account.Search(v.r.Context(), text, "", maxSearchHits)
	if err != nil {
		return err
	}
	if len(found) == 1 {
		return v.redirect("/payments/"+found[0].Invoice, "")
	}
	v.render(http.StatusOK, "search", struct {
		Rows []paymentRow
		Cut  bool
	}{v.paymentRows(found), next != ""})
	return nil
}
