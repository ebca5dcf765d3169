package dashboard

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/internal/health"
)

func TestViewerReadsEverythingAndChangesNothing(t *testing.T) {
	f := newFixture(t)
	f.Findings = func(context.Context) []health.Finding {
		return []health.Finding{{Check: "ledger_new", Result: health.Warn, Detail: "a new ledger", Dismissible: true}}
	}
	f.Seen = func(context.Context, string, string) error { return errors.New("a viewer cleared a finding") }
	f.create(`{"invoice": 1, "amount": 5, "method": "easypay"}`)
	f.create(`{"invoice": 2, "amount": 5}`)
	f.notify("INVOICE=2:STATUS=EXPIRED\nINVOICE=2:STATUS=PAID\nINVOICE=3:STATUS=PAID")
	f.deliver(failure)
	pages := []string{"/", "/payments/1", "/payments/2", "/events"}
	for _, path := range pages {
		if f.get(path).find(`(method="post")`) == nil {
			t.Errorf("%s has no form even for an operator", path)
		}
	}

	f.ReadOnly = true
	for _, path := range append(pages, "/payments", "/search?q=5") {
		f.get(path).shows("read-only access").lacks(`method="post"`, prefix+"/link", "/refund")
	}
	f.get("/export").shows("invoice", "paid")
	for name, r := range routes {
		method, path, _ := strings.Cut(strings.Replace(name, "*", "1", 1), " ")
		if method == http.MethodPost || r.changesData {
			f.expect(http.StatusForbidden, method, path, "nonce=n&method=card&amount=5").shows("You have read-only access")
		}
	}
	f.get("/").shows("Pending 1 Paid 2", "a new ledger", "Payments to review: 2")
}

func TestWithoutAShopNothingSpeaksOfDelivery(t *testing.T) {
	f := newFixture(t)
	f.NoShop = true
	f.create(`{"invoice": 1, "amount": 5}`)
	f.notify("INVOICE=1:STATUS=PAID")
	for _, path := range []string{"/", "/payments/1", "/link"} {
		f.get(path).lacks(prefix+"/events", "the shop", "The shop", "Event raised")
	}
	f.get("/events").shows("no events are sent").lacks("Send again")
}

func TestConfirmationIsShownOnceAndOnlyOnItsPage(t *testing.T) {
	f := newFixture(t)
	posted := f.request(http.MethodPost, "/link", f.linkForm()+"&amount=5&method=card")
	address := posted.Header().Get("Location")
	cookie, _, _ := strings.Cut(posted.Header().Get("Set-Cookie"), ";")
	f.get("/payments", "Cookie", cookie).lacks("The link is ready")

	first := f.request(http.MethodGet, address, "", "Cookie", cookie)
	page{t, first.Body.String()}.shows("The link is ready")
	deletion, err := http.ParseSetCookie(first.Header().Get("Set-Cookie"))
	if err != nil || deletion.Name != confirmationCookie || deletion.MaxAge >= 0 {
		t.Errorf("the cookie was not deleted: %v, %v", deletion, err)
	}
	f.get(address).lacks("The link is ready")
	f.get(address + "?done=link").lacks("The link is ready")
}
