package buyer

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/buyer/pages"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// historyTimeout is how long a buyer waits for an entry in the payment's history, which they can do without.
const historyTimeout = time.Second

// maxChoiceSize limits the form in which a buyer names a method.
const maxChoiceSize = 1 << 10

func (h *Handler) servePay(w http.ResponseWriter, r *http.Request, linked *payment.Payment) {
	query := r.URL.Query()
	visit, err := h.loadVisit(r.Context(), linkRoute(query), linked)
	switch {
	case err != nil:
		h.showError(w, r, err)
	case query.Has(pages.AskState):
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = io.WriteString(w, visit.State(time.Now()))
	case r.Method == http.MethodPost && visit.Current.Offer != nil && visit.Current.Payable(time.Now()):
		h.takeChoice(w, r, visit.Current)
	default:
		h.showNextStep(w, r, visit)
	}
}

func linkRoute(query url.Values) payment.Route {
	switch {
	case query.Has(pages.AskChoice):
		return payment.ByChooseLink
	case query.Has(pages.AskForm):
		return payment.ByChosenLink
	case query.Has(pages.AskAgain):
		return payment.ByAgainLink
	}
	return payment.ByLink
}

func (h *Handler) renew(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	renewed := h.choose(w, r, p, "")
	if renewed != nil {
		h.showNextStep(w, r, payment.Visit{Route: payment.ByAgainLink, Linked: renewed, Current: renewed})
	}
}

func (h *Handler) takeChoice(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	r.Body = http.MaxBytesReader(w, r.Body, maxChoiceSize)
	method := payment.Method(r.PostFormValue("method"))
	if !slices.Contains(p.Offer, method) {
		h.Pages.Choice(w, p, http.StatusBadRequest)
		return
	}
	switch chosen := h.choose(w, r, p, method); {
	case chosen == nil:
	case method.UsesCode():
		Redirect(w, r, chosen.URL("pay"))
	default:
		Redirect(w, r, chosen.URL("pay")+"?"+pages.AskForm)
	}
}

// choose returns the invoice by which the buyer can pay with a method, or nil if it has answered them.
func (h *Handler) choose(
	w http.ResponseWriter, r *http.Request, p *payment.Payment, method payment.Method,
) *payment.Payment {
	chosen, err := h.Service.Choose(r.Context(), p.Invoice, method)
	if _, refused := errors.AsType[*payment.ConflictError](err); refused {
		h.Service.Log.Warn("a buyer cannot try again", zap.String("invoice", p.Invoice), zap.Error(err))
		h.Pages.Exhausted(w, p)
		return nil
	}
	if err != nil {
		h.showError(w, r, err)
		return nil
	}
	return h.Relink(chosen)
}

// recordOpened is only for the timeline, so the buyer goes on without it.
func (h *Handler) recordOpened(r *http.Request, p *payment.Payment) {
	ctx, cancel := context.WithTimeout(r.Context(), historyTimeout)
	defer cancel()
	_ = h.Service.Account.AddHistoryOnce(ctx, p.Invoice, payment.HistoryOpened, "")
}

func (h *Handler) showForm(w http.ResponseWriter, p *payment.Payment) {
	origin := h.Service.Gateway.Origin
	if h.PaysInSandbox {
		origin = p.BaseURL + "/sandbox"
	}
	h.Pages.Form(w, p, h.Service.Gateway.Form(p, origin))
	// The headers are final now, even those of a deferred header directive.
	if advice := pages.FormObstacle(w.Header(), p.BaseURL, origin); advice != "" {
		h.Service.Log.Error(advice)
	} else if advice := pages.AssetObstacle(w.Header(), p.BaseURL); advice != "" {
		h.Service.Log.Warn(advice)
	}
}

func (h *Handler) showCode(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	p, err := h.Service.WithCode(r.Context(), p)
	p = h.Relink(p)
	switch _, refused := errors.AsType[*protocol.GatewayError](err); {
	case refused:
		h.logFailure(r, err)
		h.Pages.NoCode(w, p)
	case err != nil:
		h.showError(w, r, err)
	case !p.Payable(time.Now()): // it ended while ePay was asked
		Redirect(w, r, p.URL("pay"))
	case h.PaysInSandbox:
		h.Pages.Code(w, p, p.BaseURL+"/sandbox/desk?code="+p.Code+"&lang="+p.Language)
	default:
		h.Pages.Code(w, p, h.Service.Gateway.Origin+"/?page=payfly")
	}
}
