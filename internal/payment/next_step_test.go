package payment

import (
	"testing"
	"time"
)

func TestNextStep(t *testing.T) {
	now := time.Date(2026, 12, 21, 12, 0, 0, 0, Sofia)
	type change = func(*Payment)
	status := func(s Status) change { return func(p *Payment) { p.Status, p.OrderStatus = s, s } }
	method := func(m Method) change { return func(p *Payment) { p.Method = m } }
	var (
		offer      = func(p *Payment) { p.Offer, p.Method = []Method{Card, EasyPay}, "" }
		link       = func(p *Payment) { p.Source = FromLink }
		turnedBack = func(p *Payment) { p.TurnedBack = true }
		returned   = func(p *Payment) { p.ReturnedAt = now }
		ranOut     = func(p *Payment) { p.ExpiresAt = now }
		orderPaid  = func(p *Payment) { p.OrderStatus = Paid }
		closed     = func(p *Payment) { p.Closed = true }
		returnURL  = func(p *Payment) { p.ReturnURL = "/thanks" }
		cancelURL  = func(p *Payment) { p.CancelURL = "/basket" }
		refused    = func(p *Payment) { p.Follows = Denied } // the address names the refused invoice before this one
	)
	for _, c := range []struct {
		name    string
		visit   Visit
		payment []change
		want    Step
	}{
		{"a new payment", Visit{}, nil, ShowForm},
		{"a code", Visit{}, []change{method(EasyPay)}, ShowCode},
		{"an offer", Visit{}, []change{offer}, ShowChoice},
		{"an offer after choosing a card", Visit{Route: ByChosenLink}, []change{offer, method(Card)}, ShowForm},
		{"the same, opened again", Visit{}, []change{offer, method(Card)}, ShowChoice},
		{"an offer after choosing a code", Visit{}, []change{offer, method(EasyPay)}, ShowCode},
		{"the same, choosing again", Visit{Route: ByChooseLink}, []change{offer, method(EasyPay)}, ShowChoice},
		{"an offer that may be paid", Visit{}, []change{offer, method(Card), returned}, ShowUnconfirmed},
		{"a link after turning back", Visit{}, []change{link, turnedBack}, RenewInvoice},
		{"a link after a refusal", Visit{}, []change{link, refused}, ShowDeniedRetry},
		{"the same, trying again", Visit{Route: ByAgainLink}, []change{link, refused}, ShowForm},
		{"an offer after a refusal and a new choice", Visit{}, []change{offer, refused, method(EasyPay)}, ShowCode},
		{"a link that ran out after a refusal", Visit{}, []change{link, refused, status(Expired), ranOut}, ShowExpired},
		{"a link that was canceled after a refusal", Visit{}, []change{link, refused, status(Canceled)}, ShowCanceled},
		{"an older ledger's refused link that ran out", Visit{}, []change{link, status(Denied), ranOut}, ShowExpired},
		{"an expired link that was canceled", Visit{}, []change{link, status(Expired), closed}, ShowCanceled},
		{"a refusal with no other try", Visit{}, []change{status(Denied), ranOut}, ShowDenied},
		{"past the deadline", Visit{}, []change{ranOut}, ShowOverdue},
		{"a transfer past the deadline", Visit{}, []change{status(Untracked), ranOut}, ShowExpired},
		{"paid", Visit{}, []change{status(Paid), returnURL}, ShowPaid},
		{"paid by another invoice", Visit{}, []change{orderPaid}, ShowOrderPaid},
		{"paid in part by another invoice", Visit{Owed: 1}, []change{orderPaid}, ShowUnderpaid},

		{"returning early", Visit{Route: ByReturn}, nil, ShowWaiting},
		{"returning from a transfer", Visit{Route: ByReturn}, []change{status(Untracked)}, ShowUntracked},
		{"returning to the shop", Visit{Route: ByReturn}, []change{status(Paid), returnURL}, GoToReturnURL},
		{"returning to a shop that is down", Visit{Route: ByReturn, ShopIsDown: true}, []change{status(Paid), returnURL}, ShowReceipt},
		{"returning to an unpaid link", Visit{Route: ByReturn}, []change{link, returnURL}, ShowWaiting},
		{"returning after a refusal", Visit{Route: ByReturn}, []change{link, refused}, ShowDeniedRetry},

		{"turning back to the shop", Visit{Route: ByCancel}, []change{turnedBack, cancelURL}, GoToCancelURL},
		{"turning back on a link", Visit{Route: ByCancel}, []change{link, turnedBack}, ShowLeft},
		{"turning back with no other try", Visit{Route: ByCancel}, []change{turnedBack}, ShowLeftForGood},
		{"pressing Back after paying", Visit{Route: ByCancel}, []change{status(Paid), returnURL, cancelURL}, GoToReturnURL},
		{"pressing Back before the notification", Visit{Route: ByCancel}, []change{returned, cancelURL}, ShowUnconfirmed},
		{"turning back when the order is paid", Visit{Route: ByCancel}, []change{orderPaid, cancelURL}, ShowOrderPaid},
	} {
		p := &Payment{Status: Pending, OrderStatus: Pending}
		p.Invoice, p.Method, p.ExpiresAt = "2", Epay, now.Add(time.Hour)
		for _, apply := range c.payment {
			apply(p)
		}
		c.visit.Linked, c.visit.Current = p, p
		if p.Follows != "" {
			earlier := *p
			earlier.Invoice, earlier.Status, earlier.RenewedAs = "1", p.Follows, p.Invoice
			c.visit.Linked = &earlier
		}
		wanted := p
		if c.want == ShowDeniedRetry {
			wanted = c.visit.Linked
		}
		if got, about := NextStep(c.visit, now); got != c.want || about != wanted {
			t.Errorf("%s: got %s for invoice %s, want %s", c.name, got, about.Invoice, c.want)
		}
	}
}
