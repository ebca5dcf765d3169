package platforms

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// paidOrder buys by card.
func (s *wooShop) paidOrder() (id int, invoice string) {
	b := s.newBuyer("order-pay")
	id, invoice = b.goToEpay(wooCard)
	b.press("pay")
	s.await(id, "Paid through ePay", "processing")
	return id, invoice
}

// wantFound searches the owner's list of orders, and wants exactly one.
func (s *wooShop) wantFound(term string, id int) {
	s.t.Helper()
	s.visit("/wp-admin/edit.php?post_type=shop_order&s=" + term)
	found := rig.Eval[[]string](s.owner, `[...document.querySelectorAll("a.order-view")].map(a => a.innerText.split(" ")[0])`)
	if want := fmt.Sprint("#", id); len(found) != 1 || found[0] != want {
		s.t.Errorf("a search for %s found %v, want %s", term, found, want)
	}
}

// refund enters a refund as the order's admin page would, and returns its id.
func (s *wooShop) refund(id int, amount string) int {
	return wooRest[struct{ ID int }](s, http.MethodPost, fmt.Sprintf("/wc/v3/orders/%d/refunds", id),
		fmt.Sprintf(`{"amount": %q, "reason": "Скъсана корица", "api_refund": false}`, amount)).ID
}

func wooBoxAndSearch(t *testing.T, s *wooShop) {
	b := s.newBuyer("order-pay")
	id, code := b.getCode()
	codeInvoice := s.latestInvoice()
	b.follow(".caddy-epay-pay a")
	_, invoice := b.goToEpay(wooCard)
	b.press("pay")
	s.await(id, "Paid through ePay", "processing")

	payment := s.latestPayment()
	s.visitOrder(id)
	wooWant(t, s.owner.Text("#caddy-epay-payment"), invoice, "Received: 22.80 EUR", "moves no money",
		fmt.Sprint("STAN: ", payment["stan"]), fmt.Sprint("BCODE: ", payment["bcode"]))
	s.owner.Text(fmt.Sprintf(`#caddy-epay-payment a[href="%s/dashboard/payments/%s"]`, s.caddy.base, invoice))
	s.owner.Screenshot("woocommerce-box")
	for _, term := range []string{code, codeInvoice, invoice} {
		s.wantFound(term, id)
	}
}

func wooRefunds(t *testing.T, s *wooShop) {
	id, invoice := s.paidOrder()
	wantRefunds := func(inShop int, inCaddy string) {
		t.Helper()
		s.wantPayment(invoice, "refunded_amount", inCaddy)
		if got := len(wooRest[[]any](s, http.MethodGet, fmt.Sprintf("/wc/v3/orders/%d/refunds", id), "")); got != inShop {
			t.Fatalf("the shop has %d refunds, want %d", got, inShop)
		}
	}
	confirmAll := func() { rig.Eval[bool](s.owner, `!!(window.confirm = () => true)`) }

	s.visitOrder(id)
	confirmAll()
	s.owner.Click("button.refund-items")
	wooFill(s.owner, "#refund_amount", "5.00")
	wooFill(s.owner, "#refund_reason", `Скъсана <корица> & "гръб"`)
	wooNavigate(s.owner, func() { rig.Eval[bool](s.owner, `document.querySelector(".do-manual-refund").click(), true`) })
	s.await(id, "5.00 EUR of the 22.80 EUR", "processing")
	wantRefunds(1, "5.00")

	s.visitOrder(id)
	wooWant(t, s.owner.Text("#caddy-epay-payment"), "Refunds in Caddy: 5.00 EUR")
	s.owner.Screenshot("woocommerce-refund")
	confirmAll()
	rig.Eval[bool](s.owner, `document.querySelector(".delete_refund").click(), true`)
	s.await(id, "was taken back in Caddy", "processing")
	wantRefunds(0, "0.00")

	s.api(http.StatusCreated, http.MethodPost, "/payments/"+invoice+"/refunds", `{"reference": "bank-7", "amount": "3.00"}`)
	s.await(id, "3.00 EUR (bank-7)", "processing")
	wantRefunds(0, "3.00")
	s.refund(id, "3.00")
	s.await(id, "not recorded there again", "processing")
	wantRefunds(1, "3.00")
	second := s.refund(id, "3.00")
	wantRefunds(2, "6.00")
	s.fetch(http.MethodDelete, fmt.Sprintf("/?rest_route=/wc/v3/orders/%d/refunds/%d&force=true", id, second), "")
	wantRefunds(1, "3.00")

	s.edit(id, `{"status": "refunded"}`)
	s.await(id, "22.80 EUR of the 22.80 EUR", "refunded")
	wantRefunds(2, "22.80")

	id, invoice = s.paidOrder()
	s.api(http.StatusCreated, http.MethodPost, "/payments/"+invoice+"/refunds", `{"reference": "bank-8"}`)
	s.refund(id, "1.00")
	s.wantAlert("was NOT recorded in Caddy")
	wantRefunds(1, "22.80")
}

