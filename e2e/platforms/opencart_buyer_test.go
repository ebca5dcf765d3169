package platforms

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// An opencartBuyer is a guest with the sample shop's iPhone in the cart.
type opencartBuyer struct {
	opencartTab
	shop *opencartShop
}

func (shop *opencartShop) newBuyer(t *testing.T) opencartBuyer {
	buyer := opencartBuyer{opencartBrowser(t), shop}
	buyer.open("product/product&product_id=40", "#button-cart")
	buyer.press("#button-cart")
	buyer.Text(".alert-success")
	return buyer
}

func (buyer opencartBuyer) open(route, selector string) {
	buyer.t.Helper()
	buyer.visit(buyer.shop.url+"/index.php?language=en-gb&route="+route, selector)
}

// reachMethods goes through the checkout until it lists the ways to pay.
func (buyer opencartBuyer) reachMethods() {
	buyer.t.Helper()
	buyer.open("checkout/checkout", "#content")
	person, address := "payment-", "payment-"
	if buyer.shop.version == 3 {
		buyer.press(`input[name=account][value=guest]`)
		buyer.press("#button-account")
		buyer.fill("payment-telephone", "0881234567")
	} else {
		person, address = "", "shipping-"
		buyer.press("#input-guest")
	}
	buyer.fill(person+"firstname", "Иван", person+"lastname", "Купувачов", person+"email", "buyer@example.com",
		address+"address-1", "ул. Примерна 1", address+"city", "София", address+"postcode", "1000",
		address+"country", "33", address+"zone", "498")
	if buyer.shop.version == 3 {
		buyer.press("#button-guest")
		buyer.press("#button-shipping-method")
		buyer.settle("#button-payment-method")
		buyer.run(`$("#collapse-payment-method input[name=agree]").prop("checked", true)`)
		return
	}
	buyer.press("#button-register")
	buyer.press("#button-shipping-methods")
	buyer.press("#modal-shipping input[type=radio]")
	buyer.press("#button-shipping-method")
	buyer.press("#button-payment-methods")
	buyer.settle("#button-payment-method")
}

func (buyer opencartBuyer) radio(method string) string {
	code := buyer.shop.pick(strings.TrimSuffix("caddy_epay_"+method, "_epay"), "caddy_epay."+method)
	if method == "cod" {
		code = buyer.shop.pick("cod", "cod.cod")
	}
	return fmt.Sprintf(`input[name=payment_method][value=%q]`, code)
}

// choose leaves the buyer at the confirm button.
func (buyer opencartBuyer) choose(method string) {
	buyer.t.Helper()
	buyer.reachMethods()
	buyer.pickMethod(method)
}

func (buyer opencartBuyer) pickMethod(method string) {
	buyer.t.Helper()
	buyer.press(buyer.radio(method))
	buyer.press("#button-payment-method")
	buyer.settle("#button-confirm")
}

// goToEpay returns the payment that the sandbox's page is for.
func (buyer opencartBuyer) goToEpay(method string) opencartPayment {
	buyer.t.Helper()
	buyer.choose(method)
	buyer.press("#button-confirm")
	return buyer.shop.payment(buyer.t, buyer.Text("#sandbox .invoice dd"))
}

// getCode returns the payment whose code the thank-you page shows.
func (buyer opencartBuyer) getCode() opencartPayment {
	buyer.t.Helper()
	buyer.choose("easypay")
	buyer.press("#button-confirm")
	buyer.wantOutcome("code")
	payment := buyer.shop.newestPayment(buyer.t)
	if shown := buyer.Text("#caddy-epay-code"); len(shown) != 10 || shown != payment.text("code") {
		buyer.t.Fatalf("the page shows the code %q for %v", shown, payment)
	}
	return payment
}

func (buyer opencartBuyer) answer(action string) {
	buyer.Click(`#sandbox button[value="` + action + `"]`)
}

func (buyer opencartBuyer) answerAtDesk(payment opencartPayment, action string) {
	buyer.visit(buyer.shop.caddyURL+"/epay/sandbox/desk?lang=en&code="+payment.text("code"), "#sandbox")
	buyer.submit(`#sandbox button[value="`+action+`"]`, "#sandbox")
}

