package ledger

import (
	"context"
	"math"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Attention lists, newest first, the payments that an operator has yet to
// review: paid late, twice, on an unknown invoice, or reported paid though untracked.
func (a *Account) Attention(ctx context.Context, limit int) ([]*payment.Payment, error) {
	var found []*record
	err := a.read(ctx, a.collect(&found), selectPayments+"attention = 1 ORDER BY id DESC LIMIT ?", a.id, limit)
	return payments(found), err
}

// Review takes a payment off the list of those that need attention.
func (a *Account) Review(ctx context.Context, invoice, by string) error {
	_, err := a.change(ctx, invoice, func(t *tx, r *record) error {
		if r.attention {
			a.review(t, r, by)
		}
		return nil
	})
	return err
}

func (a *Account) review(t *tx, r *record, by string) {
	t.exec("UPDATE epay_payments SET attention = 0 WHERE id = ?", r.id)
	t.count(a.id, tallyAttention, "", -1)
	a.note(t, r, Reviewed, by, 0)
}

// ReviewUnknown reviews the payments that are only unknown. A shop that is
// moving over has many, and they would bury the others.
func (a *Account) ReviewUnknown(ctx context.Context, by string) error {
	return a.inChunks(ctx, math.MaxInt64, func(t *tx, before int64) (last int64) {
		var flagged []*record
		t.query(a.collect(&flagged), selectPayments+"attention = 1 AND id < ? ORDER BY id DESC LIMIT ?", a.id, before, chunk)
		for _, r := range flagged {
			last = r.id
			if r.OnlyUnknown() {
				a.review(t, r, by)
			}
		}
		return last
	})
}
