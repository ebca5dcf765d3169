package platforms

import (
	"fmt"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func wooCodeExpires(t *testing.T, s *wooShop, b *wooBuyer) {
	before := s.inStock()
	id, code := b.getCode()
	thanks, reserved := b.Location(), before-s.inStock()
	b.atDesk(code, "expire")
	s.await(id, "expired unpaid", "cancelled")
	if lost := before - s.inStock(); reserved != 1 || lost != 0 {
		t.Errorf("%d were reserved, and %d not released", reserved, lost)
	}
	ended := code + " has expired or was withdrawn, and the order is canceled"
	s.wantMailCount(ended, 1)
	wooOpen(b.Browser, thanks)
	wooWant(t, b.Text("body"), ended, "!Thank you", "!Pay 22.80")
	b.Screenshot("woocommerce-code-expired-" + b.kind)
}

func wooFailedRestocks(t *testing.T, s *wooShop) {
	s.configure("", "[expired_status]", "failed")
	defer s.configure("", "[expired_status]", "cancelled")
	before, b := s.inStock(), s.newBuyer("block")
	id, code := b.getCode()
	b.atDesk(code, "expire")
	s.await(id, "expired unpaid", "failed")
	if after := s.inStock(); after != before {
		t.Errorf("the stock went from %d to %d", before, after)
	}
	s.wantMail(code + " has expired or was withdrawn. You can still pay")
}

func wooCodeForEditedOrder(t *testing.T, s *wooShop) {
	b := s.newBuyer("block")
	id, oldCode := b.getCode()
	thanks, oldInvoice, mailed := b.Location(), s.latestInvoice(), len(s.mail())

	// The owner changes the line's total, and e-mails the order with the same press of Update.
	s.visitOrder(id)
	wooFill(s.owner, "input.line_subtotal", "44.97")
	wooFill(s.owner, "input.line_total", "44.97")
	wooFill(s.owner, `[name="wc_order_action"]`, "send_order_details")
	wooSubmit(s.owner, "button.save_order")
	s.await(id, oldInvoice+" ended unpaid", "on-hold")
	s.wantPayment(oldInvoice, "status", "canceled")
	code := fmt.Sprint(s.latestPayment()["code"])
	if s.mailFile != "" {
		wooWant(t, s.mail()[mailed:], "Do not pay the EasyPay code "+oldCode, "Your new code is "+code, "!Pay 22.80")
		if told := strings.Count(s.mail()[mailed:], "Pay 44.97 EUR by"); told != 2 {
			t.Errorf("%d e-mails ask for the new total, want the note and the order's details", told)
		}
	}
	wooOpen(b.Browser, thanks)
	wooWant(t, b.Text(".caddy-epay-code"), code, "Pay 44.97 EUR", "!"+oldCode)

	s.edit(id, `{"fee_lines": [{"name": "Gift wrap", "total": "2.00"}]}`)
	s.await(id, "Awaiting 46.97 EUR by EasyPay code", "on-hold")
	b.atDesk(fmt.Sprint(s.latestPayment()["code"]), "pay")
	s.await(id, "Paid through ePay: 46.97 EUR", "processing")
}

func wooCodeEditedWhileAway(t *testing.T, s *wooShop) {
	b := s.newBuyer("block")
	id, oldCode := b.getCode()
	s.configure("", "[address]", "http://"+rig.Loopback(rig.FreePort(t)))
	defer s.configure("", "[address]", s.caddy.address)
	s.edit(id, `{"fee_lines": [{"name": "Gift wrap", "total": "2.00"}]}`)
	s.wantAlert("its EasyPay code could not be replaced")
	wooOpen(b.Browser, b.Location())
	wooWant(t, b.Text("body"), "we will send you a new one", "!"+oldCode)

	s.configure("", "[address]", s.caddy.address)
	s.runScheduled("caddy_epay_replace_code")
	s.await(id, "Awaiting 24.80 EUR by EasyPay code", "on-hold")
}

// Caddy sends the expiry an hour after the deadline, and no event at all when a deadline moves.
func wooCodeOverdue(t *testing.T, s *wooShop) {
	b := s.newBuyer("block")
	id, code := b.getCode()
	thanks, invoice := b.Location(), s.latestInvoice()
	passDeadlineInShop := func() {
		s.edit(id, fmt.Sprintf(`{"meta_data": [{"key": "_caddy_epay_attempt", "value":
			{"invoice": %q, "code": %q, "amount": "22.80 EUR", "deadline": "long ago", "expires_at": 1}}]}`, invoice, code))
		wooOpen(b.Browser, thanks)
	}
	passDeadlineInShop()
	wooWant(t, b.Text(".caddy-epay-code"), code, "!long ago")

	s.configure("", "[address]", "http://"+rig.Loopback(rig.FreePort(t)))
	defer s.configure("", "[address]", s.caddy.address)
	passDeadlineInShop()
	wooWant(t, b.Text("body"), code+" has run out", "Pay for this order", "!Thank you", "!Pay 22.80")
}

func wooCardInsteadOfCode(t *testing.T, s *wooShop) {
	before, b := s.inStock(), s.newBuyer("block")
	mailed := len(s.mail())
	id, code := b.getCode()
	codeInvoice := s.latestInvoice()
	if s.mailFile != "" {
		wooWant(t, s.mail()[mailed:], "Pay online instead")
	}
	b.follow(".caddy-epay-pay a")
	wooWant(t, b.Text("body"), code+" stops working", "Debit or credit card", "!Get a code")
	b.Screenshot("woocommerce-card-instead")
	s.wantPayment(codeInvoice, "status", "pending")

	b.goToEpay(wooCard)
	s.wantPayment(codeInvoice, "status", "canceled")
	b.press("pay")
	s.await(id, "Paid through ePay", "processing")
	if sold := before - s.inStock(); sold != 1 {
		t.Errorf("the stock fell by %d", sold)
	}
}

func wooPayLinkOutlivesAttempts(t *testing.T, s *wooShop) {
	before, b := s.inStock(), s.newBuyer("order-pay")
	id, invoice := b.goToEpay(wooCard)
	b.press("expire")
	s.await(id, invoice+" expired unpaid", "pending")

	wooOpen(b.Browser, b.page)
	_, code := b.getCode()
	invoice = s.latestInvoice()
	b.atDesk(code, "expire")
	s.await(id, invoice+" expired unpaid", "pending")
	s.wantMail(code + " has expired or was withdrawn. You can still pay")

	wooOpen(b.Browser, b.page)
	b.goToEpay(wooCard)
	b.press("pay")
	s.await(id, "Paid through ePay", "processing")
	if sold := before - s.inStock(); sold != 1 {
		t.Errorf("the stock fell by %d", sold)
	}
}
