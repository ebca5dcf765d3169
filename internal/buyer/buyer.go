// Package buyer owns the routes that a buyer visits: the payment's link, and the two
// ways back from ePay. What they show is decided in package payment and drawn by package pages.
package buyer

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/buyer/pages"
	"github.com/caddy-epay/caddy-epay/internal/checkout"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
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

// punctuation is what may stick to a link that was copied from a sentence. No token ends in any of it.
const punctuation = ".,;:!?)]}>'\"*/ \u00a0»“”’…"

// serve finds the payment behind a token. ePay may send a buyer back by POST, so any method will do.
func (h *Handler) serve(
	w http.ResponseWriter, r *http.Request, token string, answer func(http.ResponseWriter, *http.Request, *payment.Payment),
) {
	p, err := h.Service.Account.PaymentByToken(r.Context(), strings.TrimRight(token, punctuation))
	if err != nil {
		h.showError(w, r, err)
		return
	}
	if h.AnswerPrefetch(w, r) {
		return
	}
	answer(w, r, h.Relink(p))
}

func (h *Handler) logFailure(r *http.Request, err error) {
	if !errors.Is(err, ledger.ErrNotFound) && r.Context().Err() == nil {
		h.Service.Log.Error("a buyer's page could not be shown", zap.Error(err))
	}
}

func (h *Handler) showError(w http.ResponseWriter, r *http.Request, err error) {
	h.logFailure(r, err)
	h.Pages.Error(w, r, api.StatusOf(err))
}

// loadVisit reads what payment.NextStep needs to know.
func (h *Handler) loadVisit(ctx context.Context, route payment.Route, linked *payment.Payment) (payment.Visit, error) {
	current, err := h.Service.Account.Latest(ctx, linked)
	if err != nil {
		return payment.Visit{}, err
	}
	visit := payment.Visit{Route: route, Linked: h.Relink(linked), Current: h.Relink(current)}
	if linked.Status != payment.Paid && current.OrderStatus == payment.Paid && current.Order != "" {
		invoices, err := h.Service.Account.Order(ctx, current.Order)
		if err != nil {
			return payment.Visit{}, err
		}
		visit.Owed, _ = payment.Owed(invoices)
	}
	return visit, nil
}

// showNextStep carries out what payment.NextStep decides.
func (h *Handler) showNextStep(w http.ResponseWriter, r *http.Request, visit payment.Visit) {
	step, p := payment.NextStep(visit, time.Now())
	switch step {
	case payment.ShowChoice:
		h.recordOpened(r, p)
		h.Pages.Choice(w, p, http.StatusOK)
	case payment.ShowForm:
		h.recordOpened(r, p)
		h.showForm(w, p)
	case payment.ShowCode:
		h.recordOpened(r, p)
		h.showCode(w, r, p)
	case payment.RenewInvoice:
		h.renew(w, r, p)
	case payment.GoToLink:
		Redirect(w, r, p.URL("pay"))
	case payment.GoToReturnURL:
		h.backToShop(w, r, p, p.ReturnURL)
	case payment.GoToCancelURL:
		h.backToShop(w, r, p, p.CancelURL)
	case payment.ShowUnderpaid:
		h.Pages.Underpaid(w, p, visit.Owed)
	default:
		h.Pages.Result(w, step, p)
	}
}
