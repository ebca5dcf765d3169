package platforms

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

const (
	wooCard    = "caddy_epay_card"
	wooAccount = "caddy_epay"
	wooCode    = "caddy_epay_easypay"
)

// wooBuyer is a guest with a phone, at the "block" or "classic" checkout or on the "order-pay" page.
type wooBuyer struct {
	*rig.Browser
	shop *wooShop
	kind string
	page string
	// total is what the sandbox should ask for.
	total string
}

// newBuyer returns a guest who has only to choose a method.
func (s *wooShop) newBuyer(kind string) *wooBuyer {
	b := &wooBuyer{Browser: s.guest, shop: s, kind: kind, page: s.useCheckout(kind), total: "22.80 EUR"}
	b.forgetSession()
	if kind == "order-pay" {
		b.page = wooRest[wooOrder](s, http.MethodPost, "/wc/v3/orders", fmt.Sprintf(
			`{"billing": {"email": "buyer@shop.example"}, "line_items": [{"product_id": %d}]}`, s.product)).PayURL
		wooOpen(b.Browser, b.page)
		return b
	}
	wooOpen(b.Browser, fmt.Sprint(s.url, "/?wc-ajax=get_refreshed_fragments&add-to-cart=", s.product))
	b.openCheckout()
	return b
}

// forgetSession makes the buyer a stranger to the shop.
func (b *wooBuyer) forgetSession() {
	wooOpen(b.Browser, "about:blank")
	_, err := chromedp.Call(b.Context, network.ClearBrowserCookies, cdp.Empty{})
	rig.Must(b.shop.t, err)
}

// openCheckout goes to the checkout and fills it in.
func (b *wooBuyer) openCheckout() {
	wooOpen(b.Browser, b.page)
	prefix := map[string]string{"block": "#billing-", "classic": "#billing_"}[b.kind]
	for _, field := range [][2]string{
		{"first_name", "Иван"}, {"last_name", "Вазов"}, {"address_1", "ул. Раковски 10"},
		{"city", "София"}, {"state", "BG-22"}, {"postcode", "1000"}, {"phone", "0888000000"},
	} {
		wooFill(b.Browser, prefix+field[0], field[1])
	}
	wooFill(b.Browser, "#email, #billing_email", "buyer@shop.example")
}

// place chooses a method and presses the checkout's button.
func (b *wooBuyer) place(method string) {
	radio := fmt.Sprintf(`input[type="radio"][value=%q]`, method)
	b.Text(radio)
	// The checkouts redraw themselves, so a click is aimed at an element and not at a place.
	rig.Eventually(b.shop.t, "the checkout to take the order", func() bool {
		return rig.Eval[bool](b.Browser, fmt.Sprintf(`(() => {
			const radio = document.querySelector(%q);
			const button = document.querySelector("#place_order, .wc-block-components-checkout-place-order-button");
			if (!radio.checked) return radio.click(), false;
			if (button.disabled || button.ariaDisabled === "true" || window.jQuery?.active) return false;
			return button.click(), true;
		})()`, radio))
	})
}

// goToEpay places the order and returns it, with the invoice that the sandbox shows.
func (b *wooBuyer) goToEpay(method string) (order int, invoice string) {
	b.place(method)
	wooWant(b.shop.t, b.Text("#sandbox"), b.total)
	return b.shop.latestOrder().ID, b.Text("#sandbox .invoice dd")
}

// getCode places the order and returns it, with the code on the thank-you page.
func (b *wooBuyer) getCode() (order int, code string) {
	b.place(wooCode)
	code = strings.TrimSpace(b.Text(".caddy-epay-code strong"))
	return b.shop.latestOrder().ID, code
}

// press presses "pay", "deny" or "expire" in the sandbox.
func (b *wooBuyer) press(action string) {
	wooSubmit(b.Browser, fmt.Sprintf(`#sandbox button[value=%q]`, action))
}

func (b *wooBuyer) atDesk(code, action string) {
	wooOpen(b.Browser, b.shop.caddy.base+"/sandbox/desk?code="+code)
	b.press(action)
}

// cart calls a route of the Store API's cart as the buyer, and returns the answer. With a body it is a POST.
func (b *wooBuyer) cart(route, body string) string {
	return rig.Eval[string](b.Browser, fmt.Sprintf(`((cart, route, body) => {
		const read = new XMLHttpRequest, write = new XMLHttpRequest;
		read.open("GET", cart, false);
		read.send();
		if (!body) return read.responseText;
		write.open("POST", cart + route, false);
		write.setRequestHeader("Content-Type", "application/json");
		write.setRequestHeader("Nonce", read.getResponseHeader("Nonce"));
		write.send(body);
		return write.responseText;
	})(%q, %q, %q)`, b.shop.url+"/?rest_route=/wc/store/v1/cart", route, body))
}

func (b *wooBuyer) itemsInCart() int {
	var cart struct {
		Items int `json:"items_count"`
	}
	rig.Must(b.shop.t, json.Unmarshal([]byte(b.cart("", "")), &cart))
	return cart.Items
}

// follow opens the address of a link.
func (b *wooBuyer) follow(link string) {
	b.Text(link)
	wooOpen(b.Browser, rig.Eval[string](b.Browser, fmt.Sprintf(`document.querySelector(%q).href`, link)))
}