func (buyer opencartBuyer) wantOutcome(want string) {
	buyer.t.Helper()
	buyer.settle("#caddy-epay-result")
	if got := rig.Eval[string](buyer.Browser, `$("#caddy-epay-result").data("outcome")`); got != want {
		buyer.t.Fatalf("the buyer is told %q, want %q", got, want)
	}
}

func (buyer opencartBuyer) wantCart(full bool) {
	buyer.t.Helper()
	buyer.open("checkout/cart", "#content")
	if got := strings.Contains(buyer.Text("#content"), "iPhone"); got != full {
		buyer.t.Fatalf("the cart has the product: %t, want %t", got, full)
	}
}

// An opencartPayment is a payment as Caddy's API gives it.
type opencartPayment map[string]any

func (payment opencartPayment) text(field string) string {
	value, _ := payment[field].(string)
	return value
}

func (payment opencartPayment) orderID() string {
	id, _, _ := strings.Cut(payment.text("order"), "-")
	return id
}

func (shop *opencartShop) get(t *testing.T, path string, answer any) {
	t.Helper()
	reply := rig.Do(t, http.StatusOK, http.MethodGet, shop.caddyURL+"/epay/v1/"+path, "",
		"Authorization", "Bearer "+shop.apiKey)
	rig.Must(t, json.Unmarshal([]byte(reply.Body), answer))
}

func (shop *opencartShop) payment(t *testing.T, invoice string) (payment opencartPayment) {
	t.Helper()
	shop.get(t, "payments/"+invoice, &payment)
	return payment
}

func (shop *opencartShop) newestPayment(t *testing.T) opencartPayment {
	t.Helper()
	var page struct{ Data []opencartPayment }
	shop.get(t, "payments?limit=1", &page)
	return page.Data[0]
}

func (shop *opencartShop) wantPayment(t *testing.T, payment opencartPayment, status string) {
	t.Helper()
	if got := shop.payment(t, payment.text("invoice")).text("status"); got != status {
		t.Fatalf("the payment is %s, want %s", got, status)
	}
}

// event is one that the sandbox cannot be made to send: the payment with a status, and any other changes.
func (payment opencartPayment) event(t *testing.T, status string, changes opencartPayment) string {
	data := maps.Clone(payment)
	maps.Copy(data, opencartPayment{"status": status, "order_status": status, "paid_amount": payment["amount"]})
	maps.Copy(data, changes)
	body, err := json.Marshal(map[string]any{"id": "evt_" + rand.Text(), "type": "payment." + status, "data": data})
	rig.Must(t, err)
	return string(body)
}

func (shop *opencartShop) post(event, secret string) (rig.Reply, error) {
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(secret, "whsec_"))
	if err != nil {
		return rig.Reply{}, err
	}
	now := strconv.FormatInt(time.Now().Unix(), 10)
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte("test." + now + "." + event))
	return rig.Try(http.MethodPost, shop.url+"/index.php?route="+shop.route(shop.extension(), "webhook"), event,
		"Content-Type", "application/json", "webhook-id", "test", "webhook-timestamp", now,
		"webhook-signature", "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
}

// deliver may run in any goroutine.
func (shop *opencartShop) deliver(t *testing.T, event string) {
	t.Helper()
	reply, err := shop.post(event, shop.webhookSecret)
	if err != nil || reply.Status != http.StatusOK || !json.Valid([]byte(reply.Body)) {
		t.Errorf("the event was not acknowledged: %v %d %s", err, reply.Status, reply.Body)
	}
}

// wantMail looks for a message with all the parts, if the shop's mail is saved to a folder.
func (shop *opencartShop) wantMail(parts ...string) {
	t := shop.admin.t
	t.Helper()
	if shop.env("MAIL") == "" {
		t.Log("no folder of the shop's mail was given, so the e-mail is not checked")
		return
	}
	files, err := filepath.Glob(filepath.Join(shop.env("MAIL"), "*"))
	rig.Must(t, err)
	encoded := regexp.MustCompile(`base64\r?\n\r?\n([A-Za-z0-9+/=\r\n]+)`)
	for _, file := range files {
		raw, err := os.ReadFile(file)
		rig.Must(t, err)
		text := string(raw)
		for _, match := range encoded.FindAllStringSubmatch(text, -1) {
			decoded, err := base64.StdEncoding.DecodeString(match[1])
			rig.Must(t, err)
			text += string(decoded)
		}
		if !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(text, part) }) {
			return
		}
	}
	t.Fatalf("no e-mail has %q", parts)
}
