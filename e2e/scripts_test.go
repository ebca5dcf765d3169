package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// A scriptedShop is one page at shop.test with a Strict session cookie. The
// gateway is the sandbox under another site's name, as ePay would be.
type scriptedShop struct {
	*rig.Browser
	caddy           *rig.Caddy
	local, gateway  string
	paid, loggedOut atomic.Bool
	checkouts       atomic.Int32
}

// openScriptedShop shows a page. library is a file of an npm package, fields are
// added to the checkout, and directives to the site, with GATEWAY for its origin.
func openScriptedShop(t *testing.T, library, page, fields, directives string) *scriptedShop {
	t.Helper()
	port, mux := rig.FreePort(t), http.NewServeMux()
	s := &scriptedShop{local: fmt.Sprint("http://localhost:", port),
		gateway: fmt.Sprint("https://gateway.test:", rig.FreePort(t))}
	if library != "" {
		file := rig.Library(t, library)
		mux.HandleFunc("/library.js", func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, file) })
		page = `<script src="/library.js"></script></head><body>` + page
	}
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) {
		http.SetCookie(w, &http.Cookie{Name: "session", Value: "1", SameSite: http.SameSiteStrictMode})
		_, _ = io.WriteString(w, `<!doctype html><head><meta name="viewport" content="width=device-width">`+page)
	})
	mux.HandleFunc("/checkout", func(w http.ResponseWriter, _ *http.Request) {
		s.checkouts.Add(1)
		w.Header().Set("Epay-Checkout",
			`{"order":"A","amount":5,"language":"en","return_url":"/thanks","cancel_url":"/cart"`+fields+`}`)
	})
	mux.HandleFunc("/logout", func(http.ResponseWriter, *http.Request) { s.loggedOut.Store(true) })
	mux.HandleFunc("/epay-events", func(w http.ResponseWriter, r *http.Request) {
		if event, _ := io.ReadAll(r.Body); strings.Contains(string(event), "payment.paid") {
			s.paid.Store(true)
		}
		w.WriteHeader(http.StatusNoContent)
	})
	mux.HandleFunc("/{page}", func(w http.ResponseWriter, r *http.Request) {
		_, err := r.Cookie("session")
		_, _ = fmt.Fprintf(w, `<!doctype html><p id="%s">session %t, paid %t`, r.PathValue("page"), err == nil,
			s.paid.Load())
	})
	shop := httptest.NewServer(mux)
	t.Cleanup(shop.Close)

	origin := fmt.Sprint("https://shop.test:", rig.FreePort(t))
	options := "/epay-events\napi_key {env.EPAY_API_KEY}\ngateway_url " + s.gateway + "/epay/sandbox"
	directives = strings.ReplaceAll(directives, "GATEWAY", s.gateway) + "\nreverse_proxy " + shop.URL
	s.caddy = startSite(t, s.local, manualSite(t, origin, directives, "/epay-events", options)+
		manualSite(t, s.gateway+", "+s.local, "", "/epay-events", options))
	rig.Eventually(t, "the certificates", func() bool {
		return strings.Count(s.caddy.Log(), "certificate obtained") >= 2
	})
	s.Browser = rig.NewBrowser(t)
	s.Open(origin)
	return s
}

func (s *scriptedShop) payments(t *testing.T) int {
	list := rig.Do(t, http.StatusOK, http.MethodGet, s.local+"/epay/v1/payments", "", "Authorization",
		"Bearer "+rig.APIKey)
	return strings.Count(list.Body, `"invoice"`)
}

func (s *scriptedShop) pay(t *testing.T) {
	t.Helper()
	s.Text(payButton)
	wantIn(t, s.Location(), s.gateway)
	s.Click(payButton)
	wantIn(t, s.Text("#thanks"), "session true, paid true")
}

