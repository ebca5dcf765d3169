package buyer

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/buyer/pages"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// noteTimeout is how long a buyer waits for a note that they could do without.
const noteTimeout = time.Second

func (h *Handler) logFailure(r *http.Request, err error) {
	if !errors.Is(err, ledger.ErrNotFound) && r.Context().Err() == nil {
		h.Service.Log.Error("a buyer's page could not be shown", zap.Error(err))
	}
}

func (h *Handler) failBuyer(w http.ResponseWriter, r *http.Request, err error) {
	h.logFailure(r, err)
	h.Pages.Error(w, r, api.StatusOf(err))
}

func (h *Handler) showResult(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	if p.Status != payment.Paid && p.OrderStatus == payment.Paid {
		order, err := h.Service.Account.Order(r.Context(), p.Order)
		if err != nil {
			h.failBuyer(w, r, err)
			return
		}
		if earlier := payment.Underpaid(p, order); earlier != nil {
			h.Pages.Underpaid(w, p, earlier)
			return
		}
	}
	h.Pages.Result(w, p, time.Now())
}

// serveReturn holds the buyer until the shop knows the result, so that the
// shop's first page shows it. Coming here proves nothing about the payment.
func (h *Handler) serveReturn(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	if p.Status == payment.Pending && p.ReturnedAt.IsZero() {
		ctx, cancel := context.WithTimeout(r.Context(), noteTimeout)
		_ = h.Service.Account.Return(ctx, p.Invoice)
		cancel()
	}
	h.finish(w, r, h.Relink(h.awaitShop(r.Context(), p, true)))
}

func (h *Handler) finish(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	// The shop cannot offer another try at a link, whose order it may not know.
	if p.ReturnURL == "" || p.Source == payment.FromLink && p.Status != payment.Paid {
		h.showResult(w, r, p)
		return
	}
	h.backToShop(w, r, p, p.ReturnURL)
}

// serveCancel is where a buyer lands who turned back at ePay, and may still pay. One
// who paid and then pressed Back lands here too, and shops cancel the order at cancel_url.
func (h *Handler) serveCancel(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	// Back may reach this route of an earlier try.
	if latest, err := h.Service.Account.Latest(r.Context(), p); err != nil {
		h.failBuyer(w, r, err)
		return
	} else if latest.Status == payment.Paid || !latest.ReturnedAt.IsZero() {
		p = latest
	}
	mayHavePaid := !p.ReturnedAt.IsZero()
	if p.Status == payment.Pending && !mayHavePaid {
		turned, err := h.Service.Account.TurnBack(r.Context(), p.Invoice)
		if err != nil {
			h.failBuyer(w, r, err)
			return
		}
		if p = turned; h.Sandbox != nil && p.Method != "" {
			h.Sandbox.TurnBack(p.Invoice)
		}
	}
	p = h.Relink(h.awaitShop(r.Context(), p, mayHavePaid))
	switch now := time.Now(); {
	case p.Status == payment.Paid:
		h.finish(w, r, p)
	case p.OrderStatus == payment.Paid:
		h.showResult(w, r, p)
	case mayHavePaid && p.Status == payment.Pending:
		h.Pages.Unconfirmed(w, p, now)
	case p.CancelURL != "":
		h.backToShop(w, r, p, p.CancelURL)
	case p.Payable(now):
		h.Pages.Left(w, p, now)
	case p.RenewedAs != "" && !p.Erased:
		Redirect(w, r, p.URL("pay"))
	default:
		h.Pages.Result(w, p, now)
	}
}

func (h *Handler) backToShop(w http.ResponseWriter, r *http.Request, p *payment.Payment, address string) {
	if address = pages.ShopURL(p, address); r.Header.Get("Sec-Fetch-Site") == "cross-site" {
		h.Pages.Onward(w, p, address)
	} else {
		Redirect(w, r, address)
	}
}

// awaitShop waits up to return_wait for the shop to acknowledge the payment's
// result. A buyer who mayHavePaid also waits for ePay's word, even on an invoice that
// was canceled or expired meanwhile. It polls the ledger, as both may come by
// way of another node.
func (h *Handler) awaitShop(ctx context.Context, p *payment.Payment, mayHavePaid bool) *payment.Payment {
	ctx, cancel := context.WithTimeout(ctx, h.ReturnWait)
	defer cancel()
	account := h.Service.Account
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		if !mayHavePaid || !slices.Contains([]payment.Status{payment.Pending, payment.Canceled, payment.Expired}, p.Status) {
			if told, err := account.Acknowledged(ctx, p.Invoice); told && err == nil {
				return p
			}
		}
		select {
		case <-ctx.Done():
			return p
		case <-time.After(pause):
		}
		if latest, err := account.Payment(ctx, p.Invoice); err == nil {
			p = latest
		}
	}
}
