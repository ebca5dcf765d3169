// Package pages owns what a buyer sees. Each page is in Bulgarian or English,
// loads nothing from another site, and works without JavaScript.
package pages

import (
	"bytes"
	_ "embed"
	"html/template"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

//go:embed page.html
var markup string

var layout = template.Must(template.New("page").Parse(markup))

// page is what the template shows. Its empty parts are left out.
type page struct {
	Lang, Shop, Title, Text string
	// Mark picks the sign above the title: "good", "bad" or "wait".
	Mark string
	// Notice says that no real money is involved.
	Notice  string
	Facts   []fact
	Form    *protocol.Form
	Code    string
	CodeURL string
	// Watch is the path of the payment's link, which tells when the page is out of date.
	Watch string
	// Refresh makes the page move on, as the header of that name would.
	Refresh string
	Links   []link

	basePath string
}

type fact struct{ Name, Value string }

type link struct{ Text, URL string }

// T is a phrase in the page's language.
func (p *page) T(key string) string {
	if p.Lang == "en" {
		return phrases[key][1]
	}
	return phrases[key][0]
}

func (p *page) say(mark, key string) { p.Mark, p.Title, p.Text = mark, p.T(key), p.T(key+".text") }

func (p *page) addFact(key, value string) {
	if value != "" {
		p.Facts = append(p.Facts, fact{p.T(key), value})
	}
}

func (p *page) money(a payment.Amount, currency string) string {
	if p.Lang == "en" {
		return a.String() + " " + currency
	}
	return strings.Replace(a.String(), ".", ",", 1) + " " + currency
}

func (p *page) when(t time.Time) string {
	if p.Lang == "en" {
		return t.In(payment.Sofia).Format("2 Jan 2006, 15:04") + " (Sofia time)"
	}
	return t.In(payment.Sofia).Format("02.01.2006 г., 15:04 ч.")
}

func about(pay *payment.Payment) *page {
	p := &page{Lang: pay.Language}
	if u, err := url.Parse(pay.BaseURL); err == nil {
		p.Shop, p.basePath = u.Hostname(), u.EscapedPath()
	}
	p.Notice = p.T(pay.Merchant.Environment)
	p.addFact("amount", p.money(pay.Amount, pay.Currency))
	if pay.PaidAmount != 0 && pay.PaidAmount != pay.Amount {
		p.addFact("paid_amount", p.money(pay.PaidAmount, pay.Currency))
	}
	if pay.Recipient != nil {
		p.addFact("recipient", pay.Recipient.Name)
	}
	p.addFact("description", pay.Description)
	p.addFact("order", pay.Order)
	p.addFact("invoice", pay.Invoice)
	return p
}

// Form sends the buyer on to ePay.
func Form(w http.ResponseWriter, pay *payment.Payment, form protocol.Form) {
	p := about(pay)
	p.say("", "form")
	p.Form, p.Links = &form, []link{{p.T("back"), pay.URL("cancel")}}
	p.write(w, http.StatusOK)
}

// Code shows a code and how to pay it. payURL is where to pay it online.
func Code(w http.ResponseWriter, pay *payment.Payment, payURL string) {
	p := about(pay)
	p.say("", "code")
	p.addFact("deadline", p.when(pay.ExpiresAt))
	p.Code, p.CodeURL, p.Watch = pay.Code, payURL, p.basePath+"/pay/"+pay.Token
	p.Links = []link{{p.T("back"), ShopURL(pay, pay.ReturnURL)}}
	p.write(w, http.StatusOK)
}

// State names what Result would show. A page that watches reloads once it is
// no longer "pending".
func State(pay *payment.Payment, now time.Time) string {
	switch {
	case pay.Status != payment.Paid && pay.OrderStatus == payment.Paid:
		return "order_paid"
	case pay.Status == payment.Pending && !pay.Payable(now):
		return "overdue"
	}
	return string(pay.Status)
}

// Result shows how a payment stands.
func Result(w http.ResponseWriter, pay *payment.Payment, now time.Time) {
	result(pay, now).write(w, http.StatusOK)
}

func result(pay *payment.Payment, now time.Time) *page {
	p, state, back := about(pay), State(pay, now), "/"
	if pay.CancelURL != "" {
		back = pay.URL("cancel") // the order may be paid by the time of the click
	}
	switch state {
	case "paid", "order_paid":
		p.say("good", state)
		back = pay.URL("return") // waits for the shop to hear of it
		if pay.ReturnURL == "" {
			back = "/"
		}
	case "pending":
		p.say("wait", state)
		p.Watch, back = p.basePath+"/pay/"+pay.Token, "/"
	case "untracked", "overdue":
		p.say("wait", state)
	default:
		p.say("bad", state)
	}
	if !pay.PaidAt.IsZero() {
		p.addFact("paid_at", p.when(pay.PaidAt))
	}
	if pay.Renewable(now) && state != "pending" {
		p.Text, p.Links = p.T("retry.text"), []link{{p.T("again"), pay.URL("pay") + "?again"}}
	}
	p.Links = append(p.Links, link{p.T("back"), back})
	return p
}

// Unconfirmed is for a buyer who came back as if having paid, and then turned back.
// Trying again is harmless, as ePay takes the same invoice only once.
func Unconfirmed(w http.ResponseWriter, pay *payment.Payment, now time.Time) {
	p := result(pay, now)
	p.Links = append(p.Links, link{p.T("again"), pay.URL("pay")})
	p.write(w, http.StatusOK)
}

// Underpaid is for a payment whose order was paid by an earlier, smaller invoice.
func Underpaid(w http.ResponseWriter, pay, earlier *payment.Payment) {
	p := about(pay)
	p.say("bad", "underpaid")
	p.addFact("paid_earlier", p.money(earlier.Amount, earlier.Currency))
	p.Links = []link{{p.T("back"), "/"}}
	p.write(w, http.StatusOK)
}

// Onward moves on to an address in the shop. Unlike a redirect, that is a navigation
// from this site, so the browser sends the shop's SameSite=Strict cookies.
func Onward(w http.ResponseWriter, pay *payment.Payment, address string) {
	p := about(pay)
	p.say("", "onward")
	p.Facts, p.Refresh, p.Links = nil, "0;url="+address, []link{{p.T("back"), address}}
	p.write(w, http.StatusOK)
}

// Left is for a buyer who turned back at ePay and may still pay.
func Left(w http.ResponseWriter, pay *payment.Payment) {
	p := about(pay)
	p.say("wait", "left")
	p.Links = []link{{p.T("again"), pay.URL("pay")}, {p.T("back"), "/"}}
	p.write(w, http.StatusOK)
}

// anonymous is a page about no payment, in the browser's language.
func anonymous(r *http.Request, baseURL, mark, key string) *page {
	p := &page{Lang: "bg"}
	if accepted := strings.ToLower(r.Header.Get("Accept-Language")); accepted != "" && !strings.Contains(accepted, "bg") {
		p.Lang = "en"
	}
	if u, err := url.Parse(baseURL); err == nil {
		p.basePath = u.EscapedPath()
	}
	p.say(mark, key)
	p.Links = []link{{p.T("back"), "/"}}
	return p
}

// Error says what a status means to a buyer, and nothing of its cause.
func Error(w http.ResponseWriter, r *http.Request, baseURL string, status int) {
	anonymous(r, baseURL, "bad", "error"+strconv.Itoa(status)).write(w, status)
}

// Reused says that an order is paid, and nothing of a payment that may be another buyer's.
func Reused(w http.ResponseWriter, r *http.Request, baseURL string) {
	anonymous(r, baseURL, "wait", "reused").write(w, http.StatusConflict)
}

// Reload stands in for an answer that must wait for a click. If it is shown, it asks again.
func Reload(w http.ResponseWriter, r *http.Request, baseURL string, status int) {
	p := anonymous(r, baseURL, "", "onward")
	p.Refresh = "1"
	p.write(w, status)
}

// ShopURL adds the invoice and the order to one of the shop's addresses, unless
// it has parameters of those names already or is to stay bare. With no address it is the home page.
func ShopURL(pay *payment.Payment, address string) string {
	u, err := url.Parse(address)
	if address == "" || err != nil {
		return "/"
	}
	if pay.BareURLs {
		return address
	}
	has := u.Query()
	for _, param := range [][2]string{{"invoice", pay.Invoice}, {"order", pay.Order}} {
		if param[1] != "" && !has.Has(param[0]) {
			u.RawQuery = strings.TrimPrefix(u.RawQuery+"&"+param[0]+"="+url.QueryEscape(param[1]), "&")
		}
	}
	return u.String()
}

func (p *page) write(w http.ResponseWriter, status int) {
	var body bytes.Buffer
	if err := layout.Execute(&body, p); err != nil {
		http.Error(w, "the page could not be made", http.StatusInternalServerError)
		return
	}
	h := w.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Cache-Control", "no-store")
	h.Set(policyHeader, policy)
	h.Set("Referrer-Policy", "strict-origin") // the address holds the token
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Robots-Tag", "noindex")
	w.WriteHeader(status)
	_, _ = w.Write(body.Bytes())
}
