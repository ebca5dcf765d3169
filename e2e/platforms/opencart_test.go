package platforms

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

const opencartOtherSecret = "whsec_c29tZSBvdGhlciB3ZWJob29rIHNlY3JldCBoZXJlISE="

// forEachOpenCart runs a test on the installed shop of each version.
func forEachOpenCart(t *testing.T, test func(*testing.T, *opencartShop)) {
	for _, version := range []int{3, 4} {
		t.Run(fmt.Sprint(version), func(t *testing.T) {
			shop := &opencartShop{
				version: version, apiKey: os.Getenv("EPAY_API_KEY"), webhookSecret: os.Getenv("EPAY_WEBHOOK_SECRET"),
			}
			shop.url = strings.TrimSuffix(shop.env("URL"), "/")
			shop.caddyURL = shop.url
			if shop.url == "" {
				t.Skipf("no installed shop: set EPAY_OPENCART%d_URL, _USER and _PASSWORD", version)
			}
			test(t, shop)
		})
	}
}

// TestOpenCart changes the shop's settings and places orders: extensions/README.md says what it needs.
func TestOpenCart(t *testing.T) {
	forEachOpenCart(t, func(t *testing.T, shop *opencartShop) {
		step := func(name string, test func(*testing.T)) bool {
			return t.Run(name, func(t *testing.T) {
				shop.logIn(t)
				test(t)
			})
		}
		if !step("install", shop.testInstall) {
			return
		}
		step("settings", shop.testSettings)
		step("geo_zone", shop.testGeoZone)
		step("card", shop.testCard)
		step("code", shop.testCode)
		step("refused_then_paid", shop.testRefusedThenPaid)
		step("turned_back", shop.testTurnedBack)
		step("checkout_drawn_again", shop.testCheckoutDrawnAgain)
		step("canceled_by_the_owner", shop.testCanceledByTheOwner)
		step("edited_by_the_owner", shop.testEditedByTheOwner)
		step("deleted_by_the_owner", shop.testDeletedByTheOwner)
		if shop.version == 4 { // OpenCart 3 makes a new order instead of rewriting one.
			step("other_method_meanwhile", shop.testOtherMethodMeanwhile)
		}
		step("cash_then_paid", shop.testCashThenPaid)
		step("paid_then_cash", shop.testPaidThenCash)
		step("paid_in_both_tabs", shop.testPaidInBothTabs)
		step("moved_on_by_hand", shop.testMovedOnByHand)
		step("wrong_secret", shop.testWrongSecret)
		step("code_expires", shop.testCodeExpires)
		step("odd_events", shop.testOddEvents)
		step("api_away", shop.testAPIAway)
		step("cancel_is_retried", shop.testCancelIsRetried)
		step("upgrade", shop.testUpgrade)
		step("refund", shop.testRefund)
		step("caddy_elsewhere", shop.testCaddyElsewhere)
		step("copy", shop.testCopy)
		step("move", shop.testMove)
		step("maintenance", shop.testMaintenance)
		step("shop_down", shop.testShopDown)
	})
}

// firstSettings are the fields that the manual has the owner fill in.
func (shop *opencartShop) firstSettings() []string {
	return []string{
		"status", "1", "environment", "sandbox", "merchant", rig.MIN,
		"api_key", shop.apiKey, "webhook_secret", shop.webhookSecret,
	}
}

func (shop *opencartShop) testInstall(t *testing.T) {
	shop.install(opencartZips(t, rig.Root(t)))
	shop.wantConnection(shop.firstSettings()...)
	shop.admin.want(shop.admin.Text("#caddy-epay-messages"), "Test mode")
	shop.admin.want(shop.admin.value("notification_url"), shop.url+"/epay/notify")
	shop.admin.want(shop.admin.content("#input-block"), "/index.php?route="+shop.route(shop.extension(), "webhook"))
	page := rig.Eval[string](shop.admin.Browser, "document.documentElement.outerHTML")
	if strings.Contains(page, shop.apiKey) || strings.Contains(page, shop.webhookSecret) {
		t.Error("the settings page shows a secret")
	}
	shop.screenshot(shop.admin, "settings")
}

