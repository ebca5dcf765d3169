package ledger

import (
	"context"
	"crypto/rand"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Creation is the outcome of Create or Choose.
type Creation = payment.Creation

// errTaken says that another node, or a shop, has used the number that we made.
var errTaken = errors.New("the invoice is taken")

// issue runs a command that may make a payment, with an unused invoice number.
func (a *Account) issue(
	ctx context.Context, load func(*scope), decide func(*scope, payment.Identity) (Creation, error),
) (Creation, error) {
	secret := strings.ToLower(rand.Text())
	for {
		var invoice string
		made, err := result(ctx, a, func(s *scope) {
			a.lastInvoice = max(a.lastInvoice+1, payment.InvoiceAt(a.now()))
			invoice = strconv.FormatInt(a.lastInvoice, 10)
			s.wantInvoice(invoice)
			load(s)
		}, func(s *scope) (Creation, error) {
			if s.payment(invoice) != nil {
				return Creation{}, errTaken
			}
			// The time in front keeps the index of tokens growing at one end.
			token := strconv.FormatInt(s.now.UnixMilli(), 36) + secret
			made, err := decide(s, payment.Identity{Merchant: a.Merchant, Invoice: invoice, Token: token})
			return detach(made), err
		})
		if !errors.Is(err, errTaken) {
			return made, err
		}
	}
}

// detach copies the payments, which later jobs of the batch may change.
func detach(made Creation) Creation {
	if made.Payment != nil {
		made.Payment = new(*made.Payment)
	}
	for i, old := range made.Replaced {
		made.Replaced[i] = new(*old)
	}
	return made
}

// Create stores a payment, or finds the one that the request repeats. It fails
// with a *payment.ConflictError when the request contradicts a stored one.
func (a *Account) Create(ctx context.Context, req payment.Request) (Creation, error) {
	return a.issue(ctx, func(s *scope) {
		if s.wantOrder(req.Order, 0); req.Invoice != "" {
			s.wantInvoice(req.Invoice)
		}
	}, func(s *scope, fresh payment.Identity) (Creation, error) {
		var sameInvoice *payment.Payment
		if r := s.payment(req.Invoice); r != nil && req.Invoice != "" {
			sameInvoice = &r.Payment
		}
		return s.order(req.Order).Create(&s.decision, req, sameInvoice, fresh)
	})
}

// Choose gives the payment by which an invoice's buyer can now pay with a method, or
// with the same one if that is empty. It may be new, or may be one that has ended.
func (a *Account) Choose(ctx context.Context, invoice string, method payment.Method) (Creation, error) {
	for {
		made, err := a.issue(ctx, func(s *scope) { s.wantInvoice(invoice) },
			func(s *scope, fresh payment.Identity) (Creation, error) {
				r := s.payment(invoice)
				if r == nil {
					return Creation{}, ErrNotFound
				}
				return r.order.Choose(&s.decision, &r.Payment, method, fresh)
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

// Latest follows p's renewals to the invoice to which its link now leads.
func (a *Account) Latest(ctx context.Context, p *payment.Payment) (_ *payment.Payment, err error) {
	for err == nil && p.RenewedAs != "" && p.Status != payment.Paid {
		p, err = a.Payment(ctx, p.RenewedAs)
	}
	return p, err
}

// change runs a command on a stored payment and returns the payment as it left it.
func (a *Account) change(
	ctx context.Context, invoice string, command func(*payment.Decision, *record) error,
) (*payment.Payment, error) {
	if !payment.IsInvoice(invoice) {
		return nil, ErrNotFound
	}
	return result(ctx, a, func(s *scope) { s.wantInvoice(invoice) }, func(s *scope) (*payment.Payment, error) {
		r := s.payment(invoice)
		if r == nil {
			return nil, ErrNotFound
		}
		err := command(&s.decision, r)
		return new(r.Payment), err
	})
}

// touch is change for a command that cannot be refused.
func (a *Account) touch(
	ctx context.Context, invoice string, command func(*payment.Decision, *record),
) (*payment.Payment, error) {
	return a.change(ctx, invoice, func(d *payment.Decision, r *record) error {
		command(d, r)
		return nil
	})
}

// changeEach runs a command on payments that a read has found, in one job. They
// may have changed since, so the command must check again.
func (a *Account) changeEach(ctx context.Context, invoices []string, command func(*scope, *record)) error {
	return a.submit(ctx, &job{account: a, rows: len(invoices), load: func(s *scope) {
		for _, invoice := range invoices {
			s.wantInvoice(invoice)
		}
	}, decide: func(s *scope) error {
		for _, invoice := range invoices {
			if r := s.payment(invoice); r != nil {
				command(s, r)
			}
		}
		return nil
	}})
}

// Cancel ends a pending payment; by says who asked. Asking again changes nothing.
// A code is queued to be withdrawn.
func (a *Account) Cancel(ctx context.Context, invoice, by string) (*payment.Payment, error) {
	return a.CancelWithdrawn(ctx, invoice, by, "")
}

// CancelWithdrawn is Cancel for a caller who has had ePay withdraw a code already.
func (a *Account) CancelWithdrawn(ctx context.Context, invoice, by, code string) (*payment.Payment, error) {
	return a.change(ctx, invoice, func(d *payment.Decision, r *record) error {
		return r.order.Cancel(d, &r.Payment, by, code)
	})
}

// SetCode stores the code that ePay gave. The first one stands.
func (a *Account) SetCode(ctx context.Context, invoice, code string) (*payment.Payment, error) {
	return a.touch(ctx, invoice, func(d *payment.Decision, r *record) { r.order.SetCode(d, &r.Payment, code) })
}

// Extend moves the expiry of a pending payment.
func (a *Account) Extend(ctx context.Context, invoice string, expiresAt time.Time) (*payment.Payment, error) {
	return a.change(ctx, invoice, func(d *payment.Decision, r *record) error { return r.Extend(d, expiresAt) })
}

// TurnBack notes that the buyer left ePay's site without paying.
func (a *Account) TurnBack(ctx context.Context, invoice string) (*payment.Payment, error) {
	return a.touch(ctx, invoice, func(d *payment.Decision, r *record) { r.TurnBack(d) })
}

// Return notes that the buyer came back as if paid.
func (a *Account) Return(ctx context.Context, invoice string) error {
	_, err := a.touch(ctx, invoice, func(d *payment.Decision, r *record) { r.Return(d) })
	return err
}
