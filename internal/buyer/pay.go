package buyer

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/buyer/pages"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// maxChoiceSize bounds the form in which a buyer names a method.
const maxChoiceSize = 1 << 10

// servePay answers a payment's link with the invoice to which it now leads.
func (h *Handler) servePay(w http.ResponseWriter, r *http.Request, linked *payment.Payment) {
	p, err := h.Service.Account.Latest(r.Context(), linked)
	if err != nil {
		h.failBuyer(w, r, err)
		return
	}
	p = h.Relink(p)
	switch query, now := r.URL.Query(), time.Now(); {
	case query.Has(pages.AskState):
		state := pages.State(p, now)
		if p.Offer != nil && p.Invoice != linked.Invoice {
			state = "replaced" // so another tab stops showing a code that was withdrawn
		}
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = io.WriteString(w, state)
	case p.Offer != nil && (p.Payable(now) || p.Renewable(now)):
		h.serveOffer(w, r, p)
	case p.Renewable(now) && (p.Status == payment.Pending || query.Has(pages.AskAgain)):
		// ePay would not take this invoice again. After a refusal the buyer first gets to read of it.
		if renewed := h.choose(w, r, p, ""); renewed != nil {
			h.askToPay(w, r, renewed)
		}
	default:
		h.askToPay(w, r, p)
	}
}

// serveOffer is for a buyer who may still choose. Only their post chooses. The bare link
// never moves on to ePay by itself, so Back and a second visit lead to the choice.
func (h *Handler) serveOffer(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	site, query, now := h.Pages, r.URL.Query(), time.Now()
	switch asked := query.Has(pages.AskChoice); {
	case r.Method == http.MethodPost:
		h.takeChoice(w, r, p)
	case !asked && p.Status != payment.Pending:
		site.Result(w, p, now)
	case !asked && (p.Method.UsesCode() || p.Method != "" && !p.TurnedBack && query.Has(pages.AskForm)):
		h.askToPay(w, r, p)
	case !asked && !p.ReturnedAt.IsZero():
		site.Unconfirmed(w, p, now)
	default:
		h.noteOpened(r, p)
		site.Choice(w, p, now, http.StatusOK)
	}
}

func (h *Handler) takeChoice(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	r.Body = http.MaxBytesReader(w, r.Body, maxChoiceSize)
	method := payment.Method(r.PostFormValue("method"))
	if !slices.Contains(p.Offer, method) {
		h.Pages.Choice(w, p, time.Now(), http.StatusBadRequest)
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
		h.failBuyer(w, r, err)
		return nil
	}
	return h.Relink(chosen)
}

// noteOpened is only for the timeline, so the buyer goes on without it.
func (h *Handler) noteOpened(r *http.Request, p *payment.Payment) {
	ctx, cancel := context.WithTimeout(r.Context(), noteTimeout)
	defer cancel()
	_ = h.Service.Account.AddHistoryOnce(ctx, p.Invoice, payment.HistoryOpened, "")
}

// askToPay shows the form or the code, or else why there is nothing to pay.
func (h *Handler) askToPay(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	if !p.Payable(time.Now()) {
		if p.Status == payment.Untracked {
			p.Status = payment.Expired // on the page only: the link has run out
		}
		h.showResult(w, r, p)
		return
	}
	h.noteOpened(r, p)
	if p.Method.UsesCode() {
		h.showCode(w, r, p)
	} else {
		h.showForm(w, r, p)
	}
}

func (h *Handler) showForm(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	origin := h.Service.Gateway.Origin
	if h.PaysInSandbox {
		origin = p.BaseURL + "/sandbox"
	}
	h.Pages.Form(w, p, h.Service.Gateway.Form(p, origin))
	// A deferred header directive has had its say by now.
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
		h.failBuyer(w, r, err)
	case !p.Payable(time.Now()): // it ended while ePay was asked
		Redirect(w, r, p.URL("pay"))
	case h.PaysInSandbox:
		h.Pages.Code(w, p, p.BaseURL+"/sandbox/desk?code="+p.Code+"&lang="+p.Language)
	default:
		h.Pages.Code(w, p, h.Service.Gateway.Origin+"/?page=payfly")
	}
}
