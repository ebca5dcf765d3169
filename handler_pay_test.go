package epay

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const anOffer = `"order":"A","amount":5,"language":"en","offer":["card","epay","easypay"]`

func (s *server) pick(link, method string, headers ...string) reply {
	s.Helper()
	return s.do("POST", link, "method="+method, append(headers, "Content-Type: application/x-www-form-urlencoded")...)
}

// choose returns the address to which a choice leads.
func (s *server) choose(link, method string) string {
	s.Helper()
	r := s.pick(link, method)
	equal(s.T, "choosing "+method, r.StatusCode, 303)
	return r.Header.Get("Location")
}

func (s *server) shownCode(link string) string {
	s.Helper()
	return matches(s.T, `id="code">(\d{10})<`, s.do("GET", link, "").text)[0]
}

func TestNothingIsSignedOrChosenUntilTheBuyerPosts(t *testing.T) {
	s := serve(t, "return_wait 0s", "")
	made := s.create(`"order":"A","amount":5,"offer":["easypay","card"]`)
	link := made.field("checkout_url")
	for _, query := range []string{"", "?go", "?again", "?choose", "?method=card"} {
		page := s.do("GET", link+query, "").text
		equal(t, "the buttons at "+query, fmt.Sprint(matches(t, `name="method" value="(\w+)"`, page)), "[easypay card]")
		equal(t, "a signature at "+query, strings.Contains(page, "CHECKSUM"), false)
	}
	s.do("HEAD", link, "")
	s.do("GET", via("cancel", link), "")
	s.do("GET", via("return", link), "")
	equal(t, "a prefetch", s.pick(link, "card", "Sec-Purpose: prefetch").StatusCode, 503)
	for _, method := range []string{"", "epay", "transfer", "card&x=" + strings.Repeat("x", 1024)} {
		equal(t, "a bad choice", s.pick(link, method).StatusCode, 400)
	}
	p := s.api(200, "GET", "/payments/"+made.field("invoice"), "")
	equal(t, "method and code", p.field("method")+p.field("code"), "<nil><nil>")

	invoice, status := s.present(s.choose(link, "card"))
	equal(t, "the first choice", fmt.Sprint(invoice, " ", status), made.field("invoice")+" 200")
	contains(t, "Back from ePay", s.do("GET", link, "").text, `name="method"`, "Ако вече сте платили")
}

func TestDoubleClicksYieldOneCodeAndAnotherMethodWithdrawsIt(t *testing.T) {
	s := serve(t, "", "")
	link := s.link(anOffer)
	s.choose(link, "card")
	codes := make([]string, 6)
	var clicks sync.WaitGroup
	for i := range codes {
		clicks.Go(func() { codes[i] = s.shownCode(s.choose(link, "easypay")) })
	}
	clicks.Wait()
	for _, code := range codes {
		equal(t, "the code", code, s.shownCode(link))
	}
	equal(t, "payments", s.count(), 2)

	codePage := s.choose(link, "easypay")
	contains(t, "the way back", s.do("GET", codePage, "").text, `?choose">Choose another way`)
	contains(t, "the choice", s.do("GET", codePage+"?choose", "").text, "code stops working", "Back to your code")
	equal(t, "the code's tab", s.do("GET", codePage+"?state", "").text, "pending")
	_, status := s.present(s.choose(codePage, "epay"))
	equal(t, "the new invoice", status, 200)
	equal(t, "the code's tab afterwards", s.do("GET", codePage+"?state", "").text, "replaced")
	contains(t, "the old code", s.do("GET", "/epay/sandbox/desk?lang=en&code="+codes[0], "").text, ">Expired<")
}

func TestAnOfferOutlivesARefusalAndEndsWhenPaid(t *testing.T) {
	s := serve(t, "return_wait 0s", "")
	link := s.link(anOffer)
	first, _ := s.present(s.choose(link, "card"))
	s.notify("INVOICE=" + first + ":STATUS=DENIED")
	for _, target := range []string{link, link + "?go", via("cancel", link), via("return", link)} {
		contains(t, "refused", s.do("GET", target, "").text, "declined",
			`class="button" href="`+link+`?choose">Try again`)
	}
	s.do("GET", link+"?choose", "")
	equal(t, "payments after only looking, with the one that follows the refusal", s.count(), 2)

	form := s.choose(link, "card")
	second, _ := s.present(form)
	s.do("GET", via("cancel", form), "")
	contains(t, "turned back", s.do("GET", form, "").text, `name="method"`)
	form = s.choose(link, "card")
	third, status := s.present(form)
	equal(t, "each try", fmt.Sprint(first != second, second != third, status), "true true 200")

	s.do("GET", via("return", form), "")
	contains(t, "before ePay's word", s.do("GET", link, "").text, "Waiting for confirmation")
	s.notify("INVOICE=" + third + ":STATUS=PAID")
	for _, page := range []reply{s.do("GET", link, ""), s.do("GET", link+"?choose", ""), s.pick(link, "easypay")} {
		contains(t, "paid", page.text, "<h1>Paid")
	}
	equal(t, "payments", s.count(), 3)
}

