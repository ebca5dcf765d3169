package ledger

import (
	"context"
	"strconv"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Expire ends the pending payments whose expiry is more than grace ago. Time during
// which nobody called Beat does not count.
func (a *Account) Expire(ctx context.Context, grace time.Duration) error {
	// Looking first keeps an idle ledger from being locked every second.
	if found, err := a.overdue(ctx, payment.CutoffAt(a.now(), grace, nil), 1); err != nil || found == nil {
		return err
	}
	outages, err := a.outages(ctx)
	if err != nil {
		return err
	}
	cutoff := payment.CutoffAt(a.now(), grace, outages)
	for {
		found, err := a.overdue(ctx, cutoff, chunk)
		if err != nil || found == nil {
			return err
		}
		if err := a.lapse(ctx, found, cutoff); err != nil {
			return err
		}
	}
}

func (a *Account) overdue(ctx context.Context, c payment.Cutoff, limit int) ([]string, error) {
	// The + 0 keeps the planner off the index of statuses, which would read every pending payment.
	return column[string](ctx, a.Ledger, `SELECT number FROM epay_payments WHERE merchant = ? AND status = 'pending'
		AND expires_at <= ? AND held_until <= ? AND created_at + 0 >= ? ORDER BY expires_at LIMIT `+strconv.Itoa(limit),
		a.id, millis(c.ExpiredBy), millis(c.ExpiredBy), millis(c.CreatedSince))
}

func (a *Account) lapse(ctx context.Context, invoices []string, c payment.Cutoff) error {
	// The rule must see the times as the query did.
	c = payment.Cutoff{ExpiredBy: time.UnixMilli(millis(c.ExpiredBy)),
		CreatedSince: time.UnixMilli(millis(c.CreatedSince))}
	return a.changeEach(ctx, invoices, func(s *scope, r *record) { r.order.ExpireLocally(&s.decision, &r.Payment, c) })
}

// outages include the one that the next Beat will find, if we have only just come back.
func (a *Account) outages(ctx context.Context) ([]payment.Outage, error) {
	_, beaten := a.beaten.Load(a.id)
	stored, err := a.Meta(ctx, noteUptime)
	if err != nil || stored == "" {
		return nil, err
	}
	var uptime payment.Uptime
	err = decode([]byte(stored), &uptime)
	uptime.Heartbeat(a.now(), !beaten)
	return uptime.Outages, err
}
