package platforms

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// runScheduled runs a scheduled action now, from WooCommerce's list of them.
func (s *wooShop) runScheduled(hook string) {
	s.visit("/wp-admin/admin.php?page=wc-status&tab=action-scheduler&status=pending&s=" + hook)
	s.owner.Text(".run a")
	wooOpen(s.owner, rig.Eval[string](s.owner, `document.querySelector(".run a").href`))
}

// wantMailCount checks how often the shop's e-mail has a text, if it is kept in a file.
func (s *wooShop) wantMailCount(text string, want int) {
	s.t.Helper()
	if got := strings.Count(s.mail(), text); got != want && s.mailFile != "" {
		s.t.Errorf("%d e-mails have %q, want %d", got, text, want)
	}
}

func wooWrongSecret(t *testing.T, s *wooShop) {
	const (
		holdStock = "/wc/v3/settings/products/woocommerce_hold_stock_minutes"
		timeLimit = "woocommerce_cancel_unpaid_orders"
		check     = "caddy_epay_check_health"
		backlog   = "paid orders may show as unpaid"
	)
	repair := func() {
		s.configure("#caddy-epay-test", "[webhook_secret]", s.caddy.webhookSecret,
			"[address]", s.caddy.address, "card_settings[lifetime]", "60")
	}
	defer repair()
	s.runScheduled(check)
	mailed := strings.Count(s.mail(), backlog)
	s.configure("", "[webhook_secret]", "whsec_"+rig.Secret, "card_settings[lifetime]", "1")
	unpaid, _ := s.newBuyer("classic").goToEpay(wooCard)
	b := s.newBuyer("classic")
	paid, invoice := b.goToEpay(wooCard)
	b.press("pay")
	s.put(holdStock, `{"value": "1"}`)
	defer s.put(holdStock, `{"value": "60"}`)
	// Caddy's backlog, the notice's cache, the payments and the time limit each take a minute.
	time.Sleep(62 * time.Second)

	s.visit("/wp-admin/plugins.php")
	wooWant(t, s.owner.Text(".caddy-epay-health"), backlog)
	for range 2 {
		s.runScheduled(check)
		s.wantMailCount(backlog, mailed+1)
	}

	s.configure("", "[address]", "http://"+rig.Loopback(rig.FreePort(t)))
	wooWant(t, s.owner.Text(".caddy-epay-health"), "cannot reach Caddy")
	s.runScheduled(timeLimit)
	s.await(unpaid, "Awaiting", "pending")
	s.configure("", "[address]", s.caddy.address)

	s.runScheduled(timeLimit)
	s.await(unpaid, "time limit reached", "cancelled")
	s.await(paid, "kept from being canceled", "pending")
	unheard := invoice + ", but the event has not reached the shop"
	s.wantAlert(unheard)
	s.runScheduled(timeLimit)
	s.wantMailCount(unheard, 1)

	repair()
	s.await(paid, "Paid through ePay", "processing")
	s.await(unpaid, "ePay invoice", "cancelled")
	wooWant(t, s.configure("#caddy-epay-test"), "!"+backlog)
}

func wooMovedOnByHand(_ *testing.T, s *wooShop) {
	id, _ := s.newBuyer("order-pay").getCode()
	s.edit(id, `{"status": "processing"}`)
	s.await(id, "No money has come", "processing")
	s.wantAlert(fmt.Sprint(s.latestPayment()["invoice"], " ended unpaid"))
}

func wooCashMeanwhile(t *testing.T, s *wooShop) {
	const cash = "/wc/v3/payment_gateways/cod"
	s.put(cash, `{"enabled": true,
		"settings": {"enable_for_virtual": "yes", "instructions": "Pay with cash upon delivery."}}`)
	defer s.put(cash, `{"enabled": false}`)
	b := s.newBuyer("block")
	id, invoice := b.goToEpay(wooCard)
	other := &wooBuyer{Browser: b.NewTab(), shop: s}
	wooOpen(other.Browser, b.page)
	other.place("cod")
	other.WaitText("body", "Order received")
	wooWant(t, other.Text("body"), "Pay with cash upon delivery", "!payment has been received")
	s.await(id, "ended unpaid", "processing")

	wooNavigate(b.Browser, func() {
		rig.Eval[bool](b.Browser, `document.querySelector("#sandbox button[value=pay]").click(), true`)
	})
	wooWant(t, b.Text(".caddy-epay-status"), "Your payment has been received", "Do not pay again")
	wooWant(t, b.Text("body"), "!Pay with cash upon delivery")
	s.await(id, "do NOT collect the cash", "processing")
	s.wantAlert(invoice + ", for an order of 22.80 EUR that now names another payment method")
}