func (shop *opencartShop) testSettings(t *testing.T) {
	admin := shop.admin
	admin.want(shop.configure("#button-save", "code_hours", "721", "awaiting_status_id", "2"), "Nothing was saved")
	admin.want(admin.Text("#error-code_hours"), "from 1 to 720")
	admin.want(admin.Text("#error-awaiting_status_id"), "cannot have the paid status")

	title := `Карта <b>"A&B"</b>`
	shop.override("card_title", title, "")
	shop.override("epay_status", "0", "1")
	buyer := shop.newBuyer(t)
	buyer.reachMethods()
	shop.screenshot(buyer.opencartTab, "methods")
	buyer.want(buyer.Text("body"), title, "EasyPay code")
	if buyer.has(buyer.radio("epay")) {
		t.Error("a method that is switched off is offered")
	}

	buyer.run(`window.left = true; $("#form-currency").find("[name=GBP], [data-code=GBP], [href=GBP]")[0].click()`)
	buyer.settle("#content")
	buyer.reachMethods()
	if buyer.has(buyer.radio("card")) || !buyer.has(buyer.radio("cod")) {
		t.Error("in pounds, the card is offered or cash on delivery is not")
	}
}

func (shop *opencartShop) testGeoZone(t *testing.T) {
	const sampleZoneOfTheUK = "3"
	shop.override("geo_zone_id", sampleZoneOfTheUK, "0")
	buyer := shop.newBuyer(t)
	buyer.reachMethods()
	if buyer.has(buyer.radio("card")) || !buyer.has(buyer.radio("cod")) {
		t.Error("outside the zone, the card is offered or cash on delivery is not")
	}
}

func (shop *opencartShop) testCard(t *testing.T) {
	buyer := shop.newBuyer(t)
	buyer.choose("card")
	buyer.want(buyer.Text("#caddy-epay-confirm"), "Test mode")
	shop.screenshot(buyer.opencartTab, "confirm")
	total := buyer.content(shop.pick("#collapse-checkout-confirm", "#checkout-confirm") + " tfoot td:last")
	buyer.press("#button-confirm")
	payment := shop.payment(t, buyer.Text("#sandbox .invoice dd"))
	buyer.want(total, payment.text("amount"))
	shop.wantStatus(payment.orderID(), "")

	buyer.answer("pay")
	buyer.wantOutcome("paid")
	shop.screenshot(buyer.opencartTab, "paid")
	buyer.wantCart(false)
	shop.wantStatus(payment.orderID(), "Processing")
	shop.awaitNote(payment.orderID(), "Paid through ePay: "+payment.text("amount"))
}

func (shop *opencartShop) testCode(t *testing.T) {
	buyer := shop.newBuyer(t)
	payment := buyer.getCode()
	page := buyer.Location()
	shop.screenshot(buyer.opencartTab, "code")
	buyer.wantCart(false)
	shop.wantMail(payment.text("code"), "Bulgarian time")
	shop.wantStatus(payment.orderID(), "Pending")
	shop.awaitNote(payment.orderID(), payment.text("code"))
	shop.admin.want(shop.admin.Text("#history"), payment.text("code"))

	// Neither the end of an older attempt nor a note of the owner's may end this one.
	shop.deliver(t, payment.event(t, "expired", opencartPayment{"invoice": "1"}))
	shop.setStatus(payment.orderID(), "Pending")
	shop.wantStatus(payment.orderID(), "Pending")
	shop.wantPayment(t, payment, "pending")

	buyer.answerAtDesk(payment, "pay")
	shop.awaitNote(payment.orderID(), "Paid by invoice")
	shop.admin.press(`a[href="#tab-caddy_epay"]`)
	shop.screenshot(shop.admin, "order")
	shop.wantStatus(payment.orderID(), "Processing")
	buyer.visit(page, "#content")
	buyer.wantOutcome("paid")
}

