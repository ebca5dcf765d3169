// Package dashboard owns what an operator sees and does in a browser: the
// overview, the lists, a payment's timeline and the forms that act on them.
// Each page is one response, in Bulgarian or English, and needs no JavaScript.
// Who may open it is the caller's business.
package dashboard

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/checkout"
	"github.com/caddy-epay/caddy-epay/internal/health"
	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

// Dashboard shows one merchant's payments. It keeps no state of its own.
type Dashboard struct {
	Service  *checkout.Service
	Defaults request.Defaults
	// Findings lists what is wrong. It must answer while the ledger is away, and may be nil.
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
	pageSize    = 25
	maxFormSize = 16 << 10
	// ledgerTimeout is how long a page waits for a ledger that does not answer.
	ledgerTimeout = 10 * time.Second
)

// routes are keyed by method and path below the prefix. A * is an invoice, an event's id or a check.
var routes = map[string]func(*visit) error{
	"GET /":                    (*visit).overview,
	"GET /dashboard.css":       (*visit).style,
	"GET /payments":            (*visit).payments,
	"GET /payments/*":          (*visit).payment,
	"GET /search":              (*visit).search,
	"GET /export":              (*visit).export,
	"GET /events":              (*visit).events,
	"GET /link":                (*visit).newLink,
	"POST /link":               (*visit).makeLink,
	"POST /payments/*/cancel":  (*visit).cancel,
	"POST /payments/*/review":  (*visit).review,
	"POST /payments/*/erase":   (*visit).erase,
	"POST /findings/*/seen":    (*visit).seen,
	"POST /events/*/redeliver": (*visit).redeliver,
	"POST /events/*/dismiss":   (*visit).dismiss,
	"POST /review":             (*visit).reviewUnknown,
	"POST /redeliver":          (*visit).redeliverAll,
}

// Browsers add basic_auth's password to a post from any site, so being
// authenticated does not show that the operator meant it.
var sameOrigin = http.NewCrossOriginProtection()

// visit is one request.
type visit struct {
	*Dashboard
	w       http.ResponseWriter
	r       *http.Request
	account *ledger.Account
	lang    i18n.Language

	prefix, baseURL, user string
	// path is below the prefix, and id is its second segment.
	path, id string
	// query holds the page's own parameters, without the blank ones.
	query url.Values
	// done names the action that led here.
	done string
	// findings are set by the overview, whose error page shows them too.
	findings []finding
}

// Serve answers a request whose path starts with prefix, for a user whom the
// caller has already let in. baseURL is where the buyer's routes are.
func (d *Dashboard) Serve(w http.ResponseWriter, r *http.Request, prefix, baseURL, user string) {
	prefix = strings.TrimSuffix(prefix, "/")
	v := &visit{
		Dashboard: d, w: w, r: r, account: d.Service.Account, prefix: prefix, baseURL: baseURL, user: user,
		path: "/" + strings.Trim(strings.TrimPrefix(r.URL.Path, prefix), "/"), query: r.URL.Query(),
	}
	protect(w.Header())
	v.lang, v.done = v.chooseLanguage(), v.query.Get("done")
	for name := range v.query {
		if name == "lang" || name == "done" || v.query.Get(name) == "" {
			v.query.Del(name)
		}
	}
	if err := v.route(); err != nil {
		v.fail(err)
	}
}

// refusal is a status that needs no more explanation than its own phrase.
type refusal int

func (r refusal) Error() string { return http.StatusText(int(r)) }

func (v *visit) route() error {
	segments := strings.Split(v.path, "/")
	if len(segments) > 2 {
		v.id, segments[2] = segments[2], "*"
	}
	pattern := strings.Join(segments, "/")
	allowed := slices.DeleteFunc([]string{http.MethodGet, http.MethodPost}, func(m string) bool { return routes[m+" "+pattern] == nil })
	method := v.r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	switch {
	case len(allowed) == 0:
		return refusal(http.StatusNotFound)
	case !slices.Contains(allowed, method):
		v.w.Header().Set("Allow", strings.Join(allowed, ", "))
		return refusal(http.StatusMethodNotAllowed)
	case method == http.MethodPost:
		if err := v.readForm(); err != nil {
			return err
		}
	}
	return routes[method+" "+pattern](v)
}

func (v *visit) readForm() error {
	if sameOrigin.Check(v.r) != nil {
		return refusal(http.StatusForbidden)
	}
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxFormSize)
	err := v.r.ParseForm()
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return refusal(http.StatusRequestEntityTooLarge)
	}
	if err != nil {
		return refusal(http.StatusBadRequest)
	}
	return nil
}

// classify gives an error's status, and its text if that is fit to show.
func classify(err error) (status int, detail string) {
	if r, ok := errors.AsType[refusal](err); ok {
		return int(r), ""
	}
	if e, ok := errors.AsType[payment.Errors](err); ok {
		return http.StatusBadRequest, e.Error()
	}
	if e, ok := errors.AsType[*payment.ConflictError](err); ok {
		return http.StatusConflict, e.Error()
	}
	if e, ok := errors.AsType[*protocol.GatewayError](err); ok {
		return http.StatusBadGateway, e.Error()
	}
	switch {
	case errors.Is(err, ledger.ErrCursor):
		return http.StatusBadRequest, "after " + ledger.ErrCursor.Error()
	case errors.Is(err, ledger.ErrNotFound):
		return http.StatusNotFound, ""
	}
	return http.StatusServiceUnavailable, ""
}

func (v *visit) fail(err error) {
	status, detail := classify(err)
	if status == http.StatusServiceUnavailable {
		v.w.Header().Set("Retry-After", "10")
		if v.r.Context().Err() == nil {
			v.Log.Error("the dashboard cannot reach the ledger", zap.Error(err))
		}
	}
	v.render(status, "error", struct {
		Status int
		Detail string
	}{status, detail})
}
