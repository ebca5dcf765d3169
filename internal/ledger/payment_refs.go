package ledger

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// PaymentRef is enough of a payment to name it in a finding.
type PaymentRef struct {
	// ID is larger for a newer payment.
	ID             int64
	Invoice, Order string
	// Amount is what was paid or, before that, what is asked. It is zero if it is not known.
	Amount   payment.Amount
	Currency string
	Concerns payment.Concerns
}

func refsOf(records []*record) (refs []PaymentRef) {
	for _, r := range records {
		refs = append(refs, PaymentRef{
			ID: r.id, Invoice: r.Invoice, Order: r.Order, Amount: cmp.Or(r.PaidAmount, r.Amount), Currency: r.Currency,
			Concerns: r.Concerns,
		})
	}
	return refs
}

// FlaggedFor lists, newest first, the payments that wait for a review because of a concern.
func (a *Account) FlaggedFor(ctx context.Context, concern payment.Concerns, limit int) ([]PaymentRef, error) {
	found, err := a.readPayments(ctx, selectPayments+"attention = 1 AND (concerns & ?) <> 0 ORDER BY id DESC LIMIT ?",
		a.id, int64(concern), limit)
	return refsOf(found), err
}

// StuckWithdrawals lists the payments whose codes ePay has not withdrawn after a number of attempts.
func (a *Account) StuckWithdrawals(ctx context.Context, attempts, limit int) ([]PaymentRef, error) {
	found, err := a.readPayments(ctx, selectPayments+`withdraw_at > 0 AND progress LIKE '%"withdrawals"%'
		AND (status <> 'pending' OR order_status = 'paid') ORDER BY withdraw_at DESC LIMIT ?`, a.id, limit)
	found = slices.DeleteFunc(found, func(r *record) bool { return r.CodeAttempts < attempts })
	slices.SortFunc(found, func(x, y *record) int { return cmp.Compare(y.id, x.id) })
	return refsOf(found), err
}

// UndeliveredPaid lists, newest first, the paid payments that have had an event in the backlog since before a time.
// Only urgent events count, because the shop already knows of the payment if just a refund is waiting.
// It leaves out one whose later event has been delivered, as when an old script ignores a refusal but takes the payment.
func (a *Account) UndeliveredPaid(ctx context.Context, before time.Time, limit int) ([]PaymentRef, error) {
	newest, args := merge(outbox.Backlog, `SELECT id, payment FROM epay_events AS e
		WHERE merchant = ? AND created_at <= ? AND urgent + 0 = 1
		AND EXISTS (SELECT 1 FROM epay_payments AS p WHERE p.id = e.payment AND p.paid_at > 0)
		AND NOT EXISTS (SELECT 1 FROM epay_events AS later WHERE later.series = e.series AND later.id > e.id
			AND later.payment = e.payment AND later.state || '' = 'delivered')
		AND state = ?`, []any{a.id, millis(before)}, "id DESC", limit)
	found, err := a.readPayments(ctx, selectPayments+"id IN (SELECT payment FROM ("+newest+") AS newest) ORDER BY id DESC",
		append([]any{a.id}, args...)...)
	return refsOf(found), err
}
