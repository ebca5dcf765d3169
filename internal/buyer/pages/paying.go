package pages

import (
	"net/http"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// The parameters of a payment's link.
const (
	// AskState asks for payment.Visit.State as plain text.
	AskState = "state"
	// AskAgain asks to go on to the next try after a refusal.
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
	if pay.CancelURL == "" || pay.Erased {
		return "/"
	}
	return pay.URL("cancel")
}

func (p *page) offerOtherMethods(pay *payment.Payment) {
	if pay.Offer != nil {
		p.addLink("change", retryURL(pay))
	}
}

// Choice lets the buyer pick among the methods on offer. It posts "method" to the payment's link.
func (s Site) Choice(w http.ResponseWriter, pay *payment.Payment, status int) {
	p := s.about(pay)
	p.setHeading("", "choice")
	p.Facts = p.Facts[:len(p.Facts)-1] // the choice may lead to another invoice
	p.addFact("deadline", p.Lang.DateTime(pay.ExpiresAt))
	p.Methods, p.ChooseURL = pay.Offer, p.basePath+"/pay/"+pay.Token
	if pay.Code != "" {
		p.Text = p.T("choice.has_code")
		p.addLink("back_to_code", pay.URL("pay"))
	} else {
		p.addLink("back", exitURL(pay))
	}
	if pay.Code == "" && pay.Method != "" && !pay.TurnedBack {
		p.Text = p.T("choice.started")
	}
	p.write(w, status)
}

// Form sends the buyer on to ePay.
func (s Site) Form(w http.ResponseWriter, pay *payment.Payment, form protocol.Form) {
	p := s.about(pay)
	p.setHeading("", "form")
	p.Form = &form
	p.offerOtherMethods(pay)
	p.addLink("back", pay.URL("cancel"))
	p.write(w, http.StatusOK)
}

// Code shows a code and how to pay it. payURL is where to pay it online.
func (s Site) Code(w http.ResponseWriter, pay *payment.Payment, payURL string) {
	p := s.about(pay)
	p.setHeading("", "code")
	p.addFact("deadline", p.Lang.DateTime(pay.ExpiresAt))
	p.Code, p.CodeURL, p.Watch = pay.Code, payURL, p.basePath+"/pay/"+pay.Token
	p.offerOtherMethods(pay)
	// A shop that made the order expects its buyer at return_url, and shows how to pay there. For
	// an operator's link, return_url is the site's thank-you page, which is wrong before payment.
	back := ShopURL(pay, pay.ReturnURL)
	if pay.Source == payment.FromLink {
		back = "/"
	}
	p.addLink("back", back)
	p.write(w, http.StatusOK)
}

// NoCode is for a payment for which ePay gave no code. Asking again is safe, as it is for the same invoice.
func (s Site) NoCode(w http.ResponseWriter, pay *payment.Payment) {
	p := s.about(pay)
	p.setHeading("bad", "error502")
	p.addButton("again", pay.URL("pay"))
	p.offerOtherMethods(pay)
	p.addLink("back", exitURL(pay))
	p.write(w, http.StatusBadGateway)
}

// Exhausted is for a link that may cause no more invoices.
func (s Site) Exhausted(w http.ResponseWriter, pay *payment.Payment) {
	p := s.about(pay)
	p.setHeading("bad", "exhausted")
	p.addLink("back", exitURL(pay))
	p.write(w, http.StatusConflict)
}
