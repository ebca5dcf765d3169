// Package dashboard owns what an operator sees and does in a browser: the
// overview, the lists, a payment's timeline and the forms that act on them.
// Each page is one response, in Bulgarian or English, and needs no JavaScript.
// The caller decides who may open it.
package dashboard

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/checkout"
	"github.com/caddy-epay/caddy-epay/internal/health"
	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

// Dashboard shows one merchant's payments. It keeps no state of its own.
type Dashboard struct {
	Service  *checkout.Service
	Defaults request.Defaults
	// Findings lists what is wrong. It must work while the ledger is unavailable. It may be nil.
	Findings func(context.Context) []health.Finding
	// Seen clears a dismissible finding; by says who has seen it. It may be nil.
	Seen func(ctx context.Context, check, by string) error
	Log  *zap.Logger
	// ReadOnly is for a viewer, who may change nothing.
	ReadOnly bool
	// NoShop says that no event is delivered.
	NoShop bool
}

const (
	pageSize = 25
	// ledgerTimeout is how long a page waits for a ledger that does not answer.
	ledgerTimeout = 10 * time.Second
)

// visit holds one request while it is being served.
type visit struct {
	*Dashboard
	w       http.ResponseWriter
	r       *http.Request
	account *ledger.Account
	lang    i18n.Language

	prefix, baseURL, user string
	// path is the part after the prefix. id is its second segment, such as an invoice.
	path, id string
	// query holds the page's own parameters, without the blank ones.
	query url.Values
	// findings are set by the overview, so that its error page can show them too.
	findings []finding
}

// Serve answers a request whose path starts with prefix, for a user whom the
// caller has already authorized. baseURL is where the buyer's routes are.
func (d *Dashboard) Serve(w http.ResponseWriter, r *http.Request, prefix, baseURL, user string) {
	prefix = strings.TrimSuffix(prefix, "/")
	v := &visit{
		Dashboard: d, w: w, r: r, account: d.Service.Account, prefix: prefix, baseURL: baseURL, user: user,
		path: "/" + strings.Trim(strings.TrimPrefix(r.URL.Path, prefix), "/"), query: r.URL.Query(),
	}
	setSecurityHeaders(w.Header())
	v.lang = v.chooseLanguage()
	for name := range v.query {
		// Bookmarks may still have a "done" parameter, which means nothing.
		if name == "lang" || name == "done" || v.query.Get(name) == "" {
			v.query.Del(name)
		}
	}
	if err := v.dispatch(); err != nil {
		v.showError(err)
	}
}
