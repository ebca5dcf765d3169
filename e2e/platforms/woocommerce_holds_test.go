package platforms

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// wooCoupon takes 5.00 off, and can be used once.
type wooCoupon struct {
	ID   int
	Code string
	Uses int `json:"usage_count"`
}

// newBuyerWithCoupon returns a guest at the checkout who has entered a new coupon.
func (s *wooShop) newBuyerWithCoupon(kind string) (*wooBuyer, wooCoupon) {
	coupon := wooRest[wooCoupon](s, http.MethodPost, "/wc/v3/coupons", fmt.Sprintf(
		`{"code": %q, "amount": "5.00", "usage_limit": 1, "usage_limit_per_user": 1}`, strings.ToLower(rand.Text())))
	b := s.newBuyer(kind)
	wooWant(s.t, b.cart("/apply-coupon", fmt.Sprintf(`{"code": %q}`, coupon.Code)), `"total_price":"1780"`)
	b.total = "17.80 EUR"
	b.openCheckout()
	return b, coupon
}

func (s *wooShop) wantUsedOnce(coupon wooCoupon) {
	s.t.Helper()
	if uses := wooRest[wooCoupon](s, http.MethodGet, fmt.Sprint("/wc/v3/coupons/", coupon.ID), "").Uses; uses != 1 {
		s.t.Errorf("the coupon is used %d times", uses)
	}
}

// useLastItem makes the shop's product one of which a single item is left, until the test ends.
func (s *wooShop) useLastItem() {
	usual := s.product
	s.product = s.newProduct(1)
	s.t.Cleanup(func() { s.product = usual })
}

func wooCouponKept(t *testing.T, s *wooShop, kind string) {
	b, coupon := s.newBuyerWithCoupon(kind)
	id, _ := b.goToEpay(wooCard)
	b.Click("#back")
	b.WaitText("body", "The payment was not completed")
	s.wantUsedOnce(coupon)
	b.goToEpay(wooAccount)
	// The browser's own Back button passes none of our addresses.
	b.openCheckout()
	s.wantUsedOnce(coupon)
	if again, _ := b.goToEpay(wooCard); again != id {
		t.Fatalf("order %d was tried again as order %d", id, again)
	}
	atEpay := b.NewTab()
	wooOpen(atEpay, fmt.Sprint(s.latestPayment()["checkout_url"]))
	atEpay.Text("#sandbox")

	other := s.newBuyer(kind)
	wooWant(t, other.cart("/apply-coupon", fmt.Sprintf(`{"code": %q}`, coupon.Code)), "Usage limit")
	rig.Eval[bool](atEpay, `document.querySelector("#sandbox button[value=pay]").click(), true`)
	s.await(id, "Paid through ePay: 17.80 EUR", "processing")
	s.wantUsedOnce(coupon)
}

func wooCartChanged(t *testing.T, s *wooShop, kind string) {
	usual := s.product
	s.useLastItem()
	b, coupon := s.newBuyerWithCoupon(kind)
	first, invoice := b.goToEpay(wooCard)
	b.Click("#back")
	b.WaitText("body", "The payment was not completed")
	wooWant(t, b.cart("/add-item", fmt.Sprintf(`{"id": %d, "quantity": 1}`, usual)), `"total_price":"4060"`)
	b.total = "40.60 EUR"
	b.openCheckout()
	second, _ := b.goToEpay(wooCard)
	s.await(first, "placed another", "cancelled")
	s.wantPayment(invoice, "status", "canceled")
	b.press("pay")
	s.await(second, "Paid through ePay: 40.60 EUR", "processing")
	s.wantUsedOnce(coupon)
}

func wooLastItem(t *testing.T, s *wooShop) {
	const holdStock = "/wc/v3/settings/products/woocommerce_hold_stock_minutes"
	s.put(holdStock, `{"value": "1"}`)
	defer s.put(holdStock, `{"value": "60"}`)
	s.configure("", "card_settings[lifetime]", "1440")
	defer s.configure("", "card_settings[lifetime]", "60")
	s.useLastItem()
	first := s.newBuyer("block")
	id, invoice := first.goToEpay(wooCard)
	// WooCommerce's own reservation ends after the minute.
	time.Sleep(62 * time.Second)

	first.forgetSession()
	wooOpen(first.Browser, s.url)
	take := fmt.Sprintf(`{"id": %d, "quantity": 1}`, s.product)
	wooWant(t, first.cart("/add-item", take), "not enough stock")
	s.api(http.StatusOK, http.MethodPost, "/payments/"+invoice+"/cancel", "")
	s.await(id, "was canceled", "cancelled")
	wooWant(t, first.cart("/add-item", take), `"items_count":1`)
}
