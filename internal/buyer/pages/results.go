package pages

import (
	"net/http"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Result shows one of the results of payment.NextStep.
func (s Site) Result(w http.ResponseWriter, step payment.Step, pay *payment.Payment) {
	p := s.about(pay)
	p.setHeading(markOf(step), string(step))
	if !pay.PaidAt.IsZero() {
		p.addFact("paid_at", p.Lang.DateTime(pay.PaidAt))
	}
	// Whoever got a link from an operator has no basket in the shop to go back to.
	if pay.Source == payment.FromLink && p.T(string(step)+".link") != "" {
		p.Text = p.T(string(step) + ".link")
	}
	if pay.Erased {
		p.Text = p.T("erased.text")
	}

	back := exitURL(pay)
	switch step {
	case payment.ShowPaid, payment.ShowOrderPaid:
		back = "/"
		if pay.ReturnURL != "" && !pay.Erased {
			back = pay.URL("return") // it waits until the shop has the event
		}
	case payment.ShowReceipt:
		back = ShopURL(pay, pay.ReturnURL)
	case payment.ShowWaiting, payment.ShowUnconfirmed:
		p.Watch, back = p.basePath+"/pay/"+pay.Token, "/"
	case payment.ShowDeniedRetry, payment.ShowLeft:
		p.addButton("again", retryURL(pay))
		back = "/"
	case payment.ShowLeftForGood:
		back = "/"
	default:
	}
	p.addLink("back", back)
	if step == payment.ShowUnconfirmed {
		p.addLink("again", retryURL(pay)) // only a link, because the buyer has probably paid
	}
	p.write(w, http.StatusOK)
}

func markOf(step payment.Step) string {
	switch step {
	case payment.ShowPaid, payment.ShowReceipt, payment.ShowOrderPaid:
		return "good"
	case payment.ShowExpired, payment.ShowCanceled, payment.ShowDenied, payment.ShowDeniedRetry, payment.ShowExhausted:
		return "bad"
	default:
		return "wait"
	}
}

// Underpaid is for a payment whose order was paid by another invoice, but not in full.
func (s Site) Underpaid(w http.ResponseWriter, pay *payment.Payment, owed payment.Amount) {
	p := s.about(pay)
	p.setHeading("bad", "underpaid")
	if owed < pay.Amount {
		p.addFact("paid_earlier", p.Lang.PlainMoney(pay.Amount-owed, pay.Currency))
	}
	p.addFact("owed", p.Lang.PlainMoney(owed, pay.Currency))
	p.addLink("back", "/")
	p.write(w, http.StatusOK)
}

// Onward moves on to an address in the shop. Unlike a redirect, that is a navigation
// from this site, so the browser sends the shop's SameSite=Strict cookies.
func (s Site) Onward(w http.ResponseWriter, pay *payment.Payment, address string) {
	p := s.about(pay)
	p.setHeading("", "onward")
	p.Facts, p.Refresh = nil, "0;url="+address
	p.addLink("back", address)
	p.write(w, http.StatusOK)
}
