package e2e

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func deskPage(t *testing.T, site *rig.Example, invoice string) string {
	t.Helper()
	code, _ := readPayment(t, site, invoice)["code"].(string)
	return rig.Do(t, http.StatusOK, http.MethodGet, site.URL+"/epay/sandbox/desk?lang=en&code="+code, "").Body
}

func TestCodeIsExtendedAndCanceledAtTheGatewayToo(t *testing.T) {
	site := rig.StartExample(t, "python")
	invoice, _ := createPayment(t, site, `{"method": "easypay", "amount": "5"}`)
	change := func(action, body string) {
		rig.Do(t, http.StatusOK, http.MethodPost, site.URL+"/epay/v1/payments/"+invoice+"/"+action, body,
			"Authorization", "Bearer "+rig.APIKey, "Content-Type", "application/json")
	}

	day := time.Now().AddDate(0, 0, 20)
	change("extend", `{"expires_at": "`+day.Format(time.DateOnly)+`"}`)
	wantIn(t, deskPage(t, site, invoice), day.Format("02.01.2006")+" 23:59:59")

	change("cancel", "")
	wantIn(t, deskPage(t, site, invoice), ">Expired<")
	if status := readPayment(t, site, invoice)["status"]; status != "canceled" {
		t.Errorf("the payment is %v", status)
	}
}

func TestCodeRunsOutInTheSandboxAfterCaddyWasKilled(t *testing.T) {
	site := rig.StartExample(t, "python")
	createPayment(t, site, `{"method": "easypay", "amount": "5", "invoice": "77", "expires_in": 3}`)
	site.Caddy.Kill()
	site.Caddy.Start()
	// The shop's log is watched, since a request to Caddy would show the sandbox its way back.
	rig.Eventually(t, "the shop to hear of the expiry", func() bool {
		return strings.Contains(site.Shop.Log(), "payment.expired for invoice 77")
	})
}

func TestMerchantNamedByEmailIsPaidAfterReloads(t *testing.T) {
	site := rig.StartExample(t, "python")
	byEmail := strings.Replace(site.Sites, "min {$EPAY_MIN}", "email shop@example.com", 1)
	rig.Must(t, site.Caddy.Reload(byEmail))
	if err := site.Caddy.Reload(strings.Replace(byEmail, "{env.EPAY_SECRET}", "{env.EPAY_UNSET}", 1)); err == nil {
		t.Fatal("a config without a secret was loaded")
	}
	payInSandbox(t, site.URL, placeOrder(t, site.URL, anOrder))
	waitForOrder(t, site, anOrder, "paid")
	if invoice, _ := createPayment(t, site, `{"method": "easypay", "amount": "5"}`); readPayment(t, site, invoice)["min"] == rig.MIN {
		t.Error("the merchant is still named by its number")
	}
}
