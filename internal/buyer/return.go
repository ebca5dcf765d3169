package buyer

import (
	"context"
	"net/http"
	"slices"

	"github.com/caddy-epay/caddy-epay/internal/buyer/pages"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// serveReturn holds the buyer until the shop knows the result, so that the shop's first page shows it.
func (h *Handler) serveReturn(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	if p.Status == payment.Pending && p.ReturnedAt.IsZero() {
		ctx, cancel := context.WithTimeout(r.Context(), historyTimeout)
		_ = h.Service.Account.Return(ctx, p.Invoice)
		cancel()
	}
	h.waitAndShowNextStep(w, r, payment.ByReturn, p, true)
}

func (h *Handler) serveCancel(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	latest, err := h.Service.Account.Latest(r.Context(), p)
	if err != nil {
		h.showError(w, r, err)
		return
	}
	// The Back button may lead to this route of an earlier try.
	if latest.Status == payment.Paid || !latest.ReturnedAt.IsZero() {
		p = latest
	}
	mayHavePaid := !p.ReturnedAt.IsZero()
	if p.Status == payment.Pending && !mayHavePaid {
		p, err = h.Service.Account.TurnBack(r.Context(), p.Invoice)
		if err != nil {
			h.showError(w, r, err)
			return
		}
		if h.Sandbox != nil && p.Method != "" {
			h.Sandbox.TurnBack(p.Invoice)
		}
	}
	h.waitAndShowNextStep(w, r, payment.ByCancel, p, mayHavePaid)
}

func (h *Handler) waitAndShowNextStep(w http.ResponseWriter, r *http.Request, route payment.Route, p *payment.Payment, mayHavePaid bool) {
	p, acknowledged := h.waitForShop(r.Context(), p, mayHavePaid)
	// The buyer has waited long enough, and must not be kept from the shop by a ledger that does not answer.
	ctx, cancel := context.WithTimeout(r.Context(), historyTimeout)
	defer cancel()
	visit, err := h.loadVisit(ctx, route, p)
	if err != nil {
		visit = payment.Visit{Route: route, Linked: h.Relink(p), Current: p}
	}
	if p.Status == payment.Paid && !acknowledged {
		failure, _ := h.Service.Account.LatestFailure(ctx, p.Invoice)
		visit.ShopIsDown = failure.MeansShopIsDown()
	}
	h.showNextStep(w, r, visit)
}

// waitForShop waits up to return_wait for the shop to acknowledge the payment's events, and returns the payment as it is
// then. A buyer who mayHavePaid also waits for ePay's notification, even on an invoice that was canceled or expired meanwhile.
func (h *Handler) waitForShop(ctx context.Context, p *payment.Payment, mayHavePaid bool) (_ *payment.Payment, acknowledged bool) {
	ctx, cancel := context.WithTimeout(ctx, h.ReturnWait)
	defer cancel()
	account := h.Service.Account
	changed, stop, err := account.Watch(ctx, p.Invoice)
	if err != nil {
		return p, false
	}
	defer stop()
	for {
		// The first read finds what changed before the watch began.
		latest, err := account.Payment(ctx, p.Invoice)
		if err == nil {
			p = latest
		}
		awaitsEpay := mayHavePaid && slices.Contains([]payment.Status{payment.Pending, payment.Canceled, payment.Expired}, p.Status)
		if !awaitsEpay {
			acknowledged, err := account.Acknowledged(ctx, p.Invoice)
			if acknowledged && err == nil {
				return p, true
			}
		}
		select {
		case <-ctx.Done():
			return p, false
		case <-changed:
		}
	}
}

func (h *Handler) backToShop(w http.ResponseWriter, r *http.Request, p *payment.Payment, address string) {
	address = pages.ShopURL(p, address)
	if r.Header.Get("Sec-Fetch-Site") == "cross-site" {
		h.Pages.Onward(w, p, address)
	} else {
		Redirect(w, r, address)
	}
}
