package platforms

import (
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// An opencartShop is an installed OpenCart with its sample products, behind a Caddy with the sandbox.
type opencartShop struct {
	version               int
	url, caddyURL         string
	apiKey, webhookSecret string
	admin                 opencartTab
	userToken             string
}

// An opencartTab adds what OpenCart's pages need, which load their parts after the page itself.
type opencartTab struct {
	*rig.Browser
	t *testing.T
}

func opencartBrowser(t *testing.T) opencartTab {
	b := rig.NewBrowser(t)
	b.Do(chromedp.EmulateViewport(1280, 900))
	return opencartTab{b, t}
}

// settle waits until an element is shown, and no request or animation is under way.
func (tab opencartTab) settle(selector string) {
	tab.t.Helper()
	script := fmt.Sprintf(`document.readyState === "complete" && !window.left &&
		!!document.querySelector(%q)?.getClientRects().length &&
		!window.jQuery?.active && !document.querySelector(".collapsing")`, selector)
	rig.Eventually(tab.t, selector+" to be ready", func() bool {
		ready, err := chromedp.Run(tab.Context, chromedp.Evaluate[bool](script))
		return err == nil && ready
	})
}

func (tab opencartTab) run(script string) { rig.Eval[bool](tab.Browser, "{"+script+"}; true") }

// visit marks the page that it leaves, so that settle cannot take it for the next one.
func (tab opencartTab) visit(address, selector string) {
	tab.t.Helper()
	tab.run("window.left = true")
	tab.Open(address)
	tab.settle(selector)
}

// press clicks by script, as OpenCart's fading alerts cover its buttons.
func (tab opencartTab) press(selector string) {
	tab.t.Helper()
	tab.settle(selector)
	tab.run(fmt.Sprintf(`document.querySelector(%q).click()`, selector))
}

func (tab opencartTab) submit(button, selector string) {
	tab.t.Helper()
	tab.settle(button)
	tab.run(fmt.Sprintf(`window.left = true; document.querySelector(%q).click()`, button))
	tab.settle(selector)
}

// fill sets fields, given as id, value, id, value.
func (tab opencartTab) fill(fields ...string) {
	tab.t.Helper()
	for i := 0; i < len(fields); i += 2 {
		tab.settle("#input-" + fields[i])
		tab.run(fmt.Sprintf(`$(%q).val(%q).trigger("change")`, "#input-"+fields[i], fields[i+1]))
	}
}

func (tab opencartTab) has(selector string) bool {
	return rig.Eval[bool](tab.Browser, fmt.Sprintf(`!!document.querySelector(%q)`, selector))
}

func (tab opencartTab) value(field string) string {
	return rig.Eval[string](tab.Browser, fmt.Sprintf(`$(%q).val()`, "#input-"+field))
}

// content is an element's text, hidden or not; "" if there is none.
func (tab opencartTab) content(selector string) string {
	return rig.Eval[string](tab.Browser, fmt.Sprintf(`$(%q).text()`, selector))
}

func (tab opencartTab) want(text string, wanted ...string) {
	tab.t.Helper()
	for _, part := range wanted {
		if !strings.Contains(text, part) {
			tab.t.Fatalf("%q is missing from:\n%s", part, text)
		}
	}
}

func (shop *opencartShop) env(name string) string {
	return os.Getenv(fmt.Sprintf("EPAY_OPENCART%d_%s", shop.version, name))
}

// pick returns what is right for the shop's version.
func (shop *opencartShop) pick(for3, for4 string) string {
	if shop.version == 3 {
		return for3
	}
	return for4
}

func (shop *opencartShop) route(controller, method string) string {
	return controller + shop.pick("/", ".") + method
}

func (shop *opencartShop) extension() string {
	return shop.pick("extension/payment/caddy_epay", "extension/caddy_epay_oc4/payment/caddy_epay")
}

func (shop *opencartShop) screenshot(tab opencartTab, name string) {
	// The admin menu would be caught sliding in.
	tab.run(`$("#column-left, #content").css("transition", "none")`)
	tab.Screenshot(fmt.Sprintf("opencart%d-%s", shop.version, name))
}

// logIn gives the running test an admin browser of its own.
func (shop *opencartShop) logIn(t *testing.T) {
	shop.admin = opencartBrowser(t)
	shop.admin.visit(shop.url+"/admin/", "#input-username")
	shop.admin.fill("username", shop.env("USER"), "password", shop.env("PASSWORD"))
	shop.admin.submit("form button[type=submit]", "#column-left")
	address, err := url.Parse(shop.admin.Location())
	rig.Must(t, err)
	shop.userToken = address.Query().Get("user_token")
}

func (shop *opencartShop) open(route, selector string) {
	shop.admin.t.Helper()
	shop.admin.visit(shop.url+"/admin/index.php?user_token="+shop.userToken+"&route="+route, selector)
}

// configure saves fields of the settings page, and returns the messages at its top.
func (shop *opencartShop) configure(button string, fields ...string) string {
	shop.admin.t.Helper()
	shop.open(shop.extension(), "#form-payment")
	shop.admin.fill(fields...)
	shop.admin.submit(button, "#form-payment")
	return shop.admin.Text("#caddy-epay-messages")
}

// override changes a setting until the test ends.
func (shop *opencartShop) override(field, value, usual string) {
	shop.admin.want(shop.configure("#button-save", field, value), "are saved")
	shop.admin.t.Cleanup(func() { shop.configure("#button-save", field, usual) })
}

// wantConnection saves fields of the settings page, and wants each line of the connection test to be green.
func (shop *opencartShop) wantConnection(fields ...string) {
	shop.admin.t.Helper()
	shop.admin.want(shop.configure("#button-test", fields...),
		"the API key is right", "opens the payment page at "+shop.caddyURL, "the webhook secret is right")
}

func (shop *opencartShop) openOrder(id string) {
	shop.admin.t.Helper()
	shop.open(shop.route("sale/order", "info")+"&order_id="+id, "#history table")
}

// status is the order's status as the order list shows it; "" if the list leaves it out.
func (shop *opencartShop) status(id string) string {
	shop.open("sale/order&filter_order_id="+id, "#form-order")
	cell := fmt.Sprintf(`#form-order tbody tr:has(input[value=%q]) td:nth-child(%s)`, id, shop.pick("4", "5"))
	return strings.TrimSpace(shop.admin.content(cell))
}

func (shop *opencartShop) wantStatus(id, want string) {
	shop.admin.t.Helper()
	if got := shop.status(id); got != want {
		shop.admin.t.Fatalf("order %s is %q, want %q", id, got, want)
	}
}

// awaitNote waits for a note on the order's ePay tab, and returns all of that tab.
func (shop *opencartShop) awaitNote(id, note string) (tab string) {
	shop.admin.t.Helper()
	rig.Eventually(shop.admin.t, fmt.Sprintf("the note %q", note), func() bool {
		shop.openOrder(id)
		tab = shop.admin.content("#tab-caddy_epay")
		return strings.Contains(tab, note)
	})
	return tab
}

func (shop *opencartShop) setStatus(id, name string) {
	shop.openOrder(id)
	shop.admin.run(fmt.Sprintf(`$("#input-order-status option").prop("selected", function() {
		return this.text === %q
	})`, name))
	shop.admin.press("#button-history")
	shop.admin.WaitText("#history", name)
}

// wantAlert checks the dashboard's banner and the owner's mail, then dismisses the alert.
func (shop *opencartShop) wantAlert(parts ...string) {
	shop.admin.t.Helper()
	shop.open("common/dashboard", "#caddy-epay-banner form")
	shop.admin.want(shop.admin.content("#caddy-epay-banner form"), parts...)
	shop.wantMail(parts...)
	for shop.admin.has("#caddy-epay-banner form") {
		shop.admin.submit("#caddy-epay-banner button", "#form-order")
	}
}

func (shop *opencartShop) setMaintenance(on bool) {
	shop.open("setting/setting", "#form-setting")
	shop.admin.run(fmt.Sprintf(`$("[name=config_maintenance][value=0]").prop("checked", %t);
		$("[name=config_maintenance][value=1]").prop("checked", %t)`, !on, on))
	shop.admin.press(`button[form="form-setting"]`)
	shop.admin.Text(".alert-success")
}
