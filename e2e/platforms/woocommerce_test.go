package platforms

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

const wooPlaceOrder = "#place_order, .wc-block-components-checkout-place-order-button"

func TestWooCommerce(t *testing.T) {
	shop := openWooShop(t, "EPAY_WOOCOMMERCE")
	shop.install()
	shop.stock()
	wooSetUp(t, shop)
	wooRunAll(shop)
}

func wooRunAll(shop *wooShop) {
	for _, kind := range []string{"block", "classic", "order-pay"} {
		shop.run(kind+"/card", func(t *testing.T, s *wooShop) { wooBuyByCard(t, s, s.newBuyer(kind)) })
		shop.run(kind+"/code", func(t *testing.T, s *wooShop) { wooBuyByCode(t, s, s.newBuyer(kind)) })
		shop.run(kind+"/refuse and retry", func(t *testing.T, s *wooShop) { wooRefuse(t, s, s.newBuyer(kind)) })
		shop.run(kind+"/API away", func(t *testing.T, s *wooShop) { wooAPIAway(t, s, s.newBuyer(kind)) })
	}
	for _, kind := range []string{"block", "classic"} {
		shop.run(kind+"/coupon kept", func(t *testing.T, s *wooShop) { wooCouponKept(t, s, kind) })
		shop.run(kind+"/cart changed", func(t *testing.T, s *wooShop) { wooCartChanged(t, s, kind) })
		shop.run(kind+"/code expires", func(t *testing.T, s *wooShop) { wooCodeExpires(t, s, s.newBuyer(kind)) })
	}
	shop.run("wrong settings", wooWrongSettings)
	shop.run("wrong secret", wooWrongSecret)
	shop.run("cash meanwhile", wooCashMeanwhile)
	shop.run("moved on by hand", wooMovedOnByHand)
	shop.run("turn back", wooTurnBack)
	shop.run("shop down", wooShopDown)
	shop.run("pay link outlives attempts", wooPayLinkOutlivesAttempts)
	shop.run("last item", wooLastItem)
	shop.run("failed restocks", wooFailedRestocks)
	shop.run("code for edited order", wooCodeForEditedOrder)
	shop.run("code edited while API away", wooCodeEditedWhileAway)
	shop.run("code overdue", wooCodeOverdue)
	shop.run("card instead of code", wooCardInsteadOfCode)
	shop.run("box and search", wooBoxAndSearch)
	shop.run("refunds", wooRefunds)
	shop.run("refund waits for newer Caddy", wooRefundWaits)
	shop.run("private files", wooPrivateFiles)
	shop.run("other address", wooOtherAddress)
	shop.run("cancel", wooCancel)
	shop.run("paid after cancel", wooPaidAfterCancel)
	shop.run("changed total", wooChangedTotal)
	shop.run("odd events", wooOddEvents)
	shop.run("currency", wooCurrency)
	shop.run("own settings", wooOwnSettings)
	shop.run("Bulgarian", wooBulgarian)
}

func wooSetUp(t *testing.T, s *wooShop) {
	page := s.configure("#caddy-epay-test",
		"[place]", s.caddy.place, "[address]", s.caddy.address,
		"[environment]", "sandbox", "[merchant]", s.caddy.merchant, "[paid_status]", "",
		"[api_key]", s.caddy.apiKey, "[webhook_secret]", s.caddy.webhookSecret,
		"epay_settings[enabled]", "yes", "card_settings[enabled]", "yes", "easypay_settings[enabled]", "yes")
	wooWant(t, page, "the API key is right", "opens the payment page", "the webhook secret is right",
		"Test mode", "!Caddy answered", "!Anyone can fetch")
	wooWant(t, rig.Eval[string](s.owner, "document.documentElement.outerHTML"),
		"?wc-api=caddy_epay", s.caddy.base+"/notify", "!"+s.caddy.apiKey, "!"+s.caddy.webhookSecret)
	s.owner.Screenshot("woocommerce-settings")
}