func (shop *opencartShop) testRefusedThenPaid(t *testing.T) {
	buyer := shop.newBuyer(t)
	first := buyer.goToEpay("epay")
	buyer.answer("deny")
	buyer.wantOutcome("turned_back")
	shop.screenshot(buyer.opencartTab, "refused")
	shop.awaitNote(first.orderID(), "refused at ePay")
	shop.wantStatus(first.orderID(), "")
	buyer.wantCart(true)

	second := buyer.goToEpay("card")
	buyer.answer("pay")
	buyer.wantOutcome("paid")
	shop.wantStatus(second.orderID(), "Processing")
}

func (shop *opencartShop) testTurnedBack(t *testing.T) {
	buyer := shop.newBuyer(t)
	first := buyer.goToEpay("card")
	buyer.open("checkout/success", "#content")
	buyer.wantOutcome("awaiting")
	buyer.wantCart(true)

	second := buyer.goToEpay("epay")
	shop.wantPayment(t, first, "canceled")
	buyer.Click("#back")
	buyer.wantOutcome("turned_back")

	buyer.choose("cod")
	buyer.submit("#button-confirm", "#common-success")
	if buyer.has("#caddy-epay-result") {
		t.Error("the thank-you page of cash on delivery speaks of ePay")
	}
	shop.wantPayment(t, second, "canceled")
}

// OpenCart 4.1.0.0 to 4.1.0.3 void an order each time that they draw the checkout again.
func (shop *opencartShop) testCheckoutDrawnAgain(t *testing.T) {
	buyer := shop.newBuyer(t)
	buyer.choose("cod")
	first := buyer.goToEpay("card")
	buyer.choose("easypay")
	shop.wantStatus(first.orderID(), "")

	buyer.press("#button-confirm")
	buyer.wantOutcome("code")
	second := shop.newestPayment(t)
	shop.wantPayment(t, first, "canceled")
	shop.wantPayment(t, second, "pending")
	shop.wantStatus(second.orderID(), "Pending")
	shop.wantMail(second.text("code"))
}

func (shop *opencartShop) testOtherMethodMeanwhile(t *testing.T) {
	buyer := shop.newBuyer(t)
	payment := buyer.goToEpay("card")
	buyer.otherTab().pickMethod("cod")

	buyer.run(`document.querySelector("#sandbox button[value=pay]").click()`)
	shop.awaitNote(payment.orderID(), "Paid through ePay")
	shop.wantAlert("Do not collect the money again")
}

func (shop *opencartShop) testCodeExpires(t *testing.T) {
	buyer := shop.newBuyer(t)
	payment := buyer.getCode()
	page := buyer.Location()
	buyer.answerAtDesk(payment, "expire")
	shop.awaitNote(payment.orderID(), "expired unpaid")
	shop.wantStatus(payment.orderID(), "Canceled")
	buyer.visit(page, "#content")
	buyer.wantOutcome("canceled")
}

