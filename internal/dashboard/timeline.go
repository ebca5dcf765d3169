package dashboard

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// step is one line of a timeline.
type step struct {
	At time.Time
	// Kind is a ledger.Kind, or "created", "raised", "acknowledged" or "failed".
	Kind string
	Text string
	// Attempt is set for a delivery, and Skipped counts those before it that were not kept.
	Attempt *ledger.Attempt
	Skipped int
}

// Verbatim reports whether Text is ePay's own.
func (s step) Verbatim() bool {
	return s.Kind == string(ledger.Notified) || s.Kind == string(ledger.CodeFailed)
}

type paymentPage struct {
	paymentRow
	Attention bool
	// Link is the buyer's address while it can still be paid.
	Link   string
	Events []eventRow
	Steps  []step
	Others []paymentRow
}

func (v *visit) payment() error {
	story, err := v.account.Timeline(v.r.Context(), v.id)
	if err != nil {
		return err
	}
	p := story.Payment
	page := paymentPage{paymentRow: v.paymentRow(p), Attention: story.Attention}
	if p.Payable(time.Now()) {
		page.Link = p.URL("pay")
	}
	for _, e := range story.Events {
		row, err := v.eventRow(e, story.Attempts[e.ID], p.Invoice)
		if err != nil {
			return err
		}
		page.Events = append(page.Events, row)
	}
	page.Steps = steps(story, page.Events)
	if p.Order != "" {
		order, _, err := v.account.Payments(v.r.Context(), ledger.Filter{Order: p.Order, Limit: pageSize})
		if err != nil {
			return err
		}
		page.Others = v.paymentRows(slices.DeleteFunc(order, func(o *payment.Payment) bool { return o.Invoice == p.Invoice }))
	}
	v.render(http.StatusOK, "payment", page)
	return nil
}

// steps merges the history with the deliveries. Causes are added before their
// effects, which decides the order of what happened in one transaction.
func steps(story *ledger.Timeline, events []eventRow) (all []step) {
	if story.Payment.Known {
		all = append(all, step{At: story.Payment.CreatedAt, Kind: "created"})
	}
	for _, e := range story.Entries {
		all = append(all, step{At: e.At, Kind: string(e.Kind), Text: withoutDebtor(e.Text, story.Payment.Debtor)})
	}
	for _, e := range events {
		all = append(all, step{At: e.CreatedAt, Kind: "raised", Text: e.Type})
		previous := 0
		for _, a := range story.Attempts[e.ID] {
			s := step{At: a.At, Kind: "failed", Text: e.Type, Attempt: &a, Skipped: a.Number - previous - 1}
			if a.Problem == "" {
				s.Kind = "acknowledged"
			}
			all, previous = append(all, s), a.Number
		}
	}
	slices.SortStableFunc(all, func(a, b step) int { return a.At.Compare(b.At) })
	return all
}

// withoutDebtor masks a personal number in ePay's text, which may have fields that we do not know.
func withoutDebtor(text string, d *payment.Debtor) string {
	if d == nil || d.EGN+d.LNC == "" {
		return text
	}
	return strings.ReplaceAll(text, d.EGN+d.LNC, "**********")
}
