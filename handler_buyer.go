package epay

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/pages"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// noteTimeout is how long a buyer waits for a note that they could do without.
const noteTimeout = time.Second

// buyerRoute finds the payment behind the token in the path. ePay may send a
// buyer back by POST, so any method will do.
func buyerRoute(serve func(*handler, http.ResponseWriter, *http.Request, *payment.Payment)) route {
	return func(h *handler, w http.ResponseWriter, r *http.Request, token string) {
		p, err := h.merchant.account.PaymentByToken(r.Context(), token)
		if err != nil {
			h.failBuyer(w, r, err)
			return
		}
		if !h.putOff(w, r) {
			serve(h, w, r, h.linked(r, p))
		}
	}
}

// linked gives a payment the links of the site and the config that the buyer has reached.
func (h *handler) linked(r *http.Request, p *payment.Payment) *payment.Payment {
	if h.publicOrigin(r) == "" {
		return h.relink(p)
	}
	p.BaseURL = h.baseURL(r)
	return p
}

// pages are the buyer's pages in this shop's name.
func (h *handler) pages(r *http.Request) pages.Site {
	s := &h.site
	return pages.Site{
		Name: s.shopName, Logo: s.shopLogo, Contact: s.shopContact, Language: s.defaults.Language,
		BaseURL: h.baseURL(r),
	}
}

func (h *handler) logFailure(r *http.Request, err error) {
	if !errors.Is(err, ledger.ErrNotFound) && r.Context().Err() == nil {
		h.merchant.log.Error("a buyer's page could not be shown", zap.Error(err))
	}
}

func (h *handler) failBuyer(w http.ResponseWriter, r *http.Request, err error) {
	h.logFailure(r, err)
	h.pages(r).Error(w, r, api.StatusOf(err))
}

func (h *handler) showResult(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	if p.Status != payment.Paid && p.OrderStatus == payment.Paid {
		order, err := h.merchant.account.Order(r.Context(), p.Order)
		if err != nil {
			h.failBuyer(w, r, err)
			return
		}
		if earlier := payment.Underpaid(p, order); earlier != nil {
			h.pages(r).Underpaid(w, p, earlier)
			return
		}
	}
	h.pages(r).Result(w, p, time.Now())
}

// serveReturn holds the buyer until the shop knows the result, so that the
// shop's first page shows it. Coming here proves nothing about the payment.
func (h *handler) serveReturn(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	if p.Status == payment.Pending && p.ReturnedAt.IsZero() {
		ctx, cancel := context.WithTimeout(r.Context(), noteTimeout)
		_ = h.merchant.account.Return(ctx, p.Invoice)
		cancel()
	}
	h.finish(w, r, h.linked(r, h.awaitShop(r.Context(), p, true)))
}

func (h *handler) finish(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	// The shop cannot offer another try at a link, whose order it may not know.
	if p.ReturnURL == "" || p.Source == payment.FromLink && p.Status != payment.Paid {
		h.showResult(w, r, p)
		return
	}
	h.backToShop(w, r, p, p.ReturnURL)
}

// serveCancel is where a buyer lands who turned back at ePay, and may still pay. One
// who paid and then pressed Back lands here too, and shops cancel the order at cancel_url.
func (h *handler) serveCancel(w http.ResponseWriter, r *http.Request, p *payment.Payment) {
	m := h.merchant
	// Back may reach this route of an earlier try.
	if latest, err := m.account.Latest(r.Context(), p); err != nil {
		h.failBuyer(w, r, err)
		return
	} else if latest.Status == payment.Paid || !latest.ReturnedAt.IsZero() {
		p = latest
	}
	mayHavePaid := !p.ReturnedAt.IsZero()
	if p.Status == payment.Pending && !mayHavePaid {
		turned, err := m.account.TurnBack(r.Context(), p.Invoice)
		if err != nil {
			h.failBuyer(w, r, err)
			return
		}
		if p = turned; m.sandbox != nil && p.Method != "" {
			m.sandbox.TurnBack(p.Invoice)
		}
	}
	p = h.linked(r, h.awaitShop(r.Context(), p, mayHavePaid))
	switch now := time.Now(); {
	case p.Status == payment.Paid:
		h.finish(w, r, p)
	case p.OrderStatus == payment.Paid:
		h.showResult(w, r, p)
	case mayHavePaid && p.Status == payment.Pending:
		h.pages(r).Unconfirmed(w, p, now)
	case p.CancelURL != "":
		h.backToShop(w, r, p, p.CancelURL)
	case p.Payable(now):
		h.pages(r).Left(w, p, now)
	case p.RenewedAs != "" && !p.Erased:
		sendTo(w, r, p.URL("pay"))
	default:
		h.pages(r).Result(w, p, now)
	}
}

func (h *handler) backToShop(w http.ResponseWriter, r *http.Request, p *payment.Payment, address string) {
	if address = pages.ShopURL(p, address); r.Header.Get("Sec-Fetch-Site") == "cross-site" {
		h.pages(r).Onward(w, p, address)
	} else {
		sendTo(w, r, address)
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
