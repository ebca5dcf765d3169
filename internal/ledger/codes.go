package ledger

import (
	"context"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// SetCode stores the code that ePay gave. If the payment has a code already, that one stays.
func (a *Account) SetCode(ctx context.Context, invoice, code string) (*payment.Payment, error) {
	return a.change(ctx, invoice, func(d *payment.Decision, r *record) { r.order.SetCode(d, r.Payment, code) })
}

// Change is the result of the first step of canceling or extending a payment.
type Change struct {
	// Done is the payment, if it has no code and so has been changed already.
	Done *payment.Payment
	// Call is the call to ePay that must otherwise come first.
	Call payment.CodeCall
}

// StartCancel cancels a payment that has no live code. For one that has, it stores the call that withdraws the code.
func (a *Account) StartCancel(ctx context.Context, invoice, by string) (Change, error) {
	return changePayment(ctx, a, invoice, func(d *payment.Decision, r *record) (Change, error) {
		p := r.order.Current(r.Payment)
		if p.Status == payment.Pending && p.Code != "" {
			return Change{Call: p.StartCodeCall(d.Now, payment.Withdrawn)}, nil
		}
		canceled, err := r.order.Cancel(d, p, by)
		return Change{Done: new(*canceled)}, err
	})
}

// FinishCancel cancels a payment after ePay has withdrawn its code.
func (a *Account) FinishCancel(ctx context.Context, call payment.CodeCall, by string) (*payment.Payment, error) {
	return changePayment(ctx, a, call.Payment.Invoice, func(d *payment.Decision, r *record) (*payment.Payment, error) {
		canceled, err := r.order.CancelWithdrawn(d, r.Payment, by)
		return new(*canceled), err
	})
}

// StartExtend extends a payment that has no code. For one that has, it stores the call that moves the code's deadline.
func (a *Account) StartExtend(ctx context.Context, invoice string, expiresAt time.Time) (Change, error) {
	return changePayment(ctx, a, invoice, func(d *payment.Decision, r *record) (Change, error) {
		p := r.order.Current(r.Payment)
		if p.Code == "" {
			err := r.order.Extend(d, p, expiresAt)
			return Change{Done: new(*p)}, err
		}
		if err := r.order.CheckExtend(p); err != nil {
			return Change{}, err
		}
		return Change{Call: p.StartCodeCall(d.Now, expiresAt)}, nil
	})
}

// FinishExtend extends a payment after ePay has moved its code's deadline. If the payment has
// ended meanwhile, it returns an error, and the code is withdrawn again.
func (a *Account) FinishExtend(ctx context.Context, call payment.CodeCall) (*payment.Payment, error) {
	return changePayment(ctx, a, call.Payment.Invoice, func(d *payment.Decision, r *record) (*payment.Payment, error) {
		err := r.order.Extend(d, r.Payment, call.Deadline)
		r.order.FinishCodeCall(d, r.Payment, call, payment.CodeAccepted)
		return new(*r.Payment), err
	})
}

// CodesDue lists invoices whose code's deadline ePay should be sent now.
func (a *Account) CodesDue(ctx context.Context, limit int) ([]string, error) {
	return column[string](ctx, a.Ledger, `SELECT number FROM epay_payments
		WHERE merchant = ? AND withdraw_at > 0 AND withdraw_at <= ? ORDER BY withdraw_at LIMIT ?`, a.id, millis(a.now()), limit)
}

// StartCodeCalls returns the calls that ePay should now get for some invoices. Each comes
// again, after a growing pause, until FinishCodeCall is told that ePay accepted it.
func (a *Account) StartCodeCalls(ctx context.Context, invoices []string) ([]payment.CodeCall, error) {
	return writeAndReturn(ctx, a.jobFor(invoices...), func(tx *transaction) (calls []payment.CodeCall, _ error) {
		for _, invoice := range invoices {
			r := tx.payment(invoice)
			call, due := r.order.StartDueCodeCall(tx.now, r.Payment)
			if due {
				calls = append(calls, call)
			}
		}
		return calls, nil
	})
}

// FinishCodeCall stores how a call to ePay ended.
func (a *Account) FinishCodeCall(ctx context.Context, call payment.CodeCall, answer payment.CodeAnswer) error {
	_, err := a.change(ctx, call.Payment.Invoice, func(d *payment.Decision, r *record) {
		r.order.FinishCodeCall(d, r.Payment, call, answer)
	})
	return err
}
