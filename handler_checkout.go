package epay

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/buyer"
	"github.com/caddy-epay/caddy-epay/internal/caddysite"
	"github.com/caddy-epay/caddy-epay/internal/checkout"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

const checkoutHeader = "Epay-Checkout"

// intercept lets the shop answer, and turns an answer that has the checkout
// header into the start of a payment.
func (h *handler) intercept(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	// A shop that echoes request headers must not let a buyer write the terms.
	delete(r.Header, checkoutHeader)
	watcher := &checkoutWatcher{ResponseWriterWrapper: caddyhttp.ResponseWriterWrapper{ResponseWriter: w}}
	err := next.ServeHTTP(watcher, r)
	caddysite.KeepFailure(r, err)
	if err == nil {
		watcher.shouldPassThrough(http.StatusOK) // in case the shop wrote nothing
	}
	delete(w.Header(), checkoutHeader)
	delete(w.Header(), http.TrailerPrefix+checkoutHeader)
	if watcher.errorStatus != 0 {
		h.merchant.log.Warn("checkout not started: the shop sent "+checkoutHeader+" with an error status", zap.Int("status", watcher.errorStatus))
	}
	if watcher.headerValues == nil {
		return err
	}
	dropContentHeaders(w.Header())
	if err != nil {
		return err
	}
	w = caddysite.KeepCacheControl(w)
	if h.ready(w, r) && !h.buyer(r).AnswerPrefetch(w, asSent(r)) {
		h.startCheckout(w, r, watcher.headerValues)
	}
	return nil
}

// checkoutAnswer is all that a script in the buyer's browser learns of a payment.
type checkoutAnswer struct {
	Invoice     string         `json:"invoice"`
	Order       *string        `json:"order"`
	Status      payment.Status `json:"status"`
	Amount      *string        `json:"amount"`
	Currency    *string        `json:"currency"`
	Code        *string        `json:"code"`
	ExpiresAt   *string        `json:"expires_at"`
	CheckoutURL *string        `json:"checkout_url"`
}

func (h *handler) startCheckout(w http.ResponseWriter, r *http.Request, asked []string) {
	wanted, err := request.ParsePayment(request.DecodeHeader(asked[0]), h.site.defaults, time.Now())
	wanted.Source, wanted.BaseURL = payment.FromHeader, h.baseURL(r)
	var p *payment.Payment
	switch {
	case len(asked) > 1:
		err = payment.Errors{{Field: checkoutHeader, Message: "is sent more than once"}}
	case h.publicOrigin(r) == "":
		err = api.ErrBadHost
	case err == nil:
		p, _, err = h.merchant.checkout.Create(r.Context(), wanted)
	}
	if err == nil && p.Erased {
		err = payment.Conflictf("invoice %s has ended and been erased: use another invoice", p.Invoice)
	}
	w.Header().Set("Cache-Control", "no-store")
	switch {
	case err != nil:
		h.refuseCheckout(w, r, wanted, err)
	case wanted.RespondJSON:
		v := p.View()
		api.WriteJSON(w, http.StatusOK,
			checkoutAnswer{v.Invoice, v.Order, v.Status, v.Amount, v.Currency, v.Code, v.ExpiresAt, v.CheckoutURL})
	default:
		buyer.Redirect(w, r, p.URL("pay"))
	}
}

