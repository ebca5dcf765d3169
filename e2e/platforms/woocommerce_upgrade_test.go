package platforms

import (
	"os"
	"testing"
)

// TestWooCommerceUpgrade needs a shop that has never had the plugin, and the zip of the first plugin.
func TestWooCommerceUpgrade(t *testing.T) {
	s := openWooShop(t, "EPAY_WOOCOMMERCE_FRESH")
	s.upload(os.Getenv("EPAY_WOOCOMMERCE_OLD_ZIP"))
	s.stock()
	wooWant(t, s.configure("#caddy-epay-test",
		"[merchant]", s.caddy.merchant, "[api_key]", s.caddy.apiKey, "[webhook_secret]", s.caddy.webhookSecret,
		"card_settings[enabled]", "yes", "easypay_settings[enabled]", "yes", "card_settings[title]", "Our card title"),
		"the webhook secret is right", "!Where Caddy runs")
	paid, paidInvoice := s.paidOrder()
	toPay, code := s.newBuyer("block").getCode()
	toCancel, _ := s.newBuyer("classic").getCode()
	canceledInvoice := s.latestInvoice()
	toEdit, _ := s.newBuyer("block").getCode()
	atEpay := s.newBuyer("block")
	byCard, _ := atEpay.goToEpay(wooCard)

	s.install()
	wooWant(t, s.configure("#caddy-epay-test"), "opens the payment page", "the webhook secret is right", "!may be a copy")
	atEpay.press("pay")
	s.await(byCard, "Paid through ePay", "processing")
	s.wantFound(code, toPay)
	atEpay.atDesk(code, "pay")
	s.await(toPay, "Paid through ePay", "processing")
	s.edit(toCancel, `{"status": "cancelled"}`)
	s.wantPayment(canceledInvoice, "status", "canceled")
	s.edit(toEdit, `{"fee_lines": [{"name": "Gift wrap", "total": "2.00"}]}`)
	s.await(toEdit, "Awaiting 24.80 EUR by EasyPay code", "on-hold")
	s.visitOrder(paid)
	wooWant(t, s.owner.Text("#caddy-epay-payment"), paidInvoice, "STAN: ")
	s.refund(paid, "5.00")
	s.wantPayment(paidInvoice, "refunded_amount", "5.00")
	b := s.newBuyer("block")
	b.WaitText("body", "Our card title")
	wooWant(t, b.Text("body"), "EasyPay code", "!ePay.bg account")
}
