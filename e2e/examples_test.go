package e2e

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"html"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

const anOrder = "00000000000000a1"

// placeOrder buys the 22.80 EUR book, and returns the address of the pay page.
func placeOrder(t *testing.T, origin, order string) string {
	t.Helper()
	reply := rig.Do(t, http.StatusSeeOther, http.MethodPost, origin+"/checkout", "book=yoke&method=epay&order="+order, "Content-Type", rig.FormType)
	return reply.Header.Get("Location")
}

// submitForm posts a page's hidden fields, and any others, to its form's action.
func submitForm(t *testing.T, origin, page string, form url.Values, status int) rig.Reply {
	t.Helper()
	for _, field := range regexp.MustCompile(`type="hidden" name="(.*?)" value="(.*?)"`).FindAllStringSubmatch(page, -1) {
		form.Set(field[1], html.UnescapeString(field[2]))
	}
	action := html.UnescapeString(regexp.MustCompile(`<form [^>]*action="(.*?)"`).FindStringSubmatch(page)[1])
	return rig.Do(t, status, http.MethodPost, origin+strings.TrimPrefix(action, origin), form.Encode(), "Content-Type", rig.FormType)
}

// payInSandbox goes from a pay page to the sandbox, pays, and returns the way back.
func payInSandbox(t *testing.T, origin, payURL string) string {
	t.Helper()
	payPage := rig.Do(t, http.StatusOK, http.MethodGet, payURL, "")
	sandbox := submitForm(t, origin, payPage.Body, url.Values{}, http.StatusOK)
	return submitForm(t, origin, sandbox.Body, url.Values{"action": {"pay"}}, http.StatusSeeOther).Header.Get("Location")
}

func orderStatus(t *testing.T, origin, order string) string {
	t.Helper()
	page := rig.Do(t, http.StatusOK, http.MethodGet, origin+"/order?order="+order, "")
	return regexp.MustCompile(`id="order-status" class="(\w+)"`).FindStringSubmatch(page.Body)[1]
}

func waitForOrder(t *testing.T, site *rig.Example, order, status string) {
	t.Helper()
	rig.Eventually(t, "the order to be "+status, func() bool { return orderStatus(t, site.URL, order) == status })
}

func wantOrder(t *testing.T, site *rig.Example, status string) {
	t.Helper()
	if got := orderStatus(t, site.URL, anOrder); got != status {
		t.Fatalf("the order is %s, want %s", got, status)
	}
}

func wantStock(t *testing.T, site *rig.Example, copies int) {
	t.Helper()
	page := rig.Do(t, http.StatusOK, http.MethodGet, site.URL+"/", "")
	if got := regexp.MustCompile(`(\d+) in stock`).FindStringSubmatch(page.Body)[1]; got != strconv.Itoa(copies) {
		t.Fatalf("%s in stock, want %d", got, copies)
	}
}

// A shopEvent is one that a test sends in Caddy's place.
type shopEvent struct{ id, timestamp, body, signature string }

// newShopEvent signs an event about anOrder. Its indented body would not survive
// a shop that parsed it before checking the signature.
func newShopEvent(t *testing.T, status string, changes map[string]any) shopEvent {
	t.Helper()
	data := map[string]any{
		"invoice": "1", "order": anOrder, "status": status, "order_status": status,
		"amount": "22.80", "currency": "EUR", "description": "Под игото", "known": true,
	}
	maps.Copy(data, changes)
	id := "evt_" + rand.Text()
	body, err := json.MarshalIndent(map[string]any{
		"id": id, "type": "payment." + status, "timestamp": time.Now().Format(time.RFC3339), "sequence": 1,
		"data": data,
	}, "", "   ")
	rig.Must(t, err)
	return shopEvent{id: id, body: string(body)}.signedAt(time.Now())
}

func (e shopEvent) signedAt(at time.Time) shopEvent {
	e.timestamp = fmt.Sprint(at.Unix())
	e.signature = rig.EventSignature(e.id, e.timestamp, e.body)
	return e
}

func (e shopEvent) send(t *testing.T, site *rig.Example, status int) {
	t.Helper()
	rig.Do(t, status, http.MethodPost, site.EventsURL, e.body, "Content-Type", "application/json",
		"Webhook-Id", e.id, "Webhook-Timestamp", e.timestamp, "Webhook-Signature", e.signature)
}

func TestShopGetsTheEventAfterItWasDownAndCaddyWasKilled(t *testing.T) {
	forEachShop(t, func(t *testing.T, shop string) {
		site := rig.StartExample(t, shop)
		payURL := placeOrder(t, site.URL, anOrder)
		site.Shop.Stop()
		payInSandbox(t, site.URL, payURL)
		rig.Eventually(t, "Caddy to record the payment", func() bool {
			return rig.Do(t, http.StatusOK, http.MethodGet, payURL+"?state", "").Body == "paid"
		})
		site.Caddy.Kill()

		site.Shop.Start()
		site.Caddy.Start()
		waitForOrder(t, site, anOrder, "paid")
	})
}

