package epay

import (
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

func via(route, link string) string { return strings.Replace(link, "/pay/", "/"+route+"/", 1) }

func (s *server) buy(fields string, headers ...string) reply {
	s.Helper()
	return s.do("POST", "/buy", "{"+fields+"}", headers...)
}

func (s *server) link(fields string) string { return s.buy(fields).Header.Get("Location") }

var invoiceLine = regexp.MustCompile(`INVOICE=(\d+)`)

// present posts a link's form to the sandbox, as the browser would.
func (s *server) present(link string) (invoice string, status int) {
	s.Helper()
	form := formOf(s.do("GET", link, ""))
	signed, err := base64.StdEncoding.DecodeString(form.Get("ENCODED"))
	check(s.T, err)
	r := s.do("POST", "/epay/sandbox/", form.Encode(), "Content-Type: application/x-www-form-urlencoded")
	return matches(s.T, invoiceLine.String(), string(signed))[0], r.StatusCode
}

func TestEachKindOfCheckoutGetsTheAnswerThatItUnderstands(t *testing.T) {
	s := serve(t, "", "")
	const order = `"order":"A","amount":59.699999999999996,"language":"en-gb","method":"easypay","metadata":{"cost":1}`
	link := s.link(order)
	for header, want := range map[string]string{
		"Accept: application/json": "303 " + link + "||", "HX-Request: true": "200 |" + link + "|",
		"X-Inertia: true": "409 ||" + link,
	} {
		r := s.buy(order, header)
		equal(t, header, fmt.Sprint(r.StatusCode, " ", r.Header.Get("Location"), "|", r.Header.Get("HX-Redirect"), "|",
			r.Header.Get("X-Inertia-Location")), want)
	}
	r := s.buy(order+`,"respond":"json"`, "HX-Request: true")
	equal(t, "the fields", fmt.Sprint(slices.Sorted(maps.Keys(r.json))),
		"[amount checkout_url code currency expires_at invoice order status]")
	equal(t, "the values", fmt.Sprint(r.field("amount"), " ", len(r.field("code")), " ", r.field("checkout_url")),
		"59.70 10 "+link)
	r = s.buy(`"amount":22.805,"respond":"json"`)
	equal(t, "an error", fmt.Sprint(r.field("status"), " ", r.Header.Get("Content-Type")),
		"502 application/problem+json")

	encoded := base64.StdEncoding.EncodeToString([]byte(`{"amount":5,"description":"Под игото"}`))
	link = s.do("POST", "/buy", "=?utf-8?b?"+encoded+"?=").Header.Get("Location")
	contains(t, "Django's header", s.do("GET", link, "").text, "Под игото")
}

func TestALookAheadChangesNothing(t *testing.T) {
	s := serve(t, "", "")
	s.pages.HandleFunc("/card", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set(checkoutHeader, `{"order":"A","amount":5,"method":"card"}`)
	})
	s.create(`"order":"A","amount":5,"method":"easypay","invoice":1`)
	link := s.link(`"order":"B","amount":5`)
	for _, target := range []string{"/card", via("cancel", link)} {
		equal(t, "HEAD", s.do("HEAD", target, "").StatusCode, 200)
		for header, want := range map[string]int{
			"Sec-Purpose: prefetch;prerender": 503, "Purpose: prefetch": 503, "X-Moz: prefetch": 503,
			"X-Sec-Purpose: prefetch": 200,
		} {
			r := s.do("GET", target, "", header)
			equal(t, header, fmt.Sprint(r.StatusCode, r.Header.Get("Cache-Control")), fmt.Sprint(want, "no-store"))
		}
	}
	equal(t, "Inertia", s.do("GET", "/card?a", "", "Purpose: prefetch",
		"X-Inertia: true").Header.Get("X-Inertia-Location"), "/card?a")
	equal(t, "the code", s.api(200, "GET", "/payments/1", "").field("status"), "pending")
	equal(t, "the link", s.link(`"order":"B","amount":5`), link)
	equal(t, "payments", s.count(), 2)
	equal(t, "the click", s.do("GET", "/card", "").StatusCode, 303)
}

