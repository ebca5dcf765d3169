package epay

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/pages"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// buyerRoute finds the payment behind the token in the path. ePay may send a
// buyer back by POST, and none of these routes changes a status, so any method will do.
func buyerRoute(serve func(*handler, http.ResponseWriter, *http.Request, *payment.Payment)) route {
	return func(h *handler, w http.ResponseWriter, r *http.Request, token string) {
		p, err := h.merchant.account.PaymentByToken(r.Context(), token)
		if err != nil {
			h.failBuyer(w, r, err)
			return
		}
		serve(h, w, r, p)
	}
}

func (h *handler) failBuyer(w http.ResponseWriter, r *http.Request, err error) {
	if !errors.Is(err, ledger.ErrNotFound) && r.Context().Err() == nil {
		h.merchant.log.Error("a buyer's page could not be shown", zap.Error(err))
	}
	pages.Error(w, r, statusOf(err))
}

func (h *handler) servePay(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	m, now := h.merchant, time.Now()
	if r.URL.Query().Has("state") {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = io.WriteString(w, pages.State(p, now))
		return
	}
	if !p.Payable(now) {
		if p.Status == payment.Untracked {
			p.Status = payment.Expired // on the page only: the link has run out
		}
		pages.Result(w, p, now)
		return
	}
	// This note is only for the timeline, so the buyer goes on without it.
	ctx, cancel := context.WithTimeout(r.Context(), time.Second)
	_ = m.account.NoteOnce(ctx, p.Invoice, ledger.Opened, "")
	cancel()

	origin := m.checkout.Gateway.Origin
	payCode := origin + "/?page=payfly"
	if m.usesSandbox() {
		origin = h.baseURL(r) + "/sandbox"
	}
	if !p.Method.UsesCode() {
		pages.Form(w, p, m.checkout.Gateway.Form(p, origin))
		return
	}
	p, err := m.checkout.WithCode(r.Context(), p)
	if err != nil {
		h.failBuyer(w, r, err)
		return
	}
	if m.usesSandbox() {
		payCode = origin + "/desk?code=" + p.Code + "&lang=" + p.Language
	}
	pages.Code(w, p, payCode)
}

// serveReturn holds the buyer until the shop knows the result, so that the
// shop's first page shows it. Coming here proves nothing about the payment.
func (h *handler) serveReturn(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	p = h.awaitShop(r.Context(), p, true)
	if p.ReturnURL != "" {
		redirect(w, pages.ShopURL(p, p.ReturnURL))
		return
	}
	pages.Result(w, p, time.Now())
}

// serveCancel is where a buyer lands who turned back at ePay, and may still pay.
func (h *handler) serveCancel(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	p = h.awaitShop(r.Context(), p, false)
	switch now := time.Now(); {
	case p.CancelURL != "":
		redirect(w, pages.ShopURL(p, p.CancelURL))
	case p.Payable(now):
		pages.Left(w, p)
	default:
		pages.Result(w, p, now)
	}
}

// awaitShop waits up to return_wait for the shop to acknowledge the payment's
// result. A buyer who mayHavePaid also waits for ePay's word, even on an invoice that
// was canceled or expired meanwhile. It polls the ledger, as both may come by
// way of another node.
func (h *handler) awaitShop(ctx context.Context, p *payment.Payment, mayHavePaid bool) *payment.Payment {
	ctx, cancel := context.WithTimeout(ctx, h.site.returnWait)
	defer cancel()
	account := h.merchant.account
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
