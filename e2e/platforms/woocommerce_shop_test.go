package platforms

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

const (
	wooSettingsPage    = "/wp-admin/admin.php?page=wc-settings&tab=caddy_epay"
	wooCheckoutSetting = "/wc/v3/settings/advanced/woocommerce_checkout_page_id"
)

// wooShop is an installed WooCommerce, with its owner logged in.
type wooShop struct {
	t     *wooTest
	url   string
	caddy wooCaddy
	// mailFile is where the shop appends its e-mail, or empty.
	mailFile string
	owner    *rig.Browser
	guest    *rig.Browser
	// nonce lets the owner's session use WordPress's REST API.
	nonce   string
	product int
	// checkouts has the id of the page for each kind of buyer.
	checkouts map[string]string
}

// wooCaddy is the Caddy that takes a shop's payments.
type wooCaddy struct {
	// place and address are what the settings page is given.
	place, address string
	// base is where the plugin's routes are.
	base                            string
	merchant, apiKey, webhookSecret string
}

// openWooShop logs in to the shop that the variable <prefix>_URL names, and takes it to be behind Caddy.
func openWooShop(t *testing.T, prefix string) *wooShop {
	address := strings.TrimSuffix(os.Getenv(prefix+"_URL"), "/")
	if address == "" {
		t.Skipf("no installed shop: set %s_URL", prefix)
	}
	s := &wooShop{t: &wooTest{t}, url: address, mailFile: os.Getenv(prefix + "_MAIL")}
	s.caddy = wooCaddy{
		place: "here", base: address + "/epay", merchant: rig.MIN,
		apiKey: os.Getenv("EPAY_API_KEY"), webhookSecret: os.Getenv("EPAY_WEBHOOK_SECRET"),
	}
	s.owner, s.guest = rig.NewBrowser(s.t), rig.NewBrowser(s.t)
	s.owner.Do(chromedp.EmulateViewport(1280, 900))
	s.visit("/wp-login.php?redirect_to=" + s.url + "/wp-admin/plugins.php")
	wooFill(s.owner, "#user_login", os.Getenv("EPAY_WOOCOMMERCE_USER"))
	wooFill(s.owner, "#user_pass", os.Getenv("EPAY_WOOCOMMERCE_PASSWORD"))
	wooSubmit(s.owner, "#wp-submit")
	s.owner.Text("#wpadminbar")
	s.nonce = s.fetch(http.MethodGet, "/wp-admin/admin-ajax.php?action=rest-nonce", "")
	return s
}

// wooTest is whichever test is running, so that the browsers and their caches can outlive a subtest.
type wooTest struct{ *testing.T }

func (s *wooShop) run(name string, test func(*testing.T, *wooShop)) {
	parent := s.t.T
	parent.Run(name, func(t *testing.T) {
		s.t.T = t
		defer func() {
			if t.Failed() {
				t.Logf("the buyer sees %s\n%s", s.guest.Location(), s.guest.Text("body"))
			}
		}()
		test(t, s)
	})
	s.t.T = parent
}

// wooNavigate runs what leaves the page, and waits for the next one.
func wooNavigate(b *rig.Browser, leave func()) {
	rig.Eval[string](b, `document.documentElement.dataset.left = "yes"`)
	leave()
	b.Text("html:not([data-left]) body")
}

func wooOpen(b *rig.Browser, address string) { wooNavigate(b, func() { b.Open(address) }) }

func wooSubmit(b *rig.Browser, button string) { wooNavigate(b, func() { b.Click(button) }) }

// wooFill sets a field, or with "yes" or "no" a checkbox, in a way that React notices too.
func wooFill(b *rig.Browser, selector, value string) {
	b.Text(selector)
	rig.Eval[bool](b, fmt.Sprintf(`((field, value) => {
		if (field.type === "checkbox") return field.checked = value === "yes";
		Object.getOwnPropertyDescriptor(Object.getPrototypeOf(field), "value").set.call(field, value);
		return ["input", "change"].every(type => field.dispatchEvent(new Event(type, {bubbles: true})));
	})(document.querySelector(%q), %q)`, selector, value))
}

func wooWant(t testing.TB, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if unwanted, isNot := strings.CutPrefix(want, "!"); strings.Contains(text, unwanted) == isNot {
			t.Fatalf("want %q of:\n%s", want, text)
		}
	}
}

