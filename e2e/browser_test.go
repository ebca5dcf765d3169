package e2e

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

const (
	payButton  = `#sandbox button[value="pay"]`
	denyButton = `#sandbox button[value="deny"]`
)

func forEachShop(t *testing.T, test func(t *testing.T, shop string)) {
	for _, shop := range rig.Shops {
		t.Run(shop, func(t *testing.T) { test(t, shop) })
	}
}

// openShop starts an example shop and a browser on its catalogue.
func openShop(t *testing.T, shop string) (*rig.Example, *rig.Browser) {
	t.Helper()
	rig.Need(t, "chromium")
	site, b := rig.StartExample(t, shop), rig.NewBrowser(t)
	b.Open(site.URL + "/")
	b.Text("#shop")
	return site, b
}

func buyButton(method string) string { return `#shop button[value="` + method + `"]` }

func wantIn(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Fatalf("%q is missing from:\n%s", want, text)
		}
	}
}

// wantPaidAtOnce holds for the first load, as the shops' pages never refresh themselves.
func wantPaidAtOnce(t *testing.T, b *rig.Browser) {
	t.Helper()
	wantIn(t, b.Text("#order-status"), "Paid.")
	wantIn(t, b.Location(), "/order?", "invoice=", "order=")
}

// createPayment starts a payment by API, for what the shops do not offer.
func createPayment(t *testing.T, site *rig.Example, request string) (invoice, checkoutURL string) {
	t.Helper()
	reply := rig.Do(t, http.StatusCreated, http.MethodPost, site.URL+"/epay/v1/payments", request,
		"Authorization", "Bearer "+rig.APIKey, "Content-Type", "application/json")
	var payment struct {
		Invoice     string `json:"invoice"`
		CheckoutURL string `json:"checkout_url"`
	}
	rig.Must(t, json.Unmarshal([]byte(reply.Body), &payment))
	return payment.Invoice, payment.CheckoutURL
}

func readPayment(t *testing.T, site *rig.Example, invoice string) map[string]any {
	t.Helper()
	reply := rig.Do(t, http.StatusOK, http.MethodGet, site.URL+"/epay/v1/payments/"+invoice, "", "Authorization", "Bearer "+rig.APIKey)
	var payment map[string]any
	rig.Must(t, json.Unmarshal([]byte(reply.Body), &payment))
	return payment
}

func TestBuyerSeesTheOrderPaidOnTheFirstLoad(t *testing.T) {
	forEachShop(t, func(t *testing.T, shop string) {
		site, b := openShop(t, shop)
		b.Screenshot(shop + "-catalogue")
		for method, title := range map[string]string{"epay": "Payment", "card": "Card payment"} {
			b.Click(buyButton(method))
			wantIn(t, b.Text("#sandbox"), title, "22.80 EUR", "Под игото")
			b.Screenshot("sandbox-" + method)
			b.Click(payButton)
			wantPaidAtOnce(t, b)
			b.Screenshot(shop + "-paid")
			b.Open(site.URL + "/")
			b.Text("#yoke")
		}
		wantIn(t, b.Text("#yoke .stock"), "98 in stock")
	})
}

func TestRefusedOrderIsPaidOnASecondAttempt(t *testing.T) {
	forEachShop(t, func(t *testing.T, shop string) {
		site, b := openShop(t, shop)
		order := rig.Eval[string](b, `document.querySelector("input[name=order]").value`)
		b.Click(buyButton("epay"))
		first := b.Text("#sandbox .invoice dd")
		b.Click(denyButton)
		b.Text("#order-status")
		waitForOrder(t, site, order, "denied")
		wantStock(t, site, 100)

		b.Do(chromedp.Reload())
		b.Screenshot(shop + "-refused")
		b.Click(buyButton("card"))
		if second := b.Text("#sandbox .invoice dd"); second == first {
			t.Fatalf("the second attempt reuses invoice %s", first)
		}
		b.Click(payButton)
		wantPaidAtOnce(t, b)
		wantIn(t, b.Location(), "order="+order)
		wantStock(t, site, 99)
	})
}

func TestBackButtonLeadsFromTheGatewayToTheShop(t *testing.T) {
	site, b := openShop(t, "python")
	b.Click(buyButton("epay"))
	b.Text("#sandbox")
	b.Back()
	b.Text("#shop")
	b.StaysAt(site.URL + "/")
}

func TestBuyerWhoTurnsBackPaysANewInvoice(t *testing.T) {
	_, b := openShop(t, "python")
	b.Click(buyButton("epay"))
	invoice := b.Text("#sandbox .invoice dd")
	b.Click("#back")
	wantIn(t, b.Text("#order-status"), "Waiting")
	b.Click(buyButton("epay"))
	if b.Text("#sandbox .invoice dd") == invoice {
		t.Fatalf("invoice %s went to the gateway twice", invoice)
	}
	b.Click(payButton)
	wantPaidAtOnce(t, b)
}

func TestPaymentWorksWithoutJavaScript(t *testing.T) {
	_, b := openShop(t, "python")
	b.DisableJavaScript()
	b.Click(buyButton("card"))
	const continueButton = `form[action*="/epay/sandbox/"] button`
	b.Text(continueButton)
	wantIn(t, b.Location(), "/epay/pay/")
	b.StaysAt(b.Location())
	b.Screenshot("pay-without-javascript")
	b.Click(continueButton)
	b.Click(payButton)
	wantPaidAtOnce(t, b)
}

