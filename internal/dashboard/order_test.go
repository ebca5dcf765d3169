package dashboard

import (
	"regexp"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func TestAnEarlierInvoiceLeadsWithTheOrdersState(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 1, "order": "A", "amount": 5, "offer": ["card", "easypay"]}`)
	_, err := f.account.Choose(t.Context(), "1", payment.Card)
	f.must(err)
	made, err := f.account.Choose(t.Context(), "1", payment.EasyPay)
	f.must(err)
	second := made.Payment.Invoice
	f.get("/payments/1").shows("The order is still waiting for payment. See invoice "+second, "Invoice 1", "Canceled")
	f.notify("INVOICE=" + second + ":STATUS=PAID")
	f.get("/payments/1").shows("The order is paid. See invoice "+second, "Invoice 1", "Canceled")
	f.get("/payments/" + second).lacks("See invoice")
}

func TestALateDuplicateGetsOnePieceOfAdviceAndThenAReviewedMark(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 1, "order": "A", "amount": 5, "method": "card"}`)
	f.create(`{"invoice": 2, "order": "A", "amount": 5}`)
	f.notify("INVOICE=2:STATUS=PAID\nINVOICE=1:STATUS=PAID")
	for _, path := range []string{"/", "/payments/1"} {
		f.get(path).shows("Late Duplicate", "Refund this payment").lacks("Fulfill the order", "Reviewed")
	}
	f.post("/payments/1/review", "back=1")
	f.get("/payments/1").shows("See invoice 2", "Duplicate Reviewed", "Reviewed by operator on").lacks("Refund this payment")
	f.get("/payments").shows("Late Duplicate Reviewed")
}

func TestTimelineGivesEpaysVerdictInWords(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 1, "amount": 5}`)
	f.notify("INVOICE=1:STATUS=DENIED\nINVOICE=1:STATUS=EXPIRED\nINVOICE=1:STATUS=PAID:STAN=000001\n" +
		"INVOICE=1:STATUS=PAID:STAN=000002\nINVOICE=1:STATUS=NEW")
	f.get("/payments/1?lang=bg").shows("Хронология", "че е отказано", "STATUS=DENIED", "че срокът е изтекъл",
		"че е платено", "STAN=000001", "за второ плащане", "STAN=000002", "Известие от ePay", "STATUS=NEW")
}

func TestAPaymentThatTheOldScriptAcceptedIsNotUnknown(t *testing.T) {
	f := newFixture(t)
	f.account.Relaying = payment.RelayUnknown
	f.notify("INVOICE=1:STATUS=PAID")
	f.deliver(outbox.Attempt{Status: 200})
	for _, path := range []string{"/", "/payments", "/payments/1"} {
		f.get(path).shows("Paid Issued elsewhere").lacks("Unknown", "Mark as reviewed")
	}
}

func TestErrorsOnABulgarianPageAreInBulgarian(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 1, "order": "A", "amount": 5}`)
	f.create(`{"invoice": 2, "amount": 5, "method": "easypay"}`)
	f.notify("INVOICE=1:STATUS=PAID")
	delivered := f.deliver(outbox.Attempt{Status: 204})[0]
	f.refuseCodes.Store(true)
	quoted, englishWords := regexp.MustCompile(`<q .*?</q>`), regexp.MustCompile(`[a-z]{2,} [a-z]{2,}`)
	for _, c := range []struct {
		status           int
		route, form, why string
	}{
		{400, "GET /payments?status=lost&to=x", "", "Изберете състояние от списъка. Въведете крайна дата"},
		{400, "GET /payments?colour=red", "", "Параметърът „colour“"},
		{400, "GET /events?after=x", "", "няма такава страница"},
		{400, "GET /search?q=" + strings.Repeat("1", 600), "", "твърде дълъг"},
		{400, "POST /redeliver", "since=soon", "Въведете дата"},
		{409, "POST /payments/1/cancel", "", ""},
		{409, "POST /events/" + delivered + "/dismiss", "", ""},
		{409, "POST /link", "nonce=n&amount=6&method=card&order=A", ""},
		{502, "POST /link", "nonce=n&amount=6&method=easypay", "ePay отказа заявката: not today"},
	} {
		method, path, _ := strings.Cut(c.route, " ")
		p := f.expect(c.status, method, path, c.form, "Accept-Language", "bg").shows(c.why)
		english := englishWords.FindString(page{t, quoted.ReplaceAllString(p.markup, "")}.text())
		if english != "" {
			t.Errorf("%s says %q", c.route, english)
		}
	}
}
