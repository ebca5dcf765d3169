// Package pages owns what a buyer sees. Each page is in Bulgarian or English,
// loads nothing from another site, and works without JavaScript.
package pages

import (
	"bytes"
	_ "embed"
	"html/template"
	"net/http"
	"net/url"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

//go:embed page.html
var markup string

var layout = template.Must(template.New("page").Parse(markup))

// page is what the template shows. Its empty parts are left out.
type page struct {
	Lang                i18n.Language
	Title, Text         string
	Shop, Logo, Contact string
	ContactURL          template.URL
	// Mark picks the sign above the title: "good", "bad" or "wait".
	Mark string
	// Notice says that no real money is involved.
	Notice  string
	Facts   []fact
	Form    *protocol.Form
	Code    string
	CodeURL string
	// Methods are those among which the buyer chooses, by a post to ChooseURL.
	Methods   []payment.Method
	ChooseURL string
	// Watch is the path of the payment's link, which tells when the page is out of date.
	Watch string
	// Refresh makes the page move on, as the header of that name would.
	Refresh string
	Links   []link

	basePath string
}

type fact struct{ Name, Value string }

type link struct {
	Text, URL string
	// Main makes it the page's main button.
	Main bool
}

// T is a phrase in the page's language.
func (p *page) T(key string) string { return i18n.Buyer.Text(p.Lang, key) }

// Unbroken is T with "B-Pay" kept on one line. A non-breaking hyphen would
// be missing from some fonts, and from a search of the page.
func (p *page) Unbroken(key string) template.HTML {
	text := template.HTMLEscapeString(p.T(key))
	return template.HTML(strings.ReplaceAll(text, "B-Pay", `<span class="whole">B-Pay</span>`))
}

func (p *page) addLink(key, address string) {
	p.Links = append(p.Links, link{p.T(key), address, false})
}

func (p *page) addButton(key, address string) {
	p.Links = append(p.Links, link{p.T(key), address, true})
}

func (p *page) setHeading(mark, key string) {
	p.Mark, p.Title, p.Text = mark, p.T(key), p.T(key+".text")
}

func (p *page) addFact(key, value string) {
	if value != "" {
		p.Facts = append(p.Facts, fact{p.T(key), value})
	}
}

// about starts a page with a payment's facts, the invoice last.
func (s Site) about(pay *payment.Payment) *page {
	p := s.page(pay.Language)
	p.Notice = p.T(pay.Merchant.Environment)
	p.addFact("amount", p.Lang.PlainMoney(pay.Amount, pay.Currency))
	if pay.PaidAmount != 0 && pay.PaidAmount != pay.Amount {
		p.addFact("paid_amount", p.Lang.PlainMoney(pay.PaidAmount, pay.Currency))
	}
	if pay.Recipient != nil {
		p.addFact("recipient", pay.Recipient.Name)
	}
	p.addFact("description", pay.Description)
	p.addFact("order", pay.Order)
	p.addFact("invoice", pay.Invoice)
	return p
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
