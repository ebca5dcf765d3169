package platforms

import (
	"net/http"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// payWithoutReturning pays the sandbox's page that the buyer is on, from outside the buyer's session.
func (buyer opencartBuyer) payWithoutReturning() {
	form := rig.Eval[[]string](buyer.Browser, `(form =>
		[form.getAttribute("action"), new URLSearchParams(new FormData(form)) + "&action=pay"]
	)(document.querySelector("#sandbox form"))`)
	_, err := rig.Try(http.MethodPost, buyer.shop.caddyURL+form[0], form[1],
		"Content-Type", "application/x-www-form-urlencoded")
	rig.Must(buyer.t, err)
}

// otherTab is at the checkout's list of methods, in the same session.
func (buyer opencartBuyer) otherTab() opencartBuyer {
	other := opencartBuyer{opencartTab{buyer.NewTab(), buyer.t}, buyer.shop}
	if buyer.shop.version == 3 {
		other.reachMethods()
		return other
	}
	other.open("checkout/checkout", "#content")
	other.press("#button-payment-methods")
	other.settle("#button-payment-method")
	return other
}

func (shop *opencartShop) testWrongSecret(t *testing.T) {
	shop.override("webhook_secret", opencartOtherSecret, shop.webhookSecret)
	buyer := shop.newBuyer(t)
	payment := buyer.goToEpay("card")
	buyer.payWithoutReturning()
	// Caddy reports a backlog after a minute.
	time.Sleep(62 * time.Second)
	shop.open("common/dashboard", ".caddy-epay-health")
	shop.admin.want(shop.admin.Text(".caddy-epay-health"), "paid orders may show as unpaid")
	shop.screenshot(shop.admin, "health")
	shop.wantStatus(payment.orderID(), "")

	shop.configure("#button-test", "webhook_secret", shop.webhookSecret)
	shop.awaitNote(payment.orderID(), "Paid through ePay")
	shop.configure("#button-save")
	shop.wantStatus(payment.orderID(), "Processing")
	if shop.admin.has(".caddy-epay-health") {
		t.Errorf("a repaired shop is told %s", shop.admin.content(".caddy-epay-health"))
	}
}

func (shop *opencartShop) testMovedOnByHand(t *testing.T) {
	buyer := shop.newBuyer(t)
	payment := buyer.getCode()
	shop.setStatus(payment.orderID(), "Processing")
	buyer.answerAtDesk(payment, "expire")
	shop.awaitNote(payment.orderID(), "No money has come")
	shop.wantStatus(payment.orderID(), "Processing")
	shop.wantAlert(payment.text("invoice") + " expired unpaid")
}

func (shop *opencartShop) testCashThenPaid(t *testing.T) {
	buyer := shop.newBuyer(t)
	payment := buyer.goToEpay("card")
	other := buyer.otherTab()
	other.pickMethod("cod")
	other.submit("#button-confirm", "#common-success")
	buyer.payWithoutReturning()
	// OpenCart 3 makes a second order, and 4 rewrites the first.
	alert := shop.pick("gone on to another order", "do NOT collect the cash")
	shop.awaitNote(payment.orderID(), alert)
	shop.wantAlert(alert, payment.text("invoice"))
}

func (shop *opencartShop) testPaidThenCash(t *testing.T) {
	buyer := shop.newBuyer(t)
	payment := buyer.goToEpay("card")
	other := buyer.otherTab()
	buyer.payWithoutReturning()
	shop.awaitNote(payment.orderID(), "Paid through ePay")
	// The owner's own changes to a paid order are no cause for an alert.
	shop.editQuantity(payment.orderID(), 1)
	shop.wantStatus(payment.orderID(), "Processing")
	shop.setStatus(payment.orderID(), "Shipped")
	shop.open("common/dashboard", "#caddy-epay-banner")
	if shop.admin.has("#caddy-epay-banner form") {
		t.Fatalf("the owner is alerted: %s", shop.admin.content("#caddy-epay-banner form"))
	}

	other.pickMethod("cod")
	other.submit("#button-confirm", "#common-success")
	shop.wantAlert(shop.pick("ordered the same cart", "confirmed it with another payment method"))
}

func (shop *opencartShop) testPaidInBothTabs(t *testing.T) {
	buyer := shop.newBuyer(t)
	first := buyer.goToEpay("card")
	other := buyer.otherTab()
	other.pickMethod("epay")
	other.press("#button-confirm")
	second := shop.payment(t, other.Text("#sandbox .invoice dd"))
	other.payWithoutReturning()
	shop.awaitNote(second.orderID(), "Paid through ePay")
	buyer.payWithoutReturning()
	alert := shop.pick("gone on to another order", "already paid")
	shop.awaitNote(first.orderID(), alert)
	shop.wantAlert(alert, first.text("invoice"))
}
