package e2e

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// dashboardSite is a site with the dashboard on, in front of a shop that answers
// every event with 500 until it is mended.
type dashboardSite struct {
	*rig.Example
	mended       atomic.Bool
	acknowledged atomic.Int64
}

// dashboardAuth knows the operator and a clerk, whom the dashboard does not name.
func dashboardAuth(matcher string) string {
	return fmt.Sprintf("basic_auth %s {\n%s %s\nclerk %[3]s\n}\n", matcher, rig.DashboardUser, rig.DashboardHash)
}

func startDashboardSite(t *testing.T, directives string, options ...string) *dashboardSite {
	t.Helper()
	site := &dashboardSite{Example: &rig.Example{URL: "http://" + rig.Loopback(rig.FreePort(t))}}
	shop := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if !site.mended.Load() {
			// Caddy's own retry is put off, so that only a redelivery can explain a success.
			w.Header().Set("Retry-After", "3600")
			http.Error(w, "no such table: orders", http.StatusInternalServerError)
			return
		}
		site.acknowledged.Add(1)
		w.WriteHeader(http.StatusNoContent)
	}))
	t.Cleanup(shop.Close)
	site.Caddy = rig.NewCaddy(t, fmt.Sprintf(`%s {
		epay {
			min %s
			secret {env.EPAY_SECRET}
			environment sandbox
			upstream %s
			webhook_secret {env.EPAY_WEBHOOK_SECRET}
			api_key {env.EPAY_API_KEY}
			dashboard %s
			%s
		}
		%s
		respond "the shop"
	}`, site.URL, rig.MIN, shop.URL, rig.DashboardUser, strings.Join(options, "\n"), directives))
	site.Caddy.Start()
	return site
}

// signIn opens the overview in English. The browser then keeps the password.
func (s *dashboardSite) signIn(t *testing.T) *rig.Browser {
	t.Helper()
	b := rig.NewBrowser(t)
	b.DisableJavaScript()
	s.signInWith(b)
	return b
}

func (s *dashboardSite) signInWith(b *rig.Browser) {
	login := "://" + rig.DashboardUser + ":" + rig.DashboardPassword + "@"
	b.Open(strings.Replace(s.URL, "://", login, 1) + "/epay/dashboard/?lang=en")
	b.WaitText("h1", "Overview")
}

func dashboardLogin(user string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+rig.DashboardPassword))
}

func fillDashboardField(b *rig.Browser, name, text string) {
	b.Click("input[name=" + name + "]")
	b.Do(chromedp.KeyEvent(text))
}

func TestOperatorFindsAFailedDeliveryAndRedeliversIt(t *testing.T) {
	rig.Need(t, "chromium")
	site := startDashboardSite(t,
		dashboardAuth("/epay/dashboard*")+`header >Content-Security-Policy "default-src 'self'"`)
	invoice, _ := createPayment(t, site.Example, `{"order": "A-1001", "amount": "22.80", "description": "Две книги"}`)
	line := "INVOICE=" + invoice + ":STATUS=PAID:STAN=094338:BCODE=A1B2C3"
	rig.Do(t, http.StatusOK, http.MethodPost, site.URL+"/epay/notify", rig.Notification(line), "Content-Type", rig.FormType)

	b := site.signIn(t)
	reloadUntil := func(selector, want string) {
		rig.Eventually(t, want, func() bool {
			b.Do(chromedp.Reload())
			b.Text("main") // The element itself may need another reload, so it must not be waited for.
			text := rig.Eval[string](b, fmt.Sprintf(`document.querySelector(%q)?.innerText ?? ""`, selector))
			return strings.Contains(text, want)
		})
	}
	reloadUntil("#attention", "HTTP 500")
	b.Screenshot("dashboard-overview")
	if position := rig.Eval[string](b, `getComputedStyle(document.querySelector("header")).position`); position != "sticky" {
		t.Error("the site's content security policy shuts out the page's own style")
	}

	fillDashboardField(b, "q", "A-1001")
	b.Click("[role=search] button")
	wantIn(t, b.Text(".timeline"), line, "Delivery failed", "HTTP 500", "no such table: orders")
	b.Screenshot("dashboard-payment")

	site.mended.Store(true)
	b.Click(`#events form[action$="/redeliver"] button`)
	wantIn(t, b.Text("[role=status]"), "being sent again")
	reloadUntil("#events", "Delivered")
	wantIn(t, b.Text(".timeline"), "The shop acknowledged", "HTTP 204")
	if n := site.acknowledged.Load(); n != 1 {
		t.Errorf("the shop got the event %d times", n)
	}
	b.Click("nav a")
	b.WaitText("h1", "Overview")
	reloadUntil("main", "Nothing needs attention")
}

