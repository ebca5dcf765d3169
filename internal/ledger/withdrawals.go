package ledger

import (
	"context"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// ClaimWithdrawals hands out the payments whose codes ePay should now be asked to
// withdraw. Each comes again, after a growing pause, until Withdrawn is called.
func (a *Account) ClaimWithdrawals(ctx context.Context, limit int) ([]*payment.Payment, error) {
	due, err := column[string](ctx, a.Ledger, `SELECT number FROM epay_payments
		WHERE merchant = ? AND withdraw_at > 0 AND withdraw_at <= ? ORDER BY withdraw_at LIMIT ?`, a.id, millis(a.now()), limit)
	if err != nil || due == nil {
		return nil, err
	}
	return result(ctx, a, func(s *scope) {
		for _, invoice := range due {
			s.wantInvoice(invoice)
		}
	}, func(s *scope) (claimed []*payment.Payment, _ error) {
		for _, invoice := range due {
			if r := s.payment(invoice); r.TryWithdrawal(s.now) {
				claimed = append(claimed, new(r.Payment))
			}
		}
		return claimed, nil
	})
}

// Withdrawals lists some of the payments whose codes are still to be withdrawn.
func (a *Account) Withdrawals(ctx context.Context, limit int) ([]*payment.Payment, error) {
	found, err := a.readPayments(ctx, selectPayments+"withdraw_at > 0 ORDER BY withdraw_at DESC LIMIT ?", a.id, limit)
	return payments(found), err
}

// Withdrawn notes that ePay has withdrawn a payment's code.
func (a *Account) Withdrawn(ctx context.Context, invoice string) error {
	_, err := a.touch(ctx, invoice, func(d *payment.Decision, r *record) { r.Withdrawn(d) })
	return err
}
