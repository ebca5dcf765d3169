package platforms

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func (shop *opencartShop) testCanceledByTheOwner(t *testing.T) {
	payment := shop.newBuyer(t).getCode()
	shop.setStatus(payment.orderID(), "Canceled")
	shop.wantPayment(t, payment, "canceled")
	shop.awaitNote(payment.orderID(), "was canceled")
	shop.wantStatus(payment.orderID(), "Canceled")

	shop.deliver(t, payment.event(t, "paid", opencartPayment{"late": true}))
	shop.wantStatus(payment.orderID(), "Processing")
	shop.wantAlert("after the order was canceled", payment.text("invoice"))
}

// editQuantity saves the order through OpenCart's order editor.
func (shop *opencartShop) editQuantity(id string, quantity int) {
	admin := shop.admin
	change := fmt.Sprintf(`$("input[name^=product][name$='[quantity]']").val(%d)`, quantity)
	if shop.version == 4 {
		shop.openOrder(id)
		if admin.has("input[name^=product][name$='[quantity]']") {
			admin.run(change)
		} else {
			shop.addProducts(quantity)
		}
		admin.press("#button-confirm")
		admin.Text("#alert .alert-success")
		return
	}
	shop.open("sale/order/edit&order_id="+id, "#button-customer")
	admin.run(change)
	for _, step := range []string{
		"customer", "cart", "payment-address", "shipping-address", "shipping-method", "payment-method", "save",
	} {
		admin.press("#button-" + step)
	}
	admin.WaitText("#content .alert-success", "modified orders")
}

// addProducts brings the open order up to a quantity in OpenCart 4.0, whose editor has no field for it.
func (shop *opencartShop) addProducts(quantity int) {
	shop.admin.run(fmt.Sprintf(`const missing = %d - $("#order-products tr:first td:eq(2)").text();
		if (missing > 0) {
			$("#input-product-id").val(40);
			$("#input-quantity").val(missing);
			$("#form-product-add").trigger("submit");
		}`, quantity))
}

func (shop *opencartShop) testEditedByTheOwner(t *testing.T) {
	first := shop.newBuyer(t).getCode()
	id := first.orderID()
	shop.editQuantity(id, 2)
	shop.wantPayment(t, first, "canceled")
	second := shop.newestPayment(t)
	if second.orderID() != id || second["amount"] == first["amount"] {
		t.Fatalf("after the edit, the newest payment is %v", second)
	}
	shop.wantMail(second.text("code"), second.text("amount"))
	shop.awaitNote(id, "ended unpaid")
	shop.editQuantity(id, 2)
	shop.wantPayment(t, second, "pending")
	shop.wantStatus(id, "Pending")

	shop.deliver(t, first.event(t, "paid", opencartPayment{"late": true}))
	shop.wantStatus(id, "Payment Under Review")
	shop.wantAlert("but the total of the order is " + second.text("amount"))
	shop.wantPayment(t, second, "canceled")
}

// deleteOrder deletes an order that awaits a code.
func (shop *opencartShop) deleteOrder(id string) {
	shop.wantStatus(id, "Pending")
	shop.admin.run(`window.confirm = () => true`)
	if shop.version == 3 {
		shop.admin.run(`$("#form-order li:last-child a")[0].click()`)
	} else {
		shop.admin.press("#form-order tbody input[type=checkbox]")
		shop.admin.press(`button[formaction*="order.delete"], #button-delete`)
	}
	shop.admin.settle("#form-order")
}

func (shop *opencartShop) testDeletedByTheOwner(t *testing.T) {
	payment := shop.newBuyer(t).getCode()
	shop.deleteOrder(payment.orderID())
	shop.wantPayment(t, payment, "canceled")
	shop.wantStatus(payment.orderID(), "")

	shop.deliver(t, payment.event(t, "paid", opencartPayment{"late": true}))
	shop.wantAlert("matches no order", payment.text("invoice"))
}

