package pages

import (
	"net/http"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// The parameters of a payment's link.
const (
	// AskState asks for State as plain text.
	AskState = "state"
	// AskAgain asks for a new invoice after a refusal.
	AskAgain = "again"
	// AskChoice asks for the methods on offer, whatever was chosen.
	AskChoice = "choose"
	// AskForm asks to go on to ePay by the method that was just chosen.
	AskForm = "go"
)

// retryURL is where a buyer starts over: with the choice, if there is one.
func retryURL(pay *payment.Payment) string {
	switch {
	case pay.Offer != nil:
		return pay.URL("pay") + "?" + AskChoice
	case pay.Status != payment.Pending && pay.Status != payment.Untracked:
		return pay.URL("pay") + "?" + AskAgain
	}
	return pay.URL("pay")
}

// exitURL leads to the shop by our cancel route, as the order may be paid by the time of the click.
func exitURL(pay *payment.Payment) string {
	if pay.CancelURL == "" {
		return "/"
	}
	return pay.URL("cancel")
}

func (p *page) offerOtherMethods(pay *payment.Payment) {
	if pay.Offer != nil {
		p.offer("change", retryURL(pay))
	}
}

// Choice lets the buyer pick among the methods on offer. It posts "method" to the payment's link.
func (s Site) Choice(w http.ResponseWriter, pay *payment.Payment, now time.Time, status int) {
	p := s.about(pay)
	p.say("", "choice")
	p.Facts = p.Facts[:len(p.Facts)-1] // the choice may lead to another invoice
	p.addFact("deadline", p.when(pay.ExpiresAt))
	p.Methods, p.ChooseURL = pay.Offer, p.basePath+"/pay/"+pay.Token
	switch open := pay.Payable(now); {
	case open && pay.Code != "":
		p.Text = p.T("choice.has_code")
		p.offer("back_to_code", pay.URL("pay"))
	case open && pay.Method != "" && !pay.TurnedBack:
		p.Text = p.T("choice.started")
		fallthrough
	default:
		p.offer("back", exitURL(pay))
	}
	p.write(w, status)
}

// Form sends the buyer on to ePay.
func (s Site) Form(w http.ResponseWriter, pay *payment.Payment, form protocol.Form) {
	p := s.about(pay)
	p.say("", "form")
	p.Form = &form
	p.offerOtherMethods(pay)
	p.offer("back", pay.URL("cancel"))
	p.write(w, http.StatusOK)
}

// Code shows a code and how to pay it. payURL is where to pay it online.
func (s Site) Code(w http.ResponseWriter, pay *payment.Payment, payURL string) {
	p := s.about(pay)
	p.say("", "code")
	p.addFact("deadline", p.when(pay.ExpiresAt))
	p.Code, p.CodeURL, p.Watch = pay.Code, payURL, p.basePath+"/pay/"+pay.Token
	p.offerOtherMethods(pay)
	p.offer("back", ShopURL(pay, pay.ReturnURL))
	p.write(w, http.StatusOK)
}

// NoCode is for a payment for which ePay gave no code. Asking again is safe, as it is for the same invoice.
func (s Site) NoCode(w http.ResponseWriter, pay *payment.Payment) {
	p := s.about(pay)
	p.say("bad", "error502")
	p.urge("again", pay.URL("pay"))
	p.offerOtherMethods(pay)
	p.offer("back", exitURL(pay))
	p.write(w, http.StatusBadGateway)
}

// Exhausted is for a link that may cause no more invoices.
func (s Site) Exhausted(w http.ResponseWriter, pay *payment.Payment) {
	p := s.about(pay)
	p.say("bad", "exhausted")
	p.offer("back", exitURL(pay))
	p.write(w, http.StatusConflict)
}