func TestCodePageTurnsToPaidByItself(t *testing.T) {
	forEachShop(t, func(t *testing.T, shop string) {
		_, b := openShop(t, shop)
		b.Click(buyButton("easypay"))
		code := b.Text("#code")
		if !regexp.MustCompile(`^\d{10}$`).MatchString(code) {
			t.Fatalf("the code is %q", code)
		}
		wantIn(t, b.Text("main"), "22.80 EUR", "B-Pay", "60000")
		b.Screenshot("easypay-code")
		b.Click("#copy")
		b.WaitText("#copy", "Copied")

		desk := b.NewTab()
		desk.Open(rig.Eval[string](b, `document.querySelector("#online").href`))
		wantIn(t, desk.Text("#sandbox"), code, "22.80 EUR", "Под игото")
		desk.Screenshot("sandbox-desk")
		desk.Click(payButton)
		wantIn(t, desk.Text("#status"), "Paid")

		b.WaitText("h1", "Paid")
		b.Screenshot("easypay-paid")
		b.Click("nav a")
		wantPaidAtOnce(t, b)
	})
}

func TestUnsignedFormsCarryCyrillicAndAreNeverCalledPaid(t *testing.T) {
	site, b := openShop(t, "python")
	for _, tc := range []struct {
		name, request string
		arrives       []string
	}{
		{
			"deposit",
			`{"method": "deposit", "amount": "120", "statement": "Наем за юли, ап. 4", "payment_type": "110000",
			  "recipient": {"name": "Книжарница Щъркел ЕООД", "iban": "BG80 BNBG 9661 1020 3456 78", "bic": "BNBGBGSD"}}`,
			[]string{"Вносна бележка", "120.00", "Наем за юли, ап. 4", "Книжарница Щъркел ЕООД", "BG80BNBG96611020345678", "110000"},
		},
		{
			"transfer",
			`{"method": "transfer", "amount": "5", "language": "en", "description": "Дарение „Щъркел“ № 7"}`,
			[]string{"Free transfer", "5.00", "Дарение „Щъркел“ № 7", rig.MIN},
		},
	} {
		invoice, checkoutURL := createPayment(t, site, tc.request)
		b.Open(checkoutURL)
		wantIn(t, b.Text("#sandbox"), tc.arrives...)
		b.Screenshot("sandbox-" + tc.name)
		b.Click(payButton)
		if heading := b.Text("main:not(#sandbox) h1"); heading == "Paid" || heading == "Платено" {
			t.Errorf("the %s is called %q", tc.name, heading)
		}
		b.Screenshot(tc.name + "-returned")
		if status := readPayment(t, site, invoice)["status"]; status != "untracked" {
			t.Errorf("the %s is %v", tc.name, status)
		}
	}
}

func TestDiscountChosenAtTheGatewayReachesThePayment(t *testing.T) {
	site, b := openShop(t, "python")
	invoice, checkoutURL := createPayment(t, site,
		`{"method": "card", "amount": "22.80", "hold": true, "discounts": [{"bins": ["411111", "522222"], "amount": "20"}]}`)
	b.Open(checkoutURL)
	wantIn(t, b.Text("#sandbox"), "Плащане с карта", "Отложено плащане")
	rig.Eval[string](b, `document.querySelector("#bin").value = "522222"`)
	b.Screenshot("sandbox-discount")
	b.Click(payButton)
	wantIn(t, b.Text("main:not(#sandbox)"), "Платено", "20,00 EUR")
	b.Screenshot("discount-paid")
	if p := readPayment(t, site, invoice); p["amount"] != "22.80" || p["paid_amount"] != "20.00" || p["bin"] != "522222" {
		t.Errorf("the payment is %v", p)
	}
}

func TestBudgetCodeOfSeveralLinesIsPaidAtTheDesk(t *testing.T) {
	site, b := openShop(t, "python")
	const egn = "7523169263"
	_, checkoutURL := createPayment(t, site, `{"method": "budget", "debtor": {"name": "Задължено лице", "egn": "`+egn+`"},
		"recipient": {"name": "Община", "iban": "BG80BNBG96611020345678", "bic": "BNBGBGSD"},
		"lines": [{"amount": "40", "statement": "Данък сгради", "payment_type": "442100",
		           "document": {"kind": 5, "number": "17", "period_start": "2026-01-01", "period_end": "2026-12-31"}},
		          {"amount": "2.50", "statement": "Такса"}]}`)
	b.Open(checkoutURL)
	b.Text("#code")
	b.Screenshot("budget-code")
	codePage := b.Text("body")
	b.Open(rig.Eval[string](b, `document.querySelector("#online").href`))
	desk := b.Text("#sandbox")
	wantIn(t, desk, "42.50 EUR", "Данък сгради", "Такса", "Община")
	if strings.Contains(codePage+desk, egn) {
		t.Error("a page shows the EGN")
	}
	b.Screenshot("sandbox-budget")
	b.Click(payButton)
	b.Text("#status")
	b.Open(checkoutURL)
	b.WaitText("main:not(#sandbox) h1", "Платено")
}