func TestAnInvoiceIsPresentedOnce(t *testing.T) {
	s := serve(t, "return_wait 0s", "")
	const order = `"order":"A","amount":5,"language":"en"`
	link := s.link(order)
	first, _ := s.present(link)
	contains(t, "turned back", s.do("GET", via("cancel", link), "").text, "Try again")
	second, status := s.present(link)
	again, _ := s.present(link)
	equal(t, "our try again", fmt.Sprint(second != first, status, again == second), "true 200 true")

	s.notify("INVOICE=" + second + ":STATUS=DENIED")
	contains(t, "refused", s.do("GET", link, "").text, "declined", `?again">Try again`)
	third, status := s.present(link + "?again")
	equal(t, "after a refusal", fmt.Sprint(third != second, status), "true 200")

	s.do("GET", via("cancel", s.link(order)), "")
	fourth, status := s.present(s.link(order))
	equal(t, "the shop's next request", fmt.Sprint(fourth != third, status), "true 200")

	const own = `"order":"B","amount":5,"invoice":7`
	s.present(s.link(own))
	s.do("GET", via("cancel", s.link(own)), "")
	invoice, status := s.present(s.link(own))
	equal(t, "the shop's own invoice", fmt.Sprint(invoice, " ", status), "7 409")
}

func TestTheWayBackKeepsCookiesSignaturesAndPaidOrders(t *testing.T) {
	s := serve(t, "return_wait 0s", "")
	const urls = `"order":"A","language":"en","return_url":"/ok?sig=a%2fb&x","cancel_url":"/cancel","return_params":false,`
	small := s.link(urls + `"amount":10,"invoice":1`)
	equal(t, "cancel", s.do("GET", via("cancel", small), "").Header.Get("Location"), "/cancel")
	equal(t, "return", s.do("GET", via("return", small), "").Header.Get("Location"), "/ok?sig=a%2fb&x")
	contains(t, "Back before ePay's word", s.do("GET", via("cancel", small), "").text, "Waiting for confirmation")
	contains(t, "from another site", s.do("GET", via("return", small), "", "Sec-Fetch-Site: cross-site").text,
		`http-equiv="refresh" content="0;url=/ok?sig=a%2fb&amp;x"`)

	large := s.link(urls + `"amount":100`)
	s.notify("INVOICE=1:STATUS=PAID")
	equal(t, "Back once paid", s.do("GET", via("cancel", small), "").Header.Get("Location"), "/ok?sig=a%2fb&x")
	for _, target := range []string{large, via("cancel", large)} {
		contains(t, "the grown order", s.do("GET", target, "").text, "earlier, smaller amount", "contact the shop",
			"10.00 EUR")
	}
}

func TestBackNeverReachesCancelURLWhileTheBuyerMayHavePaid(t *testing.T) {
	s := serve(t, "return_wait 0s", "")
	const urls = `"amount":5,"language":"en","return_url":"/ok","cancel_url":"/cancel","return_params":false`
	overdue := s.link(urls + `,"expires_in":1`)
	s.do("GET", via("return", overdue), "")
	for !strings.Contains(s.do("GET", overdue+"?state", "").text, "overdue") {
		time.Sleep(50 * time.Millisecond)
	}
	equal(t, "past the expiry", s.do("GET", via("cancel", overdue), "").StatusCode, 200)

	link := s.link(urls)
	s.do("GET", via("cancel", link), "")
	second, _ := s.present(link)
	s.notify("INVOICE=" + second + ":STATUS=PAID")
	equal(t, "from an earlier try", s.do("GET", via("cancel", link), "").Header.Get("Location"), "/ok")
}

func TestATryAgainWithNoOrderEndsTheFirstInvoiceAtOnce(t *testing.T) {
	s := serve(t, "return_wait 0s", "")
	link := s.link(`"amount":5,"metadata":{"cart":7}`)
	first, _ := s.present(link)
	s.do("GET", via("cancel", link), "")
	second, _ := s.present(link)
	canceled := s.nextEvent("payment.canceled")
	equal(t, "what the shop hears", fmt.Sprint(canceled["invoice"], " ", canceled["order_status"]), first+" pending")
	s.notify("INVOICE=" + second + ":STATUS=PAID\nINVOICE=" + first + ":STATUS=PAID")
	health := s.api(200, "GET", "/health", "").text
	contains(t, "paying both", health, "duplicate_payment", first)
	equal(t, "advice to fulfill the order again", strings.Contains(health, "late_payment"), false)
}

