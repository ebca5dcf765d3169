package dashboard

import (
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

func TestOnlyASameOriginPostChangesAnything(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 1, "amount": 5}`)
	f.notify("INVOICE=2:STATUS=PAID")
	event := f.deliver(failure)[0]
	const form = "nonce=n&method=card&amount=5"
	for route := range routes {
		path, isPost := strings.CutPrefix(route, "POST ")
		if !isPost {
			continue
		}
		path = strings.NewReplacer("*/cancel", "1/cancel", "*/review", "2/review", "*/erase", "2/erase", "*", event).
			Replace(path)
		for _, headers := range [][]string{
			{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Sec-Fetch-Site", "", "Origin", "https://other.example"},
		} {
			f.expect(http.StatusForbidden, http.MethodPost, path, form, headers...).shows("another site")
		}
		if routes[route].uploadLimit == 0 {
			f.expect(http.StatusRequestEntityTooLarge, http.MethodPost, path, form+"&x="+strings.Repeat("x", maxFormSize))
			f.expect(http.StatusBadRequest, http.MethodPost, path, form+"&%zz")
		}
		if routes[strings.Replace(route, "POST", "GET", 1)].serve == nil {
			f.expect(http.StatusMethodNotAllowed, http.MethodGet, path, "")
		}
	}
	f.get("/").shows("Pending 1 Paid 1", "Undelivered events: 1", "Failing", "Payments to review: 1")
}

func TestUnknownPaymentsAreReviewedAtOnceAndTheOthersStay(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 1, "amount": 5}`)
	f.notify("INVOICE=1:STATUS=EXPIRED\nINVOICE=1:STATUS=PAID\nINVOICE=2:STATUS=PAID\nINVOICE=3:STATUS=DENIED\nINVOICE=3:STATUS=PAID\nINVOICE=4:STATUS=PAID")
	f.get("/").shows("Payments to review: 4", "Mark all unknown ones")
	f.post("/review", "").shows("but for late ones, were marked", "Payments to review: 2").lacks("Mark all unknown ones")
	f.get("/payments/2").shows("Reviewed by operator")
	f.get("/payments/3").shows("Mark as reviewed")
}

func TestRedeliverOneOrAll(t *testing.T) {
	f := newFixture(t)
	f.notify("INVOICE=1:STATUS=PAID\nINVOICE=2:STATUS=PAID\nINVOICE=3:STATUS=PAID")
	ids := f.deliver(failure)
	wantDue := func(want []string) {
		t.Helper()
		if got := f.deliver(outbox.Attempt{Status: 204}); !slices.Equal(got, want) {
			t.Fatalf("due: %v, want %v", got, want)
		}
	}
	f.post("/events/"+ids[0]+"/redeliver", "back=1").shows("being sent again", "Invoice 1")
	wantDue(ids[:1])
	f.post("/redeliver", "back=undelivered").shows("being sent again", "Undelivered (2)")
	wantDue(ids[1:])
	f.get("/events").shows("No event is waiting")

	f.expect(http.StatusBadRequest, http.MethodPost, "/redeliver", "since=").shows("since must")
	f.post("/redeliver", "since=2999-01-01")
	wantDue(nil)
	f.post("/redeliver", "since=2020-01-01&back=//other.example").shows("Overview")
	wantDue(ids)
	f.expect(http.StatusNotFound, http.MethodPost, "/events/evt_none/redeliver", "")
}

func TestDismissedEventIsListedAndCanBeSentAgain(t *testing.T) {
	f := newFixture(t)
	f.notify("INVOICE=1:STATUS=PAID")
	id := f.deliver(failure)[0]
	f.post("/events/"+id+"/dismiss", "back=undelivered").shows("was dismissed", "No event is waiting")
	f.get("/payments/1").shows("Event dismissed " + id)
	f.get("/events?list=dismissed").shows("payment.paid 1", failure.Problem())
	f.post("/events/"+id+"/redeliver", "back=dismissed").shows("Undelivered (1)", "No event has been dismissed")
}