// refuseCheckout tells the log the cause, and the buyer only what it means for them.
func (h *handler) refuseCheckout(w http.ResponseWriter, r *http.Request, wanted payment.Request, err error) {
	refusal := api.NewProblem(api.StatusOf(err), "the payment cannot be started; the server's log says why")
	message, reused := "checkout not started", errors.Is(err, payment.ErrReused)
	if _, invalid := errors.AsType[payment.Errors](err); invalid {
		message += ": the shop's " + checkoutHeader + " header is invalid"
		refusal = api.NewProblem(http.StatusBadGateway, refusal.Detail)
	} else if errors.Is(err, checkout.ErrClosed) {
		refusal = api.NewProblem(http.StatusBadGateway, err.Error())
	} else if reused {
		message += ": a paid order was asked for with other details; have the shop's order numbers started over?"
		refusal.Detail = "this order is already paid"
	}
	h.merchant.log.Error(message, zap.Error(err),
		zap.String("order", textutil.Truncate(wanted.Order, request.MaxOrderLength)),
		zap.String("path", textutil.Truncate(r.URL.Path, 200)))
	switch {
	case wanted.RespondJSON:
		api.WriteJSON(w, refusal.Status, refusal)
	case reused:
		h.pages(r).Reused(w, r)
	default:
		h.pages(r).Error(w, r, refusal.Status)
	}
}

// dropContentHeaders removes what described the shop's body, let it be cached or led elsewhere.
// Cookies, and what other directives set, stay.
func dropContentHeaders(h http.Header) {
	for name := range h {
		switch name {
		case "Accept-Ranges", "Age", "Etag", "Expires", "Last-Modified", "Link", "Location", "Pragma", "Refresh",
			"Surrogate-Control", "Trailer", "Transfer-Encoding",
			"Hx-Location", "Hx-Redirect", "Hx-Refresh", "X-Inertia", "X-Inertia-Location":
			delete(h, name)
		default:
			if strings.HasPrefix(name, "Content-") || strings.HasSuffix(name, "Cache-Control") || strings.HasPrefix(name, http.TrailerPrefix) {
				delete(h, name)
			}
		}
	}
}

// checkoutWatcher passes a response through unbuffered, unless its headers ask
// for a checkout: then it swallows the response. Hijacking and deadlines reach
// the real writer through the wrapper's Unwrap.
type checkoutWatcher struct {
	caddyhttp.ResponseWriterWrapper
	decided bool
	// headerValues holds the header's values once the response is swallowed.
	headerValues []string
	// errorStatus is the status of an error response that had the header.
	errorStatus int
}

// shouldPassThrough reports whether the response passes, looking at it only the first time.
func (c *checkoutWatcher) shouldPassThrough(status int) bool {
	if c.decided {
		return c.headerValues == nil
	}
	c.decided = true
	values, found := c.Header()[checkoutHeader]
	if !found {
		return true
	}
	delete(c.Header(), checkoutHeader)
	// A shop that failed after setting the header may have rolled its order back.
	if status < 200 || status >= 400 && status != http.StatusPaymentRequired {
		c.errorStatus = status
		return true
	}
	c.headerValues = values
	return c.headerValues == nil
}

func (c *checkoutWatcher) WriteHeader(status int) {
	if status < 200 && status != http.StatusSwitchingProtocols && !c.decided {
		// An early hint goes out without the header, which the final answer may still need.
		if values, found := c.Header()[checkoutHeader]; found {
			delete(c.Header(), checkoutHeader)
			defer func() { c.Header()[checkoutHeader] = values }()
		}
		c.ResponseWriter.WriteHeader(status)
	} else if c.shouldPassThrough(status) {
		c.ResponseWriter.WriteHeader(status)
	}
}

func (c *checkoutWatcher) Write(b []byte) (int, error) {
	if c.shouldPassThrough(http.StatusOK) {
		return c.ResponseWriter.Write(b)
	}
	return len(b), nil
}

// ReadFrom keeps sendfile working for the shop's files.
func (c *checkoutWatcher) ReadFrom(r io.Reader) (int64, error) {
	if c.shouldPassThrough(http.StatusOK) {
		return c.ResponseWriterWrapper.ReadFrom(r)
	}
	return io.Copy(io.Discard, r)
}

func (c *checkoutWatcher) FlushError() error {
	if c.shouldPassThrough(http.StatusOK) {
		return http.NewResponseController(c.ResponseWriter).Flush()
	}
	return nil
}