func (shop *opencartShop) testOddEvents(t *testing.T) {
	payment := shop.newBuyer(t).goToEpay("card")
	id, invoice := payment.orderID(), payment.text("invoice")

	reply, err := shop.post(payment.event(t, "paid", nil), opencartOtherSecret)
	if err != nil || reply.Status != http.StatusUnauthorized {
		t.Errorf("an event with another secret got %d, %v", reply.Status, err)
	}
	shop.deliver(t, payment.event(t, "paid", opencartPayment{"environment": "demo"}))
	shop.wantAlert("another environment", invoice)
	stray := payment.event(t, "paid", opencartPayment{"order": id + "-0123456789"})
	shop.deliver(t, stray)
	shop.deliver(t, stray)
	shop.open("sale/order", "#caddy-epay-banner form")
	if banner := shop.admin.content("#caddy-epay-banner"); strings.Count(banner, "matches no order") != 1 {
		t.Errorf("one event sent twice left the alerts %s", banner)
	}
	shop.wantAlert("matches no order", invoice)
	// A refund's payment has the status "paid", but only the event payment.paid may mark an order paid.
	shop.deliver(t, strings.Replace(payment.event(t, "paid", opencartPayment{"invoice": "5"}), ".paid", ".refunded", 1))
	shop.awaitNote(id, "refund of ePay invoice 5")
	shop.wantStatus(id, "")

	shop.deliver(t, payment.event(t, "paid", opencartPayment{"invoice": "2", "amount": "1.00", "paid_amount": "1.00"}))
	shop.wantStatus(id, "Payment Under Review")
	shop.openOrder(id)
	shop.admin.want(shop.admin.Text("#caddy-epay-banner"), "NOT marked paid", "Test mode")
	shop.screenshot(shop.admin, "alert")
	shop.wantAlert("but the total of the order is " + payment.text("amount"))
	shop.wantPayment(t, payment, "canceled")
	shop.deliver(t, payment.event(t, "paid", opencartPayment{"invoice": "3", "paid_amount": "1.00"}))
	shop.wantAlert("instead of " + payment.text("amount"))
	shop.wantStatus(id, "Payment Under Review")

	var group sync.WaitGroup
	paid := payment.event(t, "paid", nil)
	for range 4 {
		group.Go(func() { shop.deliver(t, paid) })
	}
	group.Wait()
	notes := shop.awaitNote(id, "Paid through ePay")
	if strings.Count(notes, "Paid through ePay") != 1 || strings.Count(notes, "came again") != 3 {
		t.Errorf("one event sent four times at once left the notes %s", notes)
	}
	shop.deliver(t, payment.event(t, "paid", opencartPayment{"invoice": "4", "duplicate": true}))
	shop.wantAlert("already paid", "invoice 4")
	shop.deliver(t, payment.event(t, "expired", nil))
	shop.wantStatus(id, "Processing")
}

func (shop *opencartShop) testAPIAway(t *testing.T) {
	gone := httptest.NewServer(http.NotFoundHandler())
	gone.Close()
	shop.override("address", gone.URL, shop.url+"/epay")
	shop.admin.want(shop.configure("#button-test"), "cannot reach Caddy")
	buyer := shop.newBuyer(t)
	buyer.choose("card")
	buyer.press("#button-confirm")
	buyer.WaitText("#caddy-epay-error", "you have not been charged")
	shop.screenshot(buyer.opencartTab, "api-away")

	shop.configure("#button-save", "address", shop.url)
	buyer.press("#button-confirm")
	buyer.answer("pay")
	buyer.wantOutcome("paid")
}

func (shop *opencartShop) testMaintenance(t *testing.T) {
	buyer := shop.newBuyer(t)
	payment := buyer.getCode()
	shop.setMaintenance(true)
	defer shop.setMaintenance(false)
	rig.Do(t, http.StatusServiceUnavailable, http.MethodGet, shop.url+"/index.php", "")
	buyer.answerAtDesk(payment, "pay")
	shop.awaitNote(payment.orderID(), "Paid through ePay")
	shop.wantStatus(payment.orderID(), "Processing")
}

func (shop *opencartShop) testShopDown(t *testing.T) {
	if shop.env("STOP") == "" {
		t.Skipf("no installed shop that can be stopped: set EPAY_OPENCART%d_STOP and _START", shop.version)
	}
	control := func(name string) { rig.Must(t, exec.Command("sh", "-c", shop.env(name)).Run()) }
	buyer := shop.newBuyer(t)
	payment := buyer.goToEpay("card")
	func() {
		control("STOP")
		defer control("START")
		buyer.run(`document.querySelector("#sandbox button[value=pay]").click()`)
		rig.Eventually(t, "Caddy to have the payment", func() bool {
			return shop.payment(t, payment.text("invoice")).text("status") == "paid"
		})
		rig.Do(t, http.StatusBadGateway, http.MethodGet, shop.url+"/index.php", "")
		buyer.Open("about:blank")
	}()
	shop.awaitNote(payment.orderID(), "Paid through ePay")
	shop.wantStatus(payment.orderID(), "Processing")

	// This buyer never saw a thank-you page, and still has the cart.
	buyer.choose("card")
	buyer.press("#button-confirm")
	buyer.wantOutcome("paid")
	buyer.wantCart(false)
}
