package e2e

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// A reviewer is a browser that checks pages with axe-core.
type reviewer struct {
	*rig.Browser
	t   *testing.T
	axe string
	// language is "bg" or "en".
	language string
}

func newReviewer(t *testing.T) *reviewer {
	axe, err := os.ReadFile(rig.Library(t, "axe-core/axe.min.js"))
	rig.Must(t, err)
	return &reviewer{Browser: rig.NewBrowser(t), t: t, axe: string(axe)}
}

func (r *reviewer) pick(bg, en string) string {
	if r.language == "en" {
		return en
	}
	return bg
}

func (r *reviewer) allowScripts(allow bool) {
	_, err := chromedp.Call(r.Context, emulation.SetScriptExecutionDisabled,
		emulation.SetScriptExecutionDisabledParams{Value: !allow})
	rig.Must(r.t, err)
}

func (r *reviewer) violations(scheme string) string {
	_, err := chromedp.Call(r.Context, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	rig.Must(r.t, err)
	rig.Eval[bool](r.Browser, `window.report = "";
		axe.run({preload: false, rules: {"target-size": {enabled: true}}}).then(
			found => report = "done" + found.violations.map(v => v.nodes.map(n => "\n" + v.id + ": " + n.html)),
			error => report = "failed: " + error);
		true`)
	var report string
	rig.Eventually(r.t, "axe-core's report", func() bool {
		report = rig.Eval[string](r.Browser, "report")
		return report != ""
	})
	return strings.TrimPrefix(report, "done")
}

// review waits for a page with a heading, and checks it in the dark and in the light.
func (r *reviewer) review(name, bg, en string) {
	r.t.Helper()
	r.WaitText("h1", r.pick(bg, en))
	r.allowScripts(true)
	rig.Eval[bool](r.Browser, r.axe+"; true")
	for _, scheme := range []string{"dark", "light"} {
		if found := r.violations(scheme); found != "" {
			r.t.Errorf("%s, %s, %s: %s", name, r.language, scheme, found)
		}
	}
	r.Screenshot(name + "-" + r.language)
}

func (r *reviewer) visit(address, name, bg, en string) {
	r.t.Helper()
	r.leave()
	r.Open(address)
	r.review(name, bg, en)
}

// leave marks the page, so that its heading cannot pass for that of the next.
func (r *reviewer) leave() {
	rig.Eval[bool](r.Browser, `document.querySelector("h1")?.remove(); true`)
}

func (s *dashboardSite) notify(t *testing.T, lines ...string) {
	rig.Do(t, http.StatusOK, http.MethodPost, s.URL+"/epay/notify", rig.Notification(lines...),
		"Content-Type", rig.FormType)
}

// The pages on the way to paying are reviewed in TestLinkOutlivesARefusalIsPaidByCodeAndIsFound.
func TestTheOtherPagesAreAccessible(t *testing.T) {
	r := newReviewer(t)
	for _, r.language = range []string{"bg", "en"} {
		site := startBrandedSite(t, "Книжарница Щъркел")
		site.signInWith(r.Browser)
		reviewBuyersPages(r, site)
		reviewDashboard(r, site)
	}

	rig.Eval[bool](r.Browser, `document.querySelector("main").append(document.createElement("button")); true`)
	wantIn(t, r.violations("light"), "button-name")
}

func reviewBuyersPages(r *reviewer, site *dashboardSite) {
	t := r.t
	create := func(invoice, fields string) string {
		_, link := createPayment(t, site.Example, fmt.Sprintf(`{"invoice": %s, "language": %q, "description": "Две книги",
			"metadata": {"customer": "Иван Петров", "cart": [17, 42]}, %s}`, invoice, r.language, fields))
		return link
	}
	route := func(name, link string) string { return strings.Replace(link, "/pay/", "/"+name+"/", 1) }

	small := create("1", `"order": "A-1", "amount": 10`)
	r.allowScripts(false) // or the form would move on
	r.visit(small, "form", "чрез ePay", "with ePay")
	r.visit(route("cancel", small), "left", "не е завършено", "not completed")
	r.visit(route("return", small), "pending", "Очакваме", "Waiting")
	large := create("2", `"order": "A-1", "amount": 100`)
	r.visit(small, "canceled", "отменено", "canceled")
	site.notify(t, "INVOICE=1:STATUS=PAID:STAN=000001", "INVOICE=1:STATUS=PAID:STAN=000001", "INVOICE=99:STATUS=PAID")
	r.visit(large, "underpaid", "по-малка", "smaller")

	expired := create("3", `"amount": 5`)
	site.notify(t, "INVOICE=3:STATUS=EXPIRED")
	r.visit(expired, "expired", "изтече", "run out")
	replaced := create("4", `"order": "A-2", "amount": 5`)
	create("5", `"order": "A-2", "amount": 6`)
	site.notify(t, "INVOICE=5:STATUS=PAID")
	r.visit(replaced, "order-paid", "вече е платена", "already paid")
	transfer := create("6", `"method": "transfer", "amount": 5`)
	r.visit(route("return", transfer), "untracked", "Получателят", "recipient")
	onward := create("8", `"amount": 5, "return_url": "/nothing"`)

	// The shop's 204 keeps the browser on the page that would move on.
	r.Open("data:text/html,<h1>Another site</h1>")
	r.WaitText("h1", "Another site")
	rig.Eval[string](r.Browser, fmt.Sprintf("location.href = %q", route("return", onward)))
	r.review("onward", "момент", "moment")
	r.visit(site.URL+"/epay/pay/none", "no-payment", "no such", "no such") // in the browser's language

	erased := create("7", `"amount": 5, "return_url": "/thanks"`)
	site.mended.Store(true)
	site.notify(t, "INVOICE=7:STATUS=PAID")
	rig.Eventually(t, "the erasure", func() bool {
		reply := rig.Do(t, http.StatusOK, http.MethodPost, site.URL+"/epay/dashboard/payments/7/erase?lang=en", "",
			"Authorization", dashboardLogin(rig.DashboardUser))
		return !strings.Contains(reply.Body, "Left alone")
	})
	site.mended.Store(false)
	r.visit(route("return", erased), "erased", "Платено", "Paid")
	text := r.Text("main")
	if strings.Contains(text, "Две книги") || !strings.Contains(text, r.pick("изтрити", "erased")) {
		t.Errorf("the erased payment's page says: %s", text)
	}
}

func reviewDashboard(r *reviewer, site *dashboardSite) {
	dashboard := site.URL + "/epay/dashboard/"
	site.notify(r.t, "INVOICE=3:STATUS=PAID", "INVOICE=3:STATUS=PAID")
	r.visit(dashboard+"?lang="+r.language, "overview", "Преглед", "Overview")
	r.visit(dashboard+"payments", "payments", "Плащания", "Payments")
	r.visit(dashboard+"payments?from=x", "bad-filter", "Плащания", "Payments")
	r.visit(dashboard+"events", "events", "Събития", "Events")
	r.visit(dashboard+"search?q=none", "search-none", "Търсене", "Search")
	r.visit(dashboard+"nothing", "not-found", "Няма", "Not found")
	r.visit(dashboard+"payments/7", "payment-erased", "№ 7", "Invoice 7")
	r.visit(dashboard+"payments/3", "payment-flagged", "№ 3", "Invoice 3")
	r.visit(dashboard+"payments/2", "payment-pending", "№ 2", "Invoice 2")
	r.Click("#erase summary")
	r.review("erase", "№ 2", "Invoice 2")
	r.Click("#erase button")
	r.review("erasure", "Изтриване", "Erasing")
	r.visit(dashboard+"link", "link", "Връзка", "Payment link")
	fillDashboardField(r.Browser, "amount", "x")
	r.Click(".fields button")
	r.Text("[role=alert]")
	r.review("link-refused", "Връзка", "Payment link")
}
