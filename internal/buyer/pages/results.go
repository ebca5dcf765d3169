package pages

import (
	"net/http"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// State names what Result would show. A page that watches reloads once it is
// no longer "pending".
func State(pay *payment.Payment, now time.Time) string {
	switch {
	case pay.Status != payment.Paid && pay.OrderStatus == payment.Paid:
		return "order_paid"
	case pay.Status == payment.Pending && !pay.Payable(now):
		return "overdue"
	}
	return string(pay.Status)
}

// Result shows how a payment stands.
func (s Site) Result(w http.ResponseWriter, pay *payment.Payment, now time.Time) {
	s.result(pay, now).write(w, http.StatusOK)
}

func (s Site) result(pay *payment.Payment, now time.Time) *page {
	p, state, back := s.about(pay), State(pay, now), exitURL(pay)
	switch state {
	case "paid", "order_paid":
		p.say("good", state)
		back = pay.URL("return") // waits for the shop to hear of it
		if pay.ReturnURL == "" {
			back = "/"
		}
	case "pending":
		p.say("wait", state)
		p.Watch, back = p.basePath+"/pay/"+pay.Token, "/"
	case "untracked", "overdue":
		p.say("wait", state)
	default:
		p.say("bad", state)
	}
	if !pay.PaidAt.IsZero() {
		p.addFact("paid_at", p.when(pay.PaidAt))
	}
	if state == "denied" && pay.Closed && pay.RenewedAs == "" {
		p.Text = p.T("canceled.text")
	}
	if pay.Erased {
		p.Text = p.T("erased.text")
	}
	if pay.Renewable(now) && state != "pending" {
		if state == "expired" {
			p.say("wait", "left") // it is one attempt that ran out, not the link
		}
		p.Text = p.T("retry.text")
		p.urge("again", retryURL(pay))
	}
	p.offer("back", back)
	return p
}

// Unconfirmed is for a buyer who came back as if having paid, and is here again.
// They may not have paid after all, so they can try again, but are not urged to.
func (s Site) Unconfirmed(w http.ResponseWriter, pay *payment.Payment, now time.Time) {
	p := s.result(pay, now)
	if pay.Payable(now) {
		p.offer("again", retryURL(pay))
	}
	p.write(w, http.StatusOK)
}

// Underpaid is for a payment whose order was paid by an earlier, smaller invoice.
func (s Site) Underpaid(w http.ResponseWriter, pay, earlier *payment.Payment) {
	p := s.about(pay)
	p.say("bad", "underpaid")
	p.addFact("paid_earlier", p.money(earlier.Amount, earlier.Currency))
	p.offer("back", "/")
	p.write(w, http.StatusOK)
}

// Onward moves on to an address in the shop. Unlike a redirect, that is a navigation
// from this site, so the browser sends the shop's SameSite=Strict cookies.
func (s Site) Onward(w http.ResponseWriter, pay *payment.Payment, address string) {
	p := s.about(pay)
	p.say("", "onward")
	p.Facts, p.Refresh = nil, "0;url="+address
	p.offer("back", address)
	p.write(w, http.StatusOK)
}

// Left is for a buyer who turned back at ePay and may still pay.
func (s Site) Left(w http.ResponseWriter, pay *payment.Payment, now time.Time) {
	p := s.about(pay)
	p.say("wait", "left")
	if pay.TurnedBack && !pay.Renewable(now) { // ePay would not take this invoice again
		p.Text = p.T("denied.text")
	} else {
		p.urge("again", retryURL(pay))
	}
	p.offer("back", "/")
	p.write(w, http.StatusOK)
}