// interruptAPI sends the shop's calls through a proxy until the test ends. The proxy fails while the result is true.
func (shop *opencartShop) interruptAPI(t *testing.T) *atomic.Bool {
	target, err := url.Parse(shop.url)
	rig.Must(t, err)
	forward := &httputil.ReverseProxy{Rewrite: func(request *httputil.ProxyRequest) { request.SetURL(target) }}
	isDown := &atomic.Bool{}
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if isDown.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		forward.ServeHTTP(w, r)
	}))
	t.Cleanup(proxy.Close)
	shop.override("address", proxy.URL, shop.url+"/epay")
	return isDown
}

// visitUntilCanceled opens the home page, which is all that a retry needs, until the payment is canceled.
func (shop *opencartShop) visitUntilCanceled(t *testing.T, payment opencartPayment) {
	t.Helper()
	rig.Eventually(t, "the cancel to be tried again", func() bool {
		rig.Do(t, http.StatusOK, http.MethodGet, shop.url+"/index.php", "")
		time.Sleep(time.Second)
		return shop.payment(t, payment.text("invoice")).text("status") == "canceled"
	})
}

func (shop *opencartShop) testCancelIsRetried(t *testing.T) {
	isDown := shop.interruptAPI(t)
	reopened, canceled, deleted := shop.newBuyer(t).getCode(), shop.newBuyer(t).getCode(), shop.newBuyer(t).getCode()
	buyer := shop.newBuyer(t)
	abandoned := buyer.goToEpay("card")
	buyer.choose("cod")

	isDown.Store(true)
	shop.setStatus(reopened.orderID(), "Canceled")
	shop.setStatus(reopened.orderID(), "Pending")
	shop.setStatus(canceled.orderID(), "Canceled")
	shop.admin.want(shop.awaitNote(canceled.orderID(), "could not be canceled"), "HTTP 502")
	shop.admin.want(shop.admin.content("#caddy-epay-banner form"), "could not be canceled")
	shop.wantMail("#"+canceled.orderID(), "could not be canceled")
	shop.deleteOrder(deleted.orderID())
	buyer.submit("#button-confirm", "#common-success")
	unwanted := []opencartPayment{canceled, deleted, abandoned}
	for _, payment := range unwanted {
		shop.wantPayment(t, payment, "pending")
	}

	isDown.Store(false)
	for _, payment := range unwanted {
		shop.visitUntilCanceled(t, payment)
	}
	rig.Eventually(t, "the alerts to go by themselves", func() bool {
		shop.open("sale/order", "#caddy-epay-banner")
		return !strings.Contains(shop.admin.content("#caddy-epay-banner"), "could not be canceled")
	})
	shop.wantPayment(t, reopened, "pending")
	shop.wantStatus(reopened.orderID(), "Pending")
}

func (shop *opencartShop) testRefund(t *testing.T) {
	buyer := shop.newBuyer(t)
	payment := buyer.goToEpay("card")
	buyer.payWithoutReturning()
	id := payment.orderID()
	shop.awaitNote(id, "Paid through ePay")
	shop.setStatus(id, "Shipped")

	refunds := shop.caddyURL + "/epay/v1/payments/" + payment.text("invoice") + "/refunds"
	headers := []string{"Authorization", "Bearer " + shop.apiKey, "Content-Type", "application/json"}
	rig.Do(t, http.StatusCreated, http.MethodPost, refunds, `{"reference": "<b>R1", "amount": "6.00"}`, headers...)
	note := "6.00 " + payment.text("currency") + " (<b>R1)"
	shop.awaitNote(id, note)
	shop.admin.want(shop.admin.Text("#history"), note)
	shop.screenshot(shop.admin, "refund")

	rig.Do(t, http.StatusOK, http.MethodPost, refunds+"/"+url.PathEscape("<b>R1")+"/void", "", headers...)
	notes := shop.awaitNote(id, "was taken back")
	banner := shop.admin.content("#caddy-epay-banner")
	if strings.Count(notes, "Paid through ePay") != 1 || strings.Contains(banner, payment.text("invoice")) {
		t.Errorf("a refund left the notes %s and the alerts %s", notes, banner)
	}
	shop.wantStatus(id, "Shipped")
}
