package ledger

import (
	"context"
	"strconv"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Expire ends the pending payments whose expiry is more than grace ago. Time during
// which no node sent a heartbeat does not count.
func (a *Account) Expire(ctx context.Context, grace time.Duration) error {
	outages, err := a.outages(ctx)
	if err != nil {
		return err
	}
	cutoff := payment.CutoffAt(a.now(), grace, outages)
	for {
		found, err := a.overdue(ctx, cutoff, chunkSize)
		if err != nil || found == nil {
			return err
		}
		if err := a.expire(ctx, found, cutoff); err != nil {
			return err
		}
	}
}

func (a *Account) overdue(ctx context.Context, c payment.Cutoff, limit int) ([]string, error) {
	// The + 0 keeps the database from using the index of statuses, which would read every pending payment.
	return column[string](ctx, a.Ledger, `SELECT number FROM epay_payments WHERE merchant = ? AND status = 'pending'
		AND expires_at <= ? AND held_until <= ? AND created_at + 0 >= ? ORDER BY expires_at LIMIT `+strconv.Itoa(limit),
		a.id, millis(c.ExpiredBy), millis(c.ExpiredBy), millis(c.CreatedSince))
}

func (a *Account) expire(ctx context.Context, invoices []string, c payment.Cutoff) error {
	// The rule must see the times as the query did.
	c = payment.Cutoff{ExpiredBy: time.UnixMilli(millis(c.ExpiredBy)),
		CreatedSince: time.UnixMilli(millis(c.CreatedSince))}
	return a.changeEach(ctx, invoices, func(d *payment.Decision, r *record) { r.order.ExpireLocally(d, r.Payment, c) })
}

// outages include the one that has just ended, if this process has sent no heartbeat yet.
func (a *Account) outages(ctx context.Context) ([]payment.Outage, error) {
	_, heartbeatSent := a.heartbeatSent.Load(a.id)
	stored, err := a.Meta(ctx, metaUptime)
	if err != nil || stored == "" {
		return nil, err
	}
	var uptime payment.Uptime
	err = decode([]byte(stored), &uptime)
	uptime.Heartbeat(a.now(), !heartbeatSent)
	return uptime.Outages, err
}