func TestOperatorMakesALinkAndCancelsIt(t *testing.T) {
	rig.Need(t, "chromium")
	b := startDashboardSite(t, dashboardAuth("/epay/dashboard*")).signIn(t)
	b.Click(`nav a[href$="/link"]`)
	fillDashboardField(b, "amount", "22,80")
	b.Screenshot("dashboard-link")
	b.Click(".fields button")
	link := b.Text("#link")
	wantIn(t, rig.Do(t, http.StatusOK, http.MethodGet, link, "").Body, "22.80 EUR", "Choose how to pay")
	if !rig.Eval[bool](b, `document.querySelector("#copy").hidden`) {
		t.Error("the Copy button shows although it cannot work")
	}

	b.Click("#cancel summary")
	b.Screenshot("dashboard-cancel")
	b.Click("#cancel button")
	b.WaitText("[role=status]", "was canceled")
	wantIn(t, rig.Do(t, http.StatusOK, http.MethodGet, link, "").Body, "The payment was canceled")
}

func TestDashboardIsShutToAllButTheUsersItNames(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(rig.Root(t), "docs", "dashboard.md"))
	rig.Must(t, err)
	documentedMatcher := regexp.MustCompile(`@dashboard .*\n`).Find(manual)
	const rewrite = "rewrite * /index.php\n"

	for _, tc := range []struct {
		name, directives           string
		anonymous, clerk, operator int
	}{
		{"no auth directive", "", 403, 403, 403},
		{"basic_auth", dashboardAuth("/epay/dashboard*"), 401, 403, 200},
		{"a rewrite that hides the path from basic_auth", rewrite + dashboardAuth("/epay/dashboard*"), 403, 403, 403},
		{"a rewrite and the documented matcher", rewrite + string(documentedMatcher) + dashboardAuth("@dashboard"), 401, 403, 200},
	} {
		t.Run(tc.name, func(t *testing.T) {
			site := startDashboardSite(t, tc.directives)
			invoice, _ := createPayment(t, site.Example, `{"amount": 5}`)
			dashboard := site.URL + "/epay/dashboard"
			for login, status := range map[string]int{
				"": tc.anonymous, dashboardLogin("clerk"): tc.clerk, dashboardLogin(rig.DashboardUser): tc.operator,
			} {
				for _, path := range []string{"", "/payments/" + invoice, "/export?format=plain"} {
					reply := rig.Do(t, status, http.MethodGet, dashboard+path, "", "Authorization", login)
					if shown := strings.Contains(reply.Body, invoice); shown != (status == http.StatusOK) {
						t.Errorf("%s answered %d with:\n%s", path, status, reply.Body)
					}
				}
				cancel := dashboard + "/payments/" + invoice + "/cancel"
				if status == http.StatusOK {
					rig.Do(t, http.StatusForbidden, http.MethodPost, cancel, "", "Authorization", login, "Sec-Fetch-Site", "cross-site")
				} else {
					rig.Do(t, status, http.MethodPost, cancel, "", "Authorization", login)
				}
			}
			if status := readPayment(t, site.Example, invoice)["status"]; status != "pending" {
				t.Errorf("the payment is %v", status)
			}
		})
	}
}

func TestDashboardOpensBehindForwardAuthAsDocumented(t *testing.T) {
	portal := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if session, err := r.Cookie("session"); err != nil {
			w.WriteHeader(http.StatusUnauthorized)
		} else {
			w.Header().Set("Remote-User", session.Value)
		}
	}))
	t.Cleanup(portal.Close)
	manual, err := os.ReadFile(filepath.Join(rig.Root(t), "docs", "dashboard.md"))
	rig.Must(t, err)
	documented := string(regexp.MustCompile(`(?s)\tforward_auth .*?\tmap .*?\n\t}\n`).Find(manual))
	documented = strings.Replace(documented, "127.0.0.1:9091", portal.Listener.Addr().String(), 1)

	for directives, want := range map[string][3]int{
		documented: {401, 403, 200}, "rewrite * /index.php\n" + documented: {403, 403, 403},
	} {
		dashboard := startDashboardSite(t, directives).URL + "/epay/dashboard/"
		for i, cookie := range []string{"", "session=clerk", "session=" + rig.DashboardUser} {
			rig.Do(t, want[i], http.MethodGet, dashboard, "", "Cookie", cookie, "Remote-User", rig.DashboardUser)
		}
	}
}