func TestNoPageUrgesATryThatCannotWork(t *testing.T) {
	s := serve(t, "return_wait 0s", "")
	left := s.do("GET", via("cancel", s.create(`"amount":5,"language":"en"`).field("checkout_url")), "").text
	contains(t, "turned back", left, "try again from the shop")
	equal(t, "a button", strings.Contains(left, ">Try again"), false)

	made := s.create(anOffer)
	s.choose(made.field("checkout_url"), "card")
	s.notify("INVOICE=" + made.field("invoice") + ":STATUS=DENIED")
	s.api(200, "POST", "/payments/"+made.field("invoice")+"/cancel", "")
	contains(t, "refused, then canceled", s.do("GET", made.field("checkout_url"), "").text, "no longer valid")
}

func TestACanceledOfferCannotBeChosenFrom(t *testing.T) {
	s := serve(t, "", "")
	link := s.create(anOffer + `,"invoice":1`).field("checkout_url")
	s.api(200, "POST", "/payments/1/cancel", "")
	contains(t, "the page", s.pick(link, "easypay").text, "was canceled")
	equal(t, "payments", s.count(), 1)
}

func TestCancelingAnInvoiceEndsThoseThatItsBuyerMadeButNotTheShops(t *testing.T) {
	s := serve(t, "return_wait 0s", "")
	made := s.create(anOffer)
	link := made.field("checkout_url")
	s.choose(link, "card")
	code := s.shownCode(s.choose(link, "easypay"))
	canceled := s.api(200, "POST", "/payments/"+made.field("invoice")+"/cancel", "")
	equal(t, "the buyer's", canceled.field("code")+" "+canceled.field("order_status"), code+" canceled")
	contains(t, "its code", s.do("GET", "/epay/sandbox/desk?lang=en&code="+code, "").text, ">Expired<")

	first := s.create(`"order":"B","amount":5`)
	s.do("GET", via("cancel", first.field("checkout_url")), "")
	second := s.create(`"order":"B","amount":5`)
	s.api(200, "POST", "/payments/"+first.field("invoice")+"/cancel", "")
	equal(t, "the shop's", s.api(200, "GET", "/payments/"+second.field("invoice"), "").field("status"), "pending")
}

func TestABuyerWhoGetsNoCodeCanAskAgainOrChooseAnotherWay(t *testing.T) {
	var calls atomic.Int64
	gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		answer := "IDN=0123456789"
		if calls.Add(1) == 1 {
			answer = "ERR=not today"
		}
		_, _ = io.WriteString(w, answer)
	}))
	t.Cleanup(gateway.Close)
	s := serve(t, "environment demo\ngateway_url "+gateway.URL, "")
	link := s.link(anOffer)
	s.do("GET", link, "")
	equal(t, "calls before the choice", calls.Load(), 0)
	failed := s.do("GET", s.choose(link, "easypay"), "")
	equal(t, "the status", failed.StatusCode, 502)
	contains(t, "the page", failed.text, link+`">Try again`, link+`?choose">Choose another way`)
	equal(t, "the second try", s.shownCode(link), "0123456789")
	equal(t, "payments", s.count(), 1)
}

func TestALinkCausesOnlySoManyInvoices(t *testing.T) {
	s := serve(t, "", "")
	link, methods := s.link(anOffer), []string{"card", "epay"}
	for i := range payment.MaxRenewals + 1 {
		s.choose(link, methods[i%2])
	}
	contains(t, "one more", s.pick(link, "easypay").text, "too many times", "contact the shop")
	equal(t, "payments", s.count(), payment.MaxRenewals+1)
}

func TestEveryPageSaysWhoseItIs(t *testing.T) {
	s := serve(t, "shop_name \"<i>Щъркел</i> & Co\"\nshop_logo /logo.png\nshop_contact help@shop.test\nlanguage en", "")
	for _, page := range []reply{
		s.do("GET", s.link(`"amount":5`), ""), s.do("GET", s.link(anOffer), ""),
		s.do("GET", "/epay/pay/none", ""), s.buy(`"amount":0`),
	} {
		contains(t, "the page", page.text, `lang="en"`, "&lt;i&gt;Щъркел&lt;/i&gt; &amp; Co",
			`src="/logo.png"`, `"mailto:help@shop.test"`)
		equal(t, "markup", strings.Contains(page.text, "<i>"), false)
	}
	check(t, s.load(s.block("")))
	contains(t, "with no name", s.do("GET", "/epay/pay/none", "").text, "· 127.0.0.1</title>", "копирали цялата връзка")
}