// wooCaddyWithoutRefunds stands in front of Caddy, and answers as a version from before refunds does.
func wooCaddyWithoutRefunds(t *testing.T, base string) (address string) {
	target, err := url.Parse(base)
	rig.Must(t, err)
	proxy := &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host, r.Out.Host = target.Scheme, target.Host, target.Host
			r.Out.URL.Path = strings.Replace(r.Out.URL.Path, "/refunds", "/no-such-route", 1)
			r.Out.Header.Del("Accept-Encoding")
		},
		ModifyResponse: func(r *http.Response) error {
			body, err := io.ReadAll(r.Body)
			r.Body = io.NopCloser(bytes.NewReader(bytes.ReplaceAll(body, []byte(`"refund`), []byte(`"hidden`))))
			return err
		},
	}
	server := httptest.NewServer(proxy)
	t.Cleanup(server.Close)
	return server.URL + target.Path
}

func wooRefundWaits(t *testing.T, s *wooShop) {
	id, invoice := s.paidOrder()
	s.configure("", "[address]", wooCaddyWithoutRefunds(t, s.caddy.base))
	defer s.configure("", "[address]", s.caddy.address)
	s.refund(id, "5.00")
	s.await(id, "This version of Caddy cannot record refunds", "processing")
	s.visitOrder(id)
	wooWant(t, s.owner.Text("#caddy-epay-payment"), "not recorded in Caddy yet")

	s.configure("", "[address]", s.caddy.address)
	s.runScheduled("caddy_epay_record_refund")
	s.wantPayment(invoice, "refunded_amount", "5.00")
	s.visitOrder(id)
	wooWant(t, s.owner.Text("#caddy-epay-payment"), "!not recorded in Caddy yet")
}

// It tests the web server's configuration: the manual's Caddyfile, or Apache's reading of .htaccess.
func wooPrivateFiles(t *testing.T, s *wooShop) {
	for _, file := range []string{
		"woocommerce_uploads/index.html", "woocommerce_uploads/.htaccess", "wc-logs/index.html",
		"woocommerce%5fuploads/index.html", "x/../wc-logs//index.html",
	} {
		reply, err := rig.Try(http.MethodGet, s.url+"/wp-content/uploads/"+file, "")
		rig.Must(t, err)
		if reply.Status != http.StatusForbidden && reply.Status != http.StatusNotFound {
			t.Errorf("%s is answered with %d", file, reply.Status)
		}
	}
}

// A copy differs from its original only in its address, so the test changes the address of the one shop.
func wooOtherAddress(t *testing.T, s *wooShop) {
	moveTo := func(address string) {
		s.visit("/wp-admin/options-general.php")
		wooFill(s.owner, "#home", address)
		wooSubmit(s.owner, "#submit")
	}
	paid, paidInvoice := s.paidOrder()
	trashed, _ := s.newBuyer("order-pay").getCode()
	trashedInvoice := s.latestInvoice()
	b := s.newBuyer("order-pay")
	waiting, code := b.getCode()
	b = s.newBuyer("order-pay")

	moveTo(s.url + "/staging")
	defer func() {
		moveTo(s.url)
		s.visit(wooSettingsPage)
		if rig.Eval[bool](s.owner, `!!document.querySelector("#caddy-epay-moved")`) {
			wooSubmit(s.owner, "#caddy-epay-moved")
		}
	}()
	latest := s.latestInvoice()
	wooWant(t, s.owner.Text(".caddy-epay-copy"), "/staging. It may be a copy")
	wooWant(t, s.configure("#caddy-epay-test"), "It may be a copy", "!the API key is right")
	s.owner.Screenshot("woocommerce-copy")
	wooOpen(b.Browser, b.page)
	wooWant(t, b.Text("#payment"), "!Debit or credit card")
	s.visitOrder(trashed)
	wooSubmit(s.owner, "#delete-action a")
	s.edit(waiting, `{"status": "cancelled"}`)
	s.refund(paid, "5.00")
	s.wantPayment(trashedInvoice, "status", "pending")
	s.wantPayment(paidInvoice, "refunded_amount", "0.00")
	if now := s.latestInvoice(); now != latest {
		t.Errorf("the copy started invoice %s", now)
	}

	// What is paid meanwhile waits in Caddy, in case the shop has really moved.
	b.atDesk(code, "pay")
	rig.Eventually(t, "the refusal of the event", func() bool {
		return strings.Contains(fmt.Sprint(s.api(http.StatusOK, http.MethodGet, "/events?delivered=false", "")), code)
	})
	s.await(waiting, "could not be canceled", "cancelled")
	s.visit(wooSettingsPage)
	wooSubmit(s.owner, "#caddy-epay-moved")
	wooWant(t, s.configure("#caddy-epay-test"), "the webhook secret is right", "!It may be a copy")
	s.await(waiting, "after the order was canceled", "processing")
	s.wantAlert("after the order was canceled")
	s.runScheduled("caddy_epay_record_refund")
	s.wantPayment(paidInvoice, "refunded_amount", "5.00")
}