const (
	turbo     = "@hotwired/turbo/dist/turbo.es2017-umd.js"
	htmx2     = "htmx2/dist/htmx.min.js"
	plainForm = `<form method="post" action="/checkout"><button id="buy">Buy</button></form>`
	logout    = `<form method="post" action="/logout"><button>Log out</button></form>`
)

func TestCheckoutsFromScriptsEndPaidWithTheSessionKept(t *testing.T) {
	const htmxButton = logout + `<button id="buy" hx-post="/checkout">Buy</button>`
	onClick := func(code string) string {
		return logout + `<button id="buy">Buy</button><div id="slot"></div><script>buy.onclick = async () => {` + code +
			`}</script>`
	}
	for _, c := range []struct{ name, library, page, fields string }{
		{"htmx 2", htmx2, htmxButton, ""},
		{"htmx 4", "htmx4/dist/htmx.min.js", htmxButton, ""},
		{"a Turbo form", turbo, logout + plainForm, ""},
		{"fetch", "", onClick(snippet(t, "frameworks.md", "Checkouts from scripts")), `,"respond":"json"`},
		{"our page inside the shop's", "", onClick(`const page = await (await fetch("/checkout")).text();
			slot.append(document.createRange().createContextualFragment(page));`), ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := openScriptedShop(t, c.library, c.page, c.fields, "")
			s.Click("#buy")
			s.pay(t)
			if s.loggedOut.Load() {
				t.Error("the shop's logout form was sent")
			}
		})
	}
}

func TestAHoveredTurboLinkStartsNothingAndItsClickPays(t *testing.T) {
	s := openScriptedShop(t, turbo, `<p><a id="buy" href="/checkout">Buy</a>`, "", "")
	s.Hover("#buy")
	rig.Eventually(t, "the prefetch", func() bool { return s.checkouts.Load() > 0 })
	s.StaysAt(s.Location())
	if n := s.payments(t); n != 0 {
		t.Fatalf("the prefetch made %d payments", n)
	}
	s.Click("#buy")
	s.pay(t)
}

func TestTurningBackKeepsTheSessionAndAPaidBuyerNeverSeesTheCart(t *testing.T) {
	s := openScriptedShop(t, "", plainForm, "", "")
	s.Text("#buy")
	home := s.Location()
	s.Click("#buy")
	s.Click("#back")
	wantIn(t, s.Text("#cart"), "session true, paid false")

	s.Open(home)
	s.Click("#buy")
	s.Text(payButton)
	cancel := rig.Eval[string](s.Browser, `document.querySelector("#back").href`)
	s.pay(t)
	s.Open(home)
	s.Text("#buy")
	s.Open(cancel)
	wantIn(t, s.Text("#thanks"), "paid true")
}

func TestPagesUnderTheSitesOwnSecurityPolicy(t *testing.T) {
	block := func(prefix, more string) string {
		return "encode gzip\nheader {\n" + prefix + `Content-Security-Policy "default-src 'self'; form-action 'self'` +
			more + "\"\n-Server\n}"
	}
	t.Run("that blocks the form", func(t *testing.T) {
		s := openScriptedShop(t, "", plainForm, "", block("", ""))
		s.Click("#buy")
		wantIn(t, s.Text("#blocked:not([hidden])"), "tell the shop")
		wantIn(t, rig.Eval[string](s.Browser, `getComputedStyle(document.querySelector("h1")).textAlign`), "center")
		s.Screenshot("blocked-by-policy")
		advice := "add " + s.gateway + " to its form-action"
		wantIn(t, s.caddy.Log(), advice)
		wantIn(t, doctor(t, s.caddy)["content security policy"], "fail: ", advice)
	})
	for name, directives := range map[string]string{"with the gateway added": block("", " GATEWAY"),
		"as a default": block("?", "")} {
		t.Run(name, func(t *testing.T) {
			s := openScriptedShop(t, "", plainForm, "", directives)
			s.Click("#buy")
			s.pay(t)
			if said := doctor(t, s.caddy)["content security policy"]; said != "" {
				t.Error(said)
			}
		})
	}
}