func (s *wooShop) visit(path string) { wooOpen(s.owner, s.url+path) }

func (s *wooShop) fetch(method, path, body string) string {
	s.t.Helper()
	answer := rig.Eval[string](s.owner, fmt.Sprintf(`(request => {
		request.open(%q, %q, false);
		request.setRequestHeader("Content-Type", "application/json");
		request.setRequestHeader("X-WP-Nonce", %q);
		request.send(%q);
		return (request.status < 300 ? "" : "HTTP " + request.status + ": ") + request.responseText;
	})(new XMLHttpRequest)`, method, s.url+path, s.nonce, body))
	wooWant(s.t, answer[:min(len(answer), 400)], "!HTTP 4", "!HTTP 5")
	return answer
}

// wooRest calls WordPress's REST API as the owner.
func wooRest[T any](s *wooShop, method, route, body string) (result T) {
	s.t.Helper()
	rig.Must(s.t, json.Unmarshal([]byte(s.fetch(method, "/?rest_route="+route, body)), &result))
	return result
}

func (s *wooShop) put(route, body string) { wooRest[any](s, http.MethodPut, route, body) }

// install uploads the zip that `make extensions` built, over any earlier one.
func (s *wooShop) install() {
	zip := filepath.Join(rig.Root(s.t), "dist", "caddy-epay-woocommerce.zip")
	if _, err := os.Stat(zip); err != nil {
		s.t.Fatalf("run `make extensions`: %v", err)
	}
	s.upload(zip)
}

func (s *wooShop) upload(zip string) {
	s.visit("/wp-admin/plugin-install.php?tab=upload")
	s.owner.Do(chromedp.SetUploadFiles("#pluginzip", []string{zip}))
	wooSubmit(s.owner, "#install-plugin-submit")
	if rig.Eval[bool](s.owner, `!!document.querySelector(".update-from-upload-overwrite")`) {
		wooSubmit(s.owner, ".update-from-upload-overwrite")
		s.setActive("active")
		return
	}
	wooSubmit(s.owner, `.wrap a[href*="action=activate"]`)
	s.owner.Text(`tr.active[data-plugin="caddy-epay/caddy-epay.php"]`)
}

func (s *wooShop) setActive(status string) {
	s.put("/wp/v2/plugins/caddy-epay/caddy-epay", fmt.Sprintf(`{"status": %q}`, status))
}

// stock makes a product, and a page for each kind of checkout.
func (s *wooShop) stock() {
	s.put("/wc/v3/settings/general/woocommerce_currency", `{"value": "EUR"}`)
	s.product = s.newProduct(100)
	// A new shop's own checkout is the block.
	block := wooRest[struct{ Value string }](s, http.MethodGet, wooCheckoutSetting, "").Value
	classic := wooRest[struct{ ID int }](s, http.MethodPost, "/wp/v2/pages",
		`{"title": "Classic checkout", "status": "publish", "content": "[woocommerce_checkout]"}`).ID
	s.checkouts = map[string]string{"block": block, "classic": fmt.Sprint(classic), "order-pay": block}
	s.t.Cleanup(func() { s.useCheckout("block") })
}

func (s *wooShop) newProduct(quantity int) int {
	return wooRest[struct{ ID int }](s, http.MethodPost, "/wc/v3/products", fmt.Sprintf(
		`{"name": "Под игото", "regular_price": "22.80", "virtual": true, "manage_stock": true, "stock_quantity": %d}`,
		quantity)).ID
}

// useCheckout makes a kind of checkout the shop's, and returns its address.
func (s *wooShop) useCheckout(kind string) string {
	s.put(wooCheckoutSetting, fmt.Sprintf(`{"value": %q}`, s.checkouts[kind]))
	return s.url + "/?page_id=" + s.checkouts[kind]
}

func (s *wooShop) inStock() int {
	return wooRest[struct {
		Quantity int `json:"stock_quantity"`
	}](s, http.MethodGet, fmt.Sprintf("/wc/v3/products/%d", s.product), "").Quantity
}