func TestShopsRefuseEventsThatAreNotProperlySigned(t *testing.T) {
	forEachShop(t, func(t *testing.T, shop string) {
		site := rig.StartExample(t, shop)
		placeOrder(t, site.URL, anOrder)
		paid := newShopEvent(t, "paid", nil)
		other := newShopEvent(t, "paid", nil).signature
		for _, forged := range []shopEvent{
			{paid.id, paid.timestamp, paid.body, ""},
			{paid.id, paid.timestamp, paid.body, other},
			{paid.id, paid.timestamp, paid.body, "v1,подпис"},
			{paid.id, paid.timestamp, paid.body + " ", paid.signature},
			{"evt_other", paid.timestamp, paid.body, paid.signature},
			{paid.id, "soon", paid.body, paid.signature},
			paid.signedAt(time.Now().Add(-10 * time.Minute)),
			paid.signedAt(time.Now().Add(10 * time.Minute)),
		} {
			forged.send(t, site, http.StatusUnauthorized)
		}
		wantOrder(t, site, "pending")

		paid.signature = other + " " + paid.signature
		paid.send(t, site, http.StatusNoContent)
		wantOrder(t, site, "paid")
	})
}

func TestShopsDoNotShipForAnotherAmountOrCurrency(t *testing.T) {
	forEachShop(t, func(t *testing.T, shop string) {
		site := rig.StartExample(t, shop)
		placeOrder(t, site.URL, anOrder)
		_, payURL := createPayment(t, site, `{"order": "`+anOrder+`", "amount": "0.02"}`)
		payInSandbox(t, site.URL, payURL)
		waitForOrder(t, site, anOrder, "review")

		newShopEvent(t, "paid", map[string]any{"currency": "BGN"}).send(t, site, http.StatusNoContent)
		wantOrder(t, site, "review")
	})
}

func TestShopsFollowOrderStatusAndIgnoreRepeats(t *testing.T) {
	forEachShop(t, func(t *testing.T, shop string) {
		site := rig.StartExample(t, shop)
		if first, again := placeOrder(t, site.URL, anOrder), placeOrder(t, site.URL, anOrder); first != again {
			t.Error("a double click started two payments")
		}
		newShopEvent(t, "expired", map[string]any{"order_status": "pending"}).send(t, site, http.StatusNoContent)
		wantStock(t, site, 99)

		expired := newShopEvent(t, "expired", nil)
		expired.send(t, site, http.StatusNoContent)
		wantStock(t, site, 100)

		placeOrder(t, site.URL, anOrder)
		expired.send(t, site, http.StatusNoContent)
		wantOrder(t, site, "pending")

		paid := newShopEvent(t, "paid", nil)
		for _, event := range []shopEvent{paid, paid, newShopEvent(t, "denied", nil)} {
			event.send(t, site, http.StatusNoContent)
		}
		wantOrder(t, site, "paid")
		wantStock(t, site, 99)
	})
}

func TestShopsKeepStockThatANewerAttemptHolds(t *testing.T) {
	forEachShop(t, func(t *testing.T, shop string) {
		site := rig.StartExample(t, shop)
		created := map[string]any{"created_at": time.Now().Add(-time.Hour).Format(time.RFC3339)}
		stale := newShopEvent(t, "expired", created)
		placeOrder(t, site.URL, anOrder)
		stale.send(t, site, http.StatusNoContent)
		wantStock(t, site, 99)

		time.Sleep(time.Second) // Events tell the time in whole seconds.
		newShopEvent(t, "expired", created).send(t, site, http.StatusNoContent)
		wantStock(t, site, 100)
	})
}

func TestShopsAcknowledgePingsAndPaymentsThatAreNotTheirs(t *testing.T) {
	forEachShop(t, func(t *testing.T, shop string) {
		site := rig.StartExample(t, shop)
		ping := shopEvent{id: "evt_1", body: `{"id":"evt_1","type":"ping","timestamp":"2026-01-01T00:00:00Z","sequence":0,"data":{}}`}.signedAt(time.Now())
		ping.send(t, site, http.StatusNoContent)
		ping.signature = "v1,AAAA"
		ping.send(t, site, http.StatusUnauthorized)

		newShopEvent(t, "paid", map[string]any{"known": false, "order": nil, "amount": nil}).send(t, site, http.StatusNoContent)
		newShopEvent(t, "paid", map[string]any{"order": nil}).send(t, site, http.StatusNoContent)
		wantStock(t, site, 100)
	})
}

func TestABacklogReachesTheShopAfterAStartWithNoVisitor(t *testing.T) {
	site := rig.StartExample(t, "php")
	site.Shop.Stop()
	rig.Do(t, http.StatusOK, http.MethodPost, site.URL+"/epay/notify", rig.Notification("INVOICE=77:STATUS=PAID"))
	site.Caddy.Stop()
	site.Shop.Start()
	site.Caddy.Ready = nil // It would visit the site.
	site.Caddy.Start()
	rig.Eventually(t, "the event", func() bool {
		return strings.Contains(site.Shop.Log(), "payment.paid for invoice 77")
	})
}