func TestAnErasedInvoiceIsNotCheckedOutAgain(t *testing.T) {
	s := serve(t, "", "")
	s.link(`"amount":5,"invoice":1,"order":"A"`)
	s.link(`"amount":6,"invoice":2,"order":"A"`)
	s.nextEvent("payment.canceled")
	report := s.command("erase", "1")
	for ; strings.Contains(report, "undelivered"); report = s.command("erase", "1") {
		time.Sleep(20 * time.Millisecond)
	}
	contains(t, "erase", report, "Erased invoice 1", "Other invoices of its order keep their details (1)")
	equal(t, "a checkout", s.buy(`"amount":5,"invoice":1,"order":"A"`).StatusCode, 409)
}

func TestAReusedOrderNumberShowsNothingOfTheOldPayment(t *testing.T) {
	s := serve(t, "", "")
	const old = `"order":"1","amount":5,"description":"Ivan's book"`
	link := s.link(old)
	invoice, _ := s.present(link)
	s.notify("INVOICE=" + invoice + ":STATUS=PAID")
	equal(t, "a true repeat", s.link(old), link)
	for _, respond := range []string{"redirect", "json"} {
		r := s.buy(`"order":"1","amount":5,"description":"a lamp","respond":"`+respond+`"`, "Accept-Language: en")
		contains(t, respond, r.text, "order is already paid")
		if r.StatusCode != 409 || strings.Contains(r.text, invoice) || strings.Contains(r.text, "Ivan") {
			t.Errorf("got %d: %s", r.StatusCode, r.text)
		}
	}
	contains(t, "the log", s.log(), "order numbers started over")
}

func TestLinksFollowTheConfigInForce(t *testing.T) {
	s := serve(t, "", "")
	const order, key = `"order":"A","amount":5,"invoice":1`, "Authorization: Bearer " + testAPIKey
	longHost := "Host: shop.test:" + strings.Repeat("0", 15000)
	equal(t, "by header", s.buy(order, longHost).StatusCode, 400)
	equal(t, "by API", s.do("POST", "/epay/v1/payments", "{"+order+"}", longHost, key).StatusCode, 400)
	equal(t, "payments", s.count(), 0)

	_, token, _ := strings.Cut(s.link(order), "/pay/")
	for options, base := range map[string]string{
		"base_path /till": "http://" + s.address + "/till",
		"base_path /till\npublic_url https://new.test": "https://new.test/till",
	} {
		check(t, s.load(s.block(options)))
		equal(t, "a repeat", s.link(order), base+"/pay/"+token)
		equal(t, "a read", s.do("GET", "/till/v1/payments/1", "", key).field("checkout_url"), base+"/pay/"+token)
		page := s.do("GET", "/till/pay/"+token, "")
		equal(t, "the form", formOf(page).Get("URL_OK"), base+"/return/"+token)
		for _, asset := range matches(t, `"(/till/pay/page[^"]+)"`, page.text) {
			contains(t, asset, s.do("GET", asset, "").Header.Get("Cache-Control"), "immutable")
		}
	}
}

