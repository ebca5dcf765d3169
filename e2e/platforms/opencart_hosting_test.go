package platforms

import (
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// useOwnCaddy sets up a new Caddy on another host with nothing but what the settings page shows.
// It returns the shop as it is then, that Caddy, and its block.
func (shop *opencartShop) useOwnCaddy(t *testing.T) (*opencartShop, *rig.Caddy, string) {
	served := *shop
	served.caddyURL = "http://" + rig.Loopback(rig.FreePort(t))
	shop.open(shop.extension(), "#form-payment")
	shop.admin.fill("place", "elsewhere")
	command, _, _ := strings.Cut(shop.admin.value("keygen"), " | sudo ")
	output, err := exec.Command("sh", "-c", `"$0"`+strings.TrimPrefix(command, "caddy"), rig.Binary(t)).Output()
	rig.Must(t, err)
	variables := strings.Fields(string(output))
	for _, variable := range variables {
		name, value, _ := strings.Cut(variable, "=")
		switch {
		case strings.HasPrefix(name, "EPAY_API_KEY_"):
			served.apiKey = value
		case strings.HasPrefix(name, "EPAY_WEBHOOK_SECRET_"):
			served.webhookSecret = value
		default:
			t.Fatalf("%s is not a name of this shop's own", name)
		}
	}

	shop.admin.want(shop.configure("#button-save", "place", "elsewhere", "address", served.caddyURL,
		"api_key", served.apiKey, "webhook_secret", served.webhookSecret), "are saved")
	block := shop.admin.value("block")
	caddy := rig.NewCaddy(t, block, variables...)
	caddy.Start()
	return &served, caddy, block
}

func (shop *opencartShop) testCaddyElsewhere(t *testing.T) {
	shop.admin.want(shop.configure("#button-save", "place", "elsewhere"), "Nothing was saved")
	shop.admin.want(shop.admin.Text("#error-address"), "must differ from the address of the shop")

	t.Cleanup(func() {
		shop.wantConnection(append(shop.firstSettings(), "place", "here", "address", shop.url+"/epay")...)
	})
	served, caddy, block := shop.useOwnCaddy(t)
	served.wantConnection()
	shop.admin.want(strings.Join(strings.Fields(block), " "), "acknowledge strict", "upstream "+shop.url+"/index.php")
	shop.admin.want(shop.admin.value("notification_url"), served.caddyURL+"/epay/notify")
	shop.screenshot(shop.admin, "elsewhere")

	buyer := served.newBuyer(t)
	payment := buyer.goToEpay("card")
	buyer.answer("pay")
	buyer.wantOutcome("paid")
	shop.wantStatus(payment.orderID(), "Processing")

	// With the shop as public_url, events still come, but buyers would land on the shop's 404.
	rig.Must(t, caddy.Reload(strings.Replace(block, " "+served.caddyURL+"\n", " "+shop.url+"\n", 1)))
	shop.admin.want(shop.configure("#button-test"), "not with the payment page")
}

// newCopy clones the shop's files and database to another address, and logs in there.
func (shop *opencartShop) newCopy(t *testing.T) *opencartShop {
	if shop.env("COPY") == "" {
		t.Skipf("no installed shop that can be copied: set EPAY_OPENCART%d_COPY and _COPY_URL", shop.version)
	}
	opencartCommand(t, "sh", "-c", shop.env("COPY"))
	clone := *shop
	clone.url = strings.TrimSuffix(shop.env("COPY_URL"), "/")
	clone.logIn(t)
	return &clone
}

func (shop *opencartShop) wantCopyNotice() {
	shop.admin.t.Helper()
	shop.open("common/dashboard", "#caddy-epay-banner")
	shop.admin.want(shop.admin.Text("#caddy-epay-banner"), "It may be a copy")
}

func (shop *opencartShop) testCopy(t *testing.T) {
	canceled, edited, deleted := shop.newBuyer(t).getCode(), shop.newBuyer(t).getCode(), shop.newBuyer(t).getCode()
	clone := shop.newCopy(t)
	clone.wantCopyNotice()
	// Saving the settings must not pass for confirming a move.
	clone.configure("#button-test")
	clone.admin.want(clone.admin.Text("#caddy-epay-move"), "It may be a copy")
	clone.screenshot(clone.admin, "copy")

	clone.setStatus(canceled.orderID(), "Canceled")
	if shop.version == 4 { // The editor of OpenCart 3 saves only with a method that is on offer.
		clone.editQuantity(edited.orderID(), 2)
	}
	clone.deleteOrder(deleted.orderID())
	buyer := clone.newBuyer(t)
	buyer.reachMethods()
	if buyer.has(buyer.radio("card")) || !buyer.has(buyer.radio("cod")) {
		t.Error("on a copy, the card is offered or cash on delivery is not")
	}
	reply, err := clone.post(canceled.event(t, "paid", nil), shop.webhookSecret)
	if err != nil || reply.Status != http.StatusConflict {
		t.Errorf("a copy answered an event with %d, %v", reply.Status, err)
	}
	if newest := shop.newestPayment(t); newest["invoice"] != deleted["invoice"] {
		t.Errorf("the copy started %v", newest)
	}

	sandboxed, _, _ := clone.useOwnCaddy(t)
	sandboxed.wantConnection()
	buyer = sandboxed.newBuyer(t)
	buyer.goToEpay("card")
	buyer.answer("pay")
	buyer.wantOutcome("paid")
	for _, payment := range []opencartPayment{canceled, edited, deleted} {
		shop.wantPayment(t, payment, "pending")
		shop.wantStatus(payment.orderID(), "Pending")
	}
}

func (shop *opencartShop) testMove(t *testing.T) {
	payment := shop.newBuyer(t).getCode()
	moved := shop.newCopy(t)
	moved.setStatus(payment.orderID(), "Canceled")
	moved.awaitNote(payment.orderID(), "It may be a copy")
	shop.wantPayment(t, payment, "pending")

	moved.configure("#button-moved")
	if moved.admin.has("#caddy-epay-move") {
		t.Fatalf("after the move is confirmed, the page says %s", moved.admin.Text("#caddy-epay-move"))
	}
	moved.visitUntilCanceled(t, payment)
	// Caddy still sends its events to the old address.
	moved.admin.want(moved.configure("#button-test"), "the API key is right", "went to another installation")
}