func TestCancelNamesTheOperatorAndExplainsARefusal(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 1, "amount": 5, "method": "easypay"}`)
	f.refuseCodes.Store(true)
	f.expect(http.StatusBadGateway, http.MethodPost, "/payments/1/cancel", "").shows("not today")
	f.refuseCodes.Store(false)
	f.post("/payments/1/cancel", "back=1").shows("was canceled", "Canceled by operator").lacks("Cancel the payment", baseURL)

	f.notify("INVOICE=1:STATUS=PAID")
	f.expect(http.StatusConflict, http.MethodPost, "/payments/1/cancel", "").shows("invoice 1 is paid")
}

// linkForm opens the form, and returns what a browser would send of it untouched.
func (f *fixture) linkForm() string {
	p := f.get("/link")
	chosen := p.find(`value="(\w+)"[^>]* selected`)
	return "nonce=" + p.find(`name="nonce" value="(\w+)"`)[0] + "&currency=EUR&expires_in=" + chosen[1] + "&language=" + chosen[2]
}

func TestLinkIsMadeForEachMethodAndLastsDays(t *testing.T) {
	f := newFixture(t)
	for _, method := range linkMethods {
		shown := f.post("/link", f.linkForm()+"&amount=22,80&description=Книга&method="+method)
		p := f.payments()[0]
		shown.shows("The link is ready", "22.80 EUR", baseURL+"/pay/"+p.Token, "Книга")
		if string(p.Method) != strings.TrimPrefix(method, anyMethod) || p.Source != payment.FromLink ||
			p.Language != "en" || time.Until(p.ExpiresAt).Round(time.Hour) != 7*24*time.Hour ||
			(p.Code == testCode) != (p.Method == payment.EasyPay) {
			t.Errorf("got %+v", *p)
		}
	}
	for _, lifetime := range linkLifetimes {
		f.post("/link", "nonce=n&amount=5&method=easypay&expires_in="+lifetime).shows("The link is ready")
	}
}

func TestLinkOffersEveryMethodUnlessToldOtherwise(t *testing.T) {
	f := newFixture(t)
	method := f.get("/link").find(`value="(\w+)"[^>]* selected`)[0]
	f.post("/link", f.linkForm()+"&amount=5&method="+method).shows("Copy", "Method Customer's choice")
	if got := f.payments()[0].Offer; !slices.Equal(got, []payment.Method{payment.Card, payment.Epay, payment.EasyPay}) {
		t.Errorf("it offers %v", got)
	}
}

func TestRefusedLinkIsShownUntilItIsCanceled(t *testing.T) {
	f := newFixture(t)
	f.post("/link", f.linkForm()+"&amount=5&method=card")
	first := f.payments()[0]
	f.notify("INVOICE=" + first.Invoice + ":STATUS=DENIED")
	f.get("/payments/"+first.Invoice).shows("Denied", "Cancel the payment", first.URL("pay"))

	made, err := f.account.Choose(t.Context(), first.Invoice, "")
	f.must(err)
	second := made.Payment.Invoice
	f.get("/payments/" + first.Invoice).shows("still waiting for payment. See invoice " + second)
	f.notify("INVOICE=" + second + ":STATUS=DENIED")
	// The operator presses the button on the first page, which is out of date.
	f.post("/payments/"+first.Invoice+"/cancel", "back="+first.Invoice).
		shows("Canceled by operator").lacks("Cancel the payment", baseURL)
}

func TestDoubleSubmitMakesOnePayment(t *testing.T) {
	for _, order := range []string{"", "A-1"} {
		f := newFixture(t)
		form := f.linkForm() + "&amount=5&method=card&order=" + order
		var clicks sync.WaitGroup
		for range 4 {
			clicks.Go(func() { f.request(http.MethodPost, "/link", form) })
		}
		clicks.Wait()
		f.post("/link", form).shows("already exists", baseURL)
		if n := len(f.payments()); n != 1 {
			t.Errorf("order %q has %d payments", order, n)
		}
	}
}

func TestFormUsedAgainForAnotherCustomerLeavesTheFirstLinkAlone(t *testing.T) {
	f := newFixture(t)
	form := f.linkForm() + "&method=card"
	f.post("/link", form+"&amount=5")
	f.post("/link", form+"&amount=6")
	f.post("/link", f.linkForm()+"&method=card&amount=6")
	f.get("/").shows("Pending 3", "Canceled 0")
}

func TestRefusedLinkKeepsWhatWasTyped(t *testing.T) {
	f := newFixture(t)
	long := strings.Repeat("я", request.MaxOrderLength+1)
	p := f.expect(http.StatusUnprocessableEntity, http.MethodPost, "/link",
		"nonce=n&amount=22.805&method=easypay&expires_in=14d&language=en&description=Книга&order="+long)
	p.shows("No link was made", "Amount Give an amount", "Order (optional) Give plain text")
	if got := p.find(`<input [^>]*name="\w+" value="([^"]+)"`); !slices.Equal(got, []string{"n", "22.805", "Книга", long}) {
		t.Errorf("the fields hold %q", got)
	}
	if got := p.find(`value="(\w+)"[^>]* selected`); !slices.Equal(got, []string{"easypay", "14d", "en"}) {
		t.Errorf("the lists hold %q", got)
	}
	f.expect(http.StatusUnprocessableEntity, http.MethodPost, "/link", "nonce=n&amount=5&method=transfer").shows("Choose a method")
	f.expect(http.StatusUnprocessableEntity, http.MethodPost, "/link", "nonce=n&amount=5&method=card&currency=x&expires_in=x&language=x").
		shows("Choose a currency", "Choose a period", "Choose a language")
	if n := len(f.payments()); n != 0 {
		t.Errorf("%d payments were made", n)
	}

	f.create(`{"invoice": 1, "order": "A", "amount": 5}`)
	f.notify("INVOICE=1:STATUS=PAID")
	f.expect(http.StatusConflict, http.MethodPost, "/link", "nonce=n&amount=6&method=card&order=A").shows("already paid", "Make the link")
}

func TestLinkWhoseCodeFailedIsRetriedOnTheSameInvoice(t *testing.T) {
	f := newFixture(t)
	form := f.linkForm() + "&amount=5&method=easypay"
	f.refuseCodes.Store(true)
	f.expect(http.StatusBadGateway, http.MethodPost, "/link", form).shows("not today", "Make the link")
	f.refuseCodes.Store(false)
	f.post("/link", form).shows("ePay gave no code", "ePay issued the code")
	if n := len(f.payments()); n != 1 {
		t.Errorf("%d payments were made", n)
	}
}
