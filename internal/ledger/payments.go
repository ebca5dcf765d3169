package ledger

import (
	"context"
	"errors"
	"fmt"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Creation is the outcome of Create or Choose.
type Creation = payment.Creation

// copyOf copies the payments of a result, because later jobs of the batch may change the originals.
func copyOf(made Creation) Creation {
	if made.Payment != nil {
		made.Payment = new(*made.Payment)
	}
	for i, old := range made.Replaced {
		made.Replaced[i] = new(*old)
	}
	return made
}

// Create stores a payment, or finds the one that the request repeats. It fails
// with a *payment.ConflictError when the request contradicts a stored payment.
func (a *Account) Create(ctx context.Context, req payment.Request) (Creation, error) {
	load := func(tx *transaction) {
		tx.loadOrder(req.Order)
		if req.Invoice != "" {
			tx.loadInvoice(req.Invoice)
		}
	}
	return writeAndReturn(ctx, &job{account: a, newInvoices: 1, load: load}, func(tx *transaction) (Creation, error) {
		var sameInvoice *payment.Payment
		if req.Invoice != "" && tx.payment(req.Invoice) != nil {
			sameInvoice = tx.payment(req.Invoice).Payment
		}
		made, err := tx.order(req.Order).Create(tx.decision, req, sameInvoice)
		return copyOf(made), err
	})
}

// Choose returns the payment by which an invoice's buyer can now pay with a method. An
// empty method means the same one. The payment may be new, or may have ended.
func (a *Account) Choose(ctx context.Context, invoice string, method payment.Method) (Creation, error) {
	for {
		j := a.jobFor(invoice)
		j.newInvoices = 1
		made, err := writeAndReturn(ctx, j, func(tx *transaction) (Creation, error) {
			r := tx.payment(invoice)
			if r == nil {
				return Creation{}, ErrNotFound
			}
			made, err := r.order.Choose(tx.decision, r.Payment, method)
			return copyOf(made), err
		})
		if !errors.Is(err, payment.ErrRenewed) {
			return made, err
		}
		renewed, err := a.Payment(ctx, invoice)
		if err != nil {
			return Creation{}, err
		}
		invoice = renewed.RenewedAs
	}
}

// Latest returns the invoice to which p's link now leads.
func (a *Account) Latest(ctx context.Context, p *payment.Payment) (_ *payment.Payment, err error) {
	for err == nil && p.RenewedAs != "" && p.Status != payment.Paid {
		p, err = a.Payment(ctx, p.RenewedAs)
	}
	return p, err
}

// jobFor starts a job that loads invoices.
func (a *Account) jobFor(invoices ...string) *job {
	return &job{account: a, rows: len(invoices), load: func(tx *transaction) {
		for _, invoice := range invoices {
			tx.loadInvoice(invoice)
		}
	}}
}

// changePayment applies a rule to a stored payment, and returns the rule's result.
func changePayment[T any](
	ctx context.Context, a *Account, invoice string, rule func(*payment.Decision, *record) (T, error),
) (T, error) {
	var zero T
	if !payment.IsInvoice(invoice) {
		return zero, ErrNotFound
	}
	return writeAndReturn(ctx, a.jobFor(invoice), func(tx *transaction) (T, error) {
		r := tx.payment(invoice)
		if r == nil {
			return zero, ErrNotFound
		}
		return rule(tx.decision, r)
	})
}

// change applies a rule that cannot refuse, and returns the payment as the rule left it.
func (a *Account) change(ctx context.Context, invoice string, rule func(*payment.Decision, *record)) (*payment.Payment, error) {
	return changePayment(ctx, a, invoice, func(d *payment.Decision, r *record) (*payment.Payment, error) {
		rule(d, r)
		return new(*r.Payment), nil
	})
}

// changeEach applies a rule to payments that a read has found, in one job. They
// may have changed since that read, so the rule must check them again.
func (a *Account) changeEach(ctx context.Context, invoices []string, rule func(*payment.Decision, *record)) error {
	j := a.jobFor(invoices...)
	j.decide = func(tx *transaction) error {
		for _, invoice := range invoices {
			if r := tx.payment(invoice); r != nil {
				rule(tx.decision, r)
			}
		}
		return nil
	}
	return a.submit(ctx, j)
}

// Cancel ends a pending payment, or the invoice that has taken its place, and returns that. by
// says who asked. Asking again changes nothing. A code is withdrawn in the background.
func (a *Account) Cancel(ctx context.Context, invoice, by string) (*payment.Payment, error) {
	return changePayment(ctx, a, invoice, func(d *payment.Decision, r *record) (*payment.Payment, error) {
		canceled, err := r.order.Cancel(d, r.Payment, by)
		return new(*canceled), err
	})
}

// TurnBack notes that the buyer left ePay's site without paying.
func (a *Account) TurnBack(ctx context.Context, invoice string) (*payment.Payment, error) {
	return a.change(ctx, invoice, func(d *payment.Decision, r *record) { r.TurnBack(d) })
}

// Return notes that the buyer came back from ePay's success page.
func (a *Account) Return(ctx context.Context, invoice string) error {
	_, err := a.change(ctx, invoice, func(d *payment.Decision, r *record) { r.Return(d) })
	return err
}

// Refund records a refund, and reports whether it is new. by says who recorded it.
func (a *Account) Refund(ctx context.Context, invoice string, refund payment.Refund, by string) (_ *payment.Payment, isNew bool, _ error) {
	made, err := changePayment(ctx, a, invoice, func(d *payment.Decision, r *record) (Creation, error) {
		isNew, err := r.order.Refund(d, r.Payment, refund, by)
		return Creation{Payment: new(*r.Payment), New: isNew}, err
	})
	return made.Payment, made.New, err
}

// VoidRefund takes back a refund that was recorded by mistake. For an unknown
// reference, its error is both ErrNotFound and payment.ErrNoSuchRefund.
func (a *Account) VoidRefund(ctx context.Context, invoice, reference, by string) (*payment.Payment, error) {
	return changePayment(ctx, a, invoice, func(d *payment.Decision, r *record) (*payment.Payment, error) {
		err := r.order.VoidRefund(d, r.Payment, reference, by)
		if errors.Is(err, payment.ErrNoSuchRefund) {
			err = fmt.Errorf("%w: %w", ErrNotFound, err)
		}
		return new(*r.Payment), err
	})
}
