package ledger

import (
	"context"
	"math"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Attention lists, newest first, the payments that an operator has yet to review.
func (a *Account) Attention(ctx context.Context, limit int) ([]*payment.Payment, error) {
	found, err := a.flagged(ctx, math.MaxInt64, limit)
	return payments(found), err
}

func (a *Account) flagged(ctx context.Context, before int64, limit int) ([]*record, error) {
	return a.readPayments(ctx, selectPayments+"attention = 1 AND id < ? ORDER BY id DESC LIMIT ?", a.id, before, limit)
}

// Review takes a payment off the list of those that need attention.
func (a *Account) Review(ctx context.Context, invoice, by string) error {
	_, err := a.change(ctx, invoice, func(d *payment.Decision, r *record) { r.Review(d, by) })
	return err
}

// ReviewUnknown reviews the payments that are only unknown. A shop that is moving
// over from its old script has many, and they would hide the others.
func (a *Account) ReviewUnknown(ctx context.Context, by string) error {
	return a.ReviewEach(ctx, by, (*payment.Payment).OnlyUnknown)
}

// ReviewEach reviews the flagged payments that match.
func (a *Account) ReviewEach(ctx context.Context, by string, matches func(*payment.Payment) bool) error {
	for before := int64(math.MaxInt64); ; {
		found, err := a.flagged(ctx, before, chunkSize)
		if err != nil || found == nil {
			return err
		}
		var invoices []string
		for _, r := range found {
			invoices = append(invoices, r.Invoice)
			before = r.id
		}
		err = a.changeEach(ctx, invoices, func(d *payment.Decision, r *record) {
			if matches(r.Payment) {
				r.Review(d, by)
			}
		})
		if err != nil {
			return err
		}
	}
}