// configure fills in fields of the settings page, given as name, value, name, value, and presses a button.
func (s *wooShop) configure(button string, fields ...string) string {
	s.visit(wooSettingsPage)
	for i := 0; i < len(fields); i += 2 {
		wooFill(s.owner, fmt.Sprintf(`[name$="%s"]`, fields[i]), fields[i+1])
	}
	wooSubmit(s.owner, cmp.Or(button, ".woocommerce-save-button"))
	return s.owner.Text("#wpbody")
}

// wooOrder is an order as the REST API has it.
type wooOrder struct {
	ID          int
	Status      string
	Total       string
	Transaction string `json:"transaction_id"`
	Method      string `json:"payment_method"`
	PayURL      string `json:"payment_url"`
}

func (s *wooShop) order(id int) wooOrder {
	return wooRest[wooOrder](s, http.MethodGet, fmt.Sprintf("/wc/v3/orders/%d", id), "")
}

func (s *wooShop) latestOrder() wooOrder {
	return wooRest[[]wooOrder](s, http.MethodGet, "/wc/v3/orders&orderby=id&per_page=1", "")[0]
}

func (s *wooShop) visitOrder(id int) {
	s.visit(fmt.Sprintf("/wp-admin/post.php?action=edit&post=%d", id))
}

func (s *wooShop) edit(id int, body string) { s.put(fmt.Sprintf("/wc/v3/orders/%d", id), body) }

func (s *wooShop) notes(id int) string {
	route := fmt.Sprintf("/wc/v3/orders/%d/notes", id)
	return fmt.Sprint(wooRest[[]struct{ Note string }](s, http.MethodGet, route, ""))
}

// await waits for a note, and then wants the order in a status.
func (s *wooShop) await(id int, note, status string) {
	s.t.Helper()
	rig.Eventually(s.t, "the note "+note, func() bool { return strings.Contains(s.notes(id), note) })
	if got := s.order(id).Status; got != status {
		s.t.Fatalf("order %d is %s, want %s\n%s", id, got, status, s.notes(id))
	}
}

// mail is all that the shop has sent, if that is kept in a file.
func (s *wooShop) mail() string {
	mail, err := os.ReadFile(s.mailFile)
	if !os.IsNotExist(err) {
		rig.Must(s.t, err)
	}
	return string(mail)
}

// wantMail checks the shop's e-mail, if it is kept in a file.
func (s *wooShop) wantMail(wanted ...string) {
	s.t.Helper()
	if s.mailFile == "" {
		s.t.Log("e-mail was not checked: no file is named for it")
		return
	}
	for _, want := range wanted {
		if !strings.Contains(s.mail(), want) {
			s.t.Errorf("no e-mail has %q", want)
		}
	}
}

// wantAlert finds an alert in the admin pages and in the e-mail, and dismisses it.
func (s *wooShop) wantAlert(text string) {
	s.t.Helper()
	s.visit("/wp-admin/plugins.php")
	wooWant(s.t, s.owner.Text(".caddy-epay-alert"), text)
	s.wantMail(text)
	s.owner.Screenshot("woocommerce-alert")
	wooSubmit(s.owner, ".caddy-epay-dismiss")
	wooWant(s.t, s.owner.Text("#wpbody"), "!needs your attention")
}

// api calls Caddy's API with the shop's key.
func (s *wooShop) api(status int, method, route, body string) (result wooFields) {
	s.t.Helper()
	reply := rig.Do(s.t, status, method, s.caddy.base+"/v1"+route, body, "Authorization", "Bearer "+s.caddy.apiKey)
	rig.Must(s.t, json.Unmarshal([]byte(reply.Body), &result))
	return result
}

// latestPayment is Caddy's newest payment, as its API has it.
func (s *wooShop) latestPayment() wooFields {
	return s.api(http.StatusOK, http.MethodGet, "/payments?limit=1", "")["data"].([]any)[0].(wooFields)
}

func (s *wooShop) latestInvoice() string { return fmt.Sprint(s.latestPayment()["invoice"]) }

// wantPayment checks one field of a payment in Caddy.
func (s *wooShop) wantPayment(invoice, field, want string) {
	s.t.Helper()
	if got := s.api(http.StatusOK, http.MethodGet, "/payments/"+invoice, "")[field]; got != want {
		s.t.Fatalf("the %s of invoice %s is %v, want %s", field, invoice, got, want)
	}
}
