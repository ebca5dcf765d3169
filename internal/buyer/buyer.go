// Package buyer owns the routes that a buyer visits: the payment's link, and the two
// ways back from ePay. What they show is decided in package payment and drawn by package pages.
package buyer

import (
	"net/http"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/buyer/pages"
	"github.com/caddy-epay/caddy-epay/internal/checkout"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/sandbox"
)

// Handler serves one buyer's request on one site.
type Handler struct {
	Service *checkout.Service
	Pages   pages.Site
	// ReturnWait is how long a returning buyer is held for the result.
	ReturnWait time.Duration
	// Relink gives a payment the links of the site that the buyer has reached.
	Relink func(*payment.Payment) *payment.Payment
	// Sandbox is nil outside the sandbox environment.
	Sandbox *sandbox.Sandbox
	// PaysInSandbox says that the sandbox also takes the place of ePay's site.
	PaysInSandbox bool
}

// ServePay answers a payment's link, or a request for one of the files of its page.
func (h *Handler) ServePay(w http.ResponseWriter, r *http.Request, token string) {
	if !pages.ServeAsset(w, r, token) {
		h.serve(w, r, token, h.servePay)
	}
}

// ServeReturn answers a buyer whom ePay sent back after paying.
func (h *Handler) ServeReturn(w http.ResponseWriter, r *http.Request, token string) {
	h.serve(w, r, token, h.serveReturn)
}

// ServeCancel answers a buyer who turned back at ePay.
func (h *Handler) ServeCancel(w http.ResponseWriter, r *http.Request, token string) {
	h.serve(w, r, token, h.serveCancel)
}

// serve finds the payment behind a token. ePay may send a buyer back by POST, so any method will do.
func (h *Handler) serve(
	w http.ResponseWriter, r *http.Request, token string, answer func(http.ResponseWriter, *http.Request, *payment.Payment),
) {
	p, err := h.Service.Account.PaymentByToken(r.Context(), token)
	if err != nil {
		h.failBuyer(w, r, err)
		return
	}
	if h.AnswerPrefetch(w, r) {
		return
	}
	answer(w, r, h.Relink(p))
}