func wooBuyByCard(t *testing.T, s *wooShop, b *wooBuyer) {
	before := s.inStock()
	b.WaitText("body", "Test mode")
	rig.Eventually(t, "three icons", func() bool {
		return rig.Eval[int](b.Browser, `[...document.querySelectorAll("img[src*='caddy-epay/assets']")]
			.filter(icon => icon.naturalWidth > 0).length`) == 3
	})
	b.Screenshot("woocommerce-checkout-" + b.kind)
	id, invoice := b.goToEpay(wooCard)
	wooWant(t, b.Text("#sandbox"), "Card payment")
	s.await(id, "Awaiting 22.80 EUR", "pending")
	b.press("pay")
	wooWant(t, b.Text(".caddy-epay-status"), "Your payment has been received")
	b.Screenshot("woocommerce-paid")
	s.await(id, "Paid through ePay", "processing")
	wooWant(t, s.order(id).Transaction, invoice)
	if sold, left := before-s.inStock(), b.itemsInCart(); sold != 1 || left != 0 {
		t.Errorf("the stock fell by %d, and the cart has %d", sold, left)
	}
}

func wooBuyByCode(t *testing.T, s *wooShop, b *wooBuyer) {
	id, code := b.getCode()
	thanks := b.Location()
	wooWant(t, b.Text("body"), "Pay 22.80 EUR by ", "!payment has been received")
	b.Screenshot("woocommerce-code")
	s.await(id, code, "on-hold")
	s.wantMail(code)
	s.visitOrder(id)
	wooWant(t, s.owner.Text(".caddy-epay-code"), code, "Pay 22.80 EUR by ")
	s.owner.Screenshot("woocommerce-order")

	b.atDesk(code, "pay")
	s.await(id, "Paid through ePay", "processing")
	wooOpen(b.Browser, thanks)
	wooWant(t, b.Text("body"), "Your payment has been received", "!"+code)
}

func wooRefuse(t *testing.T, s *wooShop, b *wooBuyer) {
	id, first := b.goToEpay(wooAccount)
	b.press("deny")
	b.Text(wooPlaceOrder)
	b.WaitText("body", "The payment was not completed")
	b.Screenshot("woocommerce-refused-" + b.kind)
	s.await(id, "refused at ePay", "failed")

	again, second := b.goToEpay(wooCard)
	if again != id || second == first {
		t.Fatalf("order %d, invoice %s was tried again as order %d, invoice %s", id, first, again, second)
	}
	b.press("pay")
	s.await(id, "Paid through ePay", "processing")
}

func wooAPIAway(t *testing.T, s *wooShop, b *wooBuyer) {
	s.configure("", "[address]", "http://"+rig.Loopback(rig.FreePort(t)))
	b.place(wooCard)
	b.WaitText("body", "could not be started, and you have not been charged")
	b.Screenshot("woocommerce-away-" + b.kind)
	s.await(s.latestOrder().ID, "cannot reach Caddy", "pending")
	s.configure("", "[address]", s.caddy.address)
	id, _ := b.goToEpay(wooCard)
	b.press("pay")
	s.await(id, "Paid through ePay", "processing")
}

func wooWrongSettings(t *testing.T, s *wooShop) {
	const test = "#caddy-epay-test"
	wooWant(t, s.configure(test, "[webhook_secret]", rig.Secret), "not the secret word", "the webhook secret is right")
	wooWant(t, s.configure(test, "[webhook_secret]", "whsec_"+rig.Secret), "did not take the test event")
	wooWant(t, s.configure(test, "[webhook_secret]", s.caddy.webhookSecret, "[api_key]", rig.Secret),
		"refused the API key")
	wooWant(t, s.configure(test, "[api_key]", s.caddy.apiKey, "[environment]", "production"),
		"another environment or merchant", "!Test mode")
	wooWant(t, s.configure(test, "[environment]", "sandbox"), "the webhook secret is right")
}

func wooTurnBack(t *testing.T, s *wooShop) {
	b := s.newBuyer("block")
	id, _ := b.goToEpay(wooCard)
	b.Click("#back")
	b.Text(wooPlaceOrder)
	b.WaitText("body", "The payment was not completed")
	if b.itemsInCart() != 1 {
		t.Fatal("the cart was not kept")
	}
	// The card's invoice ends now, and must not take the order with it.
	_, code := b.getCode()
	s.await(id, "ended unpaid", "on-hold")
	b.atDesk(code, "pay")
	s.await(id, "Paid through ePay", "processing")
}