func TestTheDoctorAndTheLogNameWhatTheSiteGetsInTheWayOf(t *testing.T) {
	const policy = "Content-Security-Policy \"default-src 'self'; form-action 'self'\"\n-Server\n}"
	const advice = "add https://www.epay.bg to its form-action"
	s := serve(t, "environment production", "encode gzip\nheader {\n"+policy)
	s.do("GET", s.link(`"amount":5`), "")
	contains(t, "the log", s.log(), advice)
	contains(t, "doctor", s.command("doctor"), advice, "set acknowledge strict")

	proxy := "reverse_proxy /events " + s.shop.URL + " {\n@error status 5xx\n"
	for directives, noticed := range map[string]bool{
		"intercept {\n@error status 500\nhandle_response @error {\nrespond sorry\n}\n}": true,
		proxy + "replace_status @error 204\n}":                                          true,
		proxy + "handle_response @error {\nrespond sorry 503\n}\n}":                     false,
		"intercept /blog/* {\nhandle_response {\nrespond sorry\n}\n}":                   false,
		"header {\n?" + policy: false,
	} {
		check(t, s.load(s.block("upstream /events\nenvironment production\npublic_url https://shop.test")+"\n"+
			directives))
		said := s.command("doctor")
		equal(t, said, fmt.Sprint(strings.Contains(said, "hidden errors"), strings.Contains(said, "error: <nil>")),
			fmt.Sprint(noticed, !noticed))
	}
}

func TestAGuardInARouteBlockCoversThePluginsRoutes(t *testing.T) {
	s := serve(t, "", "")
	check(t, s.load("@outside {\npath /epay/v1/*\nnot client_ip 10.0.0.0/8\n}\nroute {\nrespond @outside 403\n"+
		s.block("upstream /events")+"\n}"))
	for _, path := range []string{"/epay/v1/payments", "/epay/%761/payments", "/epay/v1/payments/"} {
		equal(t, path, s.do("GET", path, "", "Authorization: Bearer "+testAPIKey).StatusCode, 403)
	}
	equal(t, "ePay", s.notify("INVOICE=1:STATUS=PAID"), "INVOICE=1:STATUS=OK\n")
	s.nextEvent("payment.paid")
}

func TestALinkWorksWithTheSentencesPunctuationAfterIt(t *testing.T) {
	s := serve(t, "", "")
	link := s.create(`"amount":5,"language":"en"`).field("checkout_url")
	for _, end := range []string{".", ",", ").", "!", "%20", "%E2%80%9C"} {
		contains(t, end, s.do("GET", link+end, "").text, "Pay with ePay.bg")
	}
}

func TestADeferredHeaderCannotMakeOurAnswersCacheable(t *testing.T) {
	s := serve(t, "", "log\nencode gzip\nheader {\n-Server\nX-Site yes\nCache-Control \"public, max-age=600\"\n}")
	redirect := s.do("POST", "/buy", `{"amount":5}`)
	for name, r := range map[string]reply{
		"the redirect": redirect, "the page": s.do("GET", redirect.Header.Get("Location"), ""), "the API": s.api(200, "GET", "/payments", ""),
	} {
		equal(t, name, fmt.Sprint(r.Header["Cache-Control"], r.Header["X-Site"], r.Header["Server"]), "[no-store] [yes] []")
	}
	equal(t, "the shop's own page", s.do("GET", "/other", "").Header.Get("Cache-Control"), "public, max-age=600")
}

func TestAPaidBuyerGetsOurReceiptWhenTheShopIsDown(t *testing.T) {
	s := serve(t, "return_wait 1s", "")
	made := s.create(`"amount":5,"language":"en","return_url":"/thanks"`)
	s.answerEvents(502, 502)
	s.notify("INVOICE=" + made.field("invoice") + ":STATUS=PAID")
	back := via("return", made.field("checkout_url"))
	contains(t, "a shop that is down", s.do("GET", back, "").text, "<h1>Paid", "not answering", `href="/thanks?invoice=`)
	s.answerEvents(204, 401)
	s.command("redeliver", "--all")
	s.nextEvent("payment.paid")
	equal(t, "a shop that is back", s.do("GET", back, "").StatusCode, 303)
}

func TestWithTheRelayOnlyAPostToTheNotifyPathIsOurs(t *testing.T) {
	s := serve(t, "notify_path /epay.php\nrelay_unknown /epay.php", "")
	s.pages.HandleFunc("/epay.php", func(w http.ResponseWriter, r *http.Request) { _, _ = fmt.Fprint(w, "the script got a ", r.Method) })
	equal(t, "a buyer's return", s.do("GET", "/epay.php?ok=1", "").text, "the script got a GET")
	contains(t, "a forged post", s.do("POST", "/epay.php", "encoded=eA==&checksum=0").text, "ERR=")
}
