package epay

import (
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/pages"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const checkoutHeader = "Epay-Checkout"

// intercept lets the shop answer, and turns an answer that has the checkout
// header into a redirect to a payment.
func (h *handler) intercept(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	// A shop that echoes request headers must not let a buyer write the terms.
	delete(r.Header, checkoutHeader)
	watcher := &checkoutWatcher{ResponseWriterWrapper: caddyhttp.ResponseWriterWrapper{ResponseWriter: w}}
	err := next.ServeHTTP(watcher, r)
	unmask(r, err)
	if err == nil {
		watcher.decide(http.StatusOK) // in case the shop wrote nothing
	}
	delete(w.Header(), checkoutHeader)
	delete(w.Header(), http.TrailerPrefix+checkoutHeader)
	if watcher.ignored != 0 {
		h.merchant.log.Warn("checkout not started: the shop sent "+checkoutHeader+" with an error status", zap.Int("status", watcher.ignored))
	}
	if watcher.asked == nil {
		return err
	}
	dropContentHeaders(w.Header())
	if err == nil && h.ready(w, r) {
		h.startCheckout(w, r, watcher.asked)
	}
	return err
}

func (h *handler) startCheckout(w http.ResponseWriter, r *http.Request, asked []string) {
	var p *payment.Payment
	err := error(payment.Errors{{Field: checkoutHeader, Message: "is sent more than once"}})
	if len(asked) == 1 {
		p, _, err = h.merchant.checkout.Start(r.Context(), []byte(asked[0]), h.site.defaults, h.baseURL(r))
	}
	if err == nil {
		redirect(w, p.URL("pay"))
		return
	}
	status, message := statusOf(err), "checkout not started"
	if _, invalid := errors.AsType[payment.Errors](err); invalid {
		status, message = http.StatusBadGateway, "checkout not started: the shop's "+checkoutHeader+" header is invalid"
	}
	h.merchant.log.Error(message, zap.Error(err), zap.String("path", payment.Cut(r.URL.Path, 200)))
	pages.Error(w, r, status)
}

func redirect(w http.ResponseWriter, to string) {
	w.Header().Set("Location", to)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "strict-origin")
	w.WriteHeader(http.StatusSeeOther)
}

// dropContentHeaders removes what described the shop's body or let it be cached.
// Cookies, and what other directives set, stay.
func dropContentHeaders(h http.Header) {
	for name := range h {
		switch name {
		case "Accept-Ranges", "Age", "Etag", "Expires", "Last-Modified", "Link", "Location", "Pragma", "Refresh", "Surrogate-Control", "Trailer", "Transfer-Encoding":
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
	// asked holds the header's values once the response is swallowed.
	asked []string
	// ignored is the status of an error response that had the header.
	ignored int
}

// decide reports whether the response passes, looking at it only the first time.
func (c *checkoutWatcher) decide(status int) bool {
	if c.decided {
		return c.asked == nil
	}
	c.decided = true
	values, found := c.Header()[checkoutHeader]
	if !found {
		return true
	}
	delete(c.Header(), checkoutHeader)
	// A shop that failed after setting the header may have rolled its order back.
	if status < 200 || status >= 400 && status != http.StatusPaymentRequired {
		c.ignored = status
		return true
	}
	c.asked = values
	return c.asked == nil
}

func (c *checkoutWatcher) WriteHeader(status int) {
	if status < 200 && status != http.StatusSwitchingProtocols && !c.decided {
		// An early hint goes out without the header, which the final answer may still need.
		if values, found := c.Header()[checkoutHeader]; found {
			delete(c.Header(), checkoutHeader)
			defer func() { c.Header()[checkoutHeader] = values }()
		}
		c.ResponseWriter.WriteHeader(status)
	} else if c.decide(status) {
		c.ResponseWriter.WriteHeader(status)
	}
}

func (c *checkoutWatcher) Write(b []byte) (int, error) {
	if c.decide(http.StatusOK) {
		return c.ResponseWriter.Write(b)
	}
	return len(b), nil
}

// ReadFrom keeps sendfile working for the shop's files.
func (c *checkoutWatcher) ReadFrom(r io.Reader) (int64, error) {
	if c.decide(http.StatusOK) {
		return c.ResponseWriterWrapper.ReadFrom(r)
	}
	return io.Copy(io.Discard, r)
}

func (c *checkoutWatcher) FlushError() error {
	if c.decide(http.StatusOK) {
		return http.NewResponseController(c.ResponseWriter).Flush()
	}
	return nil
}