func wooShopDown(t *testing.T, s *wooShop) {
	b := s.newBuyer("block")
	id, _ := b.goToEpay(wooCard)
	s.setActive("inactive")
	b.press("pay")
	b.WaitText("body", "Order received")
	s.await(id, "Awaiting", "pending")
	s.setActive("active")
	s.await(id, "Paid through ePay", "processing")
}

func wooCancel(t *testing.T, s *wooShop) {
	for _, status := range []string{"cancelled", "completed", "trash"} {
		id, _ := s.newBuyer("order-pay").getCode()
		if status == "trash" {
			s.visitOrder(id)
			wooSubmit(s.owner, "#delete-action a")
		} else {
			s.edit(id, fmt.Sprintf(`{"status": %q}`, status))
			s.await(id, map[string]string{"cancelled": "was canceled", "completed": "ended unpaid"}[status], status)
		}
		if status == "completed" {
			s.wantAlert("No money has come")
		}
		if got := s.latestPayment()["status"]; got != "canceled" {
			t.Errorf("the code of a %s order is %s", status, got)
		}
	}
}

func wooPaidAfterCancel(_ *testing.T, s *wooShop) {
	b := s.newBuyer("order-pay")
	id, invoice := b.goToEpay(wooCard)
	s.edit(id, `{"status": "cancelled"}`)
	b.press("pay")
	s.await(id, "after the order was canceled", "processing")
	s.wantAlert("after the order was canceled: 22.80 EUR, invoice " + invoice)
}

func wooChangedTotal(t *testing.T, s *wooShop) {
	b := s.newBuyer("order-pay")
	id, invoice := b.goToEpay(wooCard)
	s.edit(id, `{"fee_lines": [{"name": "Gift wrap", "total": "2.00"}]}`)
	b.press("pay")
	wooWant(t, b.Text(".caddy-epay-status"), "we are checking it")
	s.await(id, "NOT marked paid", "on-hold")
	s.wantAlert(invoice + ", but the total of the order is 24.80 EUR")
}

func wooCurrency(t *testing.T, s *wooShop) {
	const route = "/wc/v3/settings/general/woocommerce_currency"
	s.put(route, `{"value": "GBP"}`)
	defer s.put(route, `{"value": "EUR"}`)
	for _, kind := range []string{"block", "classic", "order-pay"} {
		b := s.newBuyer(kind)
		b.WaitText("body", "payment methods")
		wooWant(t, b.Text("body"), "!EasyPay")
	}
}

func wooOwnSettings(t *testing.T, s *wooShop) {
	set := func(account, title, minutes, status string) {
		s.configure("", "epay_settings[enabled]", account, "card_settings[title]", title,
			"card_settings[lifetime]", minutes, "[paid_status]", status)
	}
	set("no", `Visa & "Борика"`, "15", "completed")
	defer set("yes", "", "60", "")
	b := s.newBuyer("block")
	b.WaitText("body", `Visa & "Борика"`)
	wooWant(t, b.Text("body"), "EasyPay code", "!ePay.bg account")
	id, _ := b.goToEpay(wooCard)
	if lifetime := wooLifetime(t, s.latestPayment()); lifetime != 15 {
		t.Errorf("the payment lives %v minutes", lifetime)
	}
	b.press("pay")
	s.await(id, "Paid through ePay", "completed")
}

func wooBulgarian(t *testing.T, s *wooShop) {
	const route = "/wp/v2/settings"
	if wooRest[struct{ Language string }](s, http.MethodPut, route, `{"language": "bg_BG"}`).Language != "bg_BG" {
		t.Skip("no installed shop has Bulgarian: add it under Settings > General")
	}
	defer s.put(route, `{"language": ""}`)
	wooWant(t, s.configure("#caddy-epay-test"), "Връзка с Caddy", "API ключът е верен")
	s.owner.Screenshot("woocommerce-settings-bg")
	b := s.newBuyer("block")
	b.WaitText("body", "Дебитна или кредитна карта")
	id, code := b.getCode()
	wooWant(t, b.Text(".caddy-epay-code"), "Платете 22.80 EUR до")
	s.wantMail("Платете 22.80 EUR до")
	b.atDesk(code, "pay")
	s.await(id, "Платена чрез ePay", "processing")
}
