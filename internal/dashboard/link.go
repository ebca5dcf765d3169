package dashboard

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

// anyMethod is the form's value for a link that offers every method.
const anyMethod = "any"

var (
	// linkFields are named as in a payment request.
	linkFields  = []string{"amount", "currency", "method", "description", "order", "language", "expires_in"}
	linkMethods = []string{anyMethod, string(payment.Card), string(payment.Epay), string(payment.EasyPay)}
	// The longest lifetime is also ePay's limit for a code.
	linkLifetimes = []string{"1d", "3d", "7d", "14d", "30d"}
)

type linkPage struct {
	Form                           url.Values
	Methods, Currencies, Lifetimes []string
	// Faults holds the fields that were refused.
	Faults map[string]bool
	// Problem is why a well-formed request failed.
	Problem *explanation
}

func (v *visit) showLink(status int, page linkPage) error {
	page.Methods, page.Currencies, page.Lifetimes = linkMethods, payment.Currencies, linkLifetimes
	v.render(status, "link", page)
	return nil
}

func (v *visit) newLink() error {
	return v.showLink(http.StatusOK, linkPage{Form: url.Values{
		"currency": {v.Defaults.Currency}, "method": {anyMethod}, "language": {string(v.lang)},
		"expires_in": {"7d"}, "nonce": {rand.Text()},
	}})
}

func (v *visit) makeLink() error {
	form := v.r.PostForm
	page := linkPage{Form: form, Faults: map[string]bool{}}
	if form.Get("nonce") == "" {
		return payment.Errors{{Field: "nonce", Message: "is required: open the form again"}}
	}
	if !slices.Contains(linkMethods, form.Get("method")) {
		page.Faults["method"] = true
		return v.showLink(http.StatusUnprocessableEntity, page)
	}
	p, isNew, err := v.startLink(form)
	if faults, ok := errors.AsType[payment.Errors](err); ok {
		for _, f := range faults {
			page.Faults[f.Field] = true
		}
		return v.showLink(http.StatusUnprocessableEntity, page)
	}
	if err != nil {
		page.Problem = v.explain(err)
		if page.Problem == nil {
			return err
		}
		status, _ := classify(err)
		return v.showLink(status, page)
	}
	if !isNew {
		return v.redirect("/payments/"+p.Invoice, "link_exists")
	}
	v.Log.Info("dashboard action", zap.String("action", "link"), zap.String("id", p.Invoice), zap.String("user", v.user))
	return v.redirect("/payments/"+p.Invoice, "link")
}

func (v *visit) startLink(form url.Values) (p *payment.Payment, isNew bool, err error) {
	text, err := linkRequest(form)
	if err != nil {
		return nil, false, err
	}
	wanted, err := request.ParsePayment(text, v.Defaults, time.Now())
	if err != nil {
		return nil, false, err
	}
	wanted.BaseURL, wanted.Source = v.baseURL, payment.FromLink
	return v.Service.Create(v.r.Context(), wanted)
}

// linkRequest always names an order, so that a form that is sent twice makes one payment.
// If the operator gave no order, we derive one from the nonce and from everything typed.
// An operator may go back and reuse the form for another customer, and that must
// not replace the first customer's payment.
func linkRequest(form url.Values) ([]byte, error) {
	request := map[string]any{}
	for _, name := range linkFields {
		request[name] = strings.TrimSpace(form.Get(name))
	}
	if form.Get("method") == anyMethod {
		delete(request, "method")
		request["offer"] = linkMethods[1:]
	}
	sum := sha256.Sum256([]byte(form.Encode()))
	request["order"] = cmp.Or(strings.TrimSpace(form.Get("order")), "link-"+hex.EncodeToString(sum[:6]))
	return json.Marshal(request)
}
