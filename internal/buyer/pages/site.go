package pages

import (
	"cmp"
	"html/template"
	"net/http"
	"net/mail"
	"net/url"
	"regexp"
	"strconv"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

// Site is whose pages these are. Each of its methods answers with one page.
type Site struct {
	// Name is the host of BaseURL when empty.
	Name string
	// Logo is a path on the site.
	Logo string
	// Contact is an e-mail address, a phone number or a URL.
	Contact string
	// Language is for a page about no payment, if the browser names none.
	Language string
	// BaseURL is the origin and base path of the buyer's routes.
	BaseURL string
}

func (s Site) page(language string) *page {
	p := &page{Lang: i18n.Language(language), Shop: s.Name, Logo: s.Logo, Contact: s.Contact, ContactURL: contactURL(s.Contact)}
	if u, err := url.Parse(s.BaseURL); err == nil {
		p.Shop, p.basePath = cmp.Or(s.Name, u.Hostname()), u.EscapedPath()
	}
	return p
}

var (
	phoneNumber = regexp.MustCompile(`^\+?[\d ()./-]{3,}$`)
	// trunkPrefix is the 0 that is dialled only in place of the country's code, as in +359 (0)2.
	trunkPrefix = regexp.MustCompile(`^(\+\d+ ?)\(0\)`)
	notDialled  = regexp.MustCompile(`[^\d+]`)
)

// contactURL is empty for a contact that can only be shown as text.
func contactURL(contact string) template.URL {
	if request.IsShopURL(contact) {
		return template.URL(contact)
	}
	if phoneNumber.MatchString(contact) {
		return template.URL("tel:" + notDialled.ReplaceAllString(trunkPrefix.ReplaceAllString(contact, "$1"), ""))
	}
	if address, err := mail.ParseAddress(contact); err == nil {
		return template.URL("mailto:" + url.PathEscape(address.Address))
	}
	return ""
}

// anonymous is a page about no payment, in the browser's language.
func (s Site) anonymous(r *http.Request, mark, key string) *page {
	p := s.page(cmp.Or(s.Language, "bg"))
	p.Lang = i18n.FromAcceptLanguage(r.Header.Get("Accept-Language"), p.Lang)
	p.setHeading(mark, key)
	p.addLink("back", "/")
	return p
}

// Error says what a status means to a buyer, and nothing of its cause.
func (s Site) Error(w http.ResponseWriter, r *http.Request, status int) {
	s.anonymous(r, "bad", "error"+strconv.Itoa(status)).write(w, status)
}

// Reused says that an order is paid, and nothing of a payment that may be another buyer's.
func (s Site) Reused(w http.ResponseWriter, r *http.Request) {
	s.anonymous(r, "wait", "reused").write(w, http.StatusConflict)
}

// Reload stands in for an answer that must wait for a click. If it is shown, it asks again.
func (s Site) Reload(w http.ResponseWriter, r *http.Request, status int) {
	p := s.anonymous(r, "", "onward")
	p.Refresh = "1"
	p.write(w, status)
}
