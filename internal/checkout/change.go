package checkout

import (
	"context"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

// Cancel ends a pending payment, and by says who asked. If the buyer was refused or chose another
// method, it ends the invoice that followed, whose number the caller may never have seen.
//
// A code is withdrawn at ePay first. If that fails, the payment stays pending.
func (s *Service) Cancel(ctx context.Context, invoice, by string) (*payment.Payment, error) {
	p, err := s.current(ctx, invoice)
	if err != nil {
		return nil, err
	}
	change, err := s.Account.StartCancel(ctx, p.Invoice, by)
	if err != nil || change.Done != nil {
		return change.Done, err
	}
	return s.callThenStore(ctx, change.Call, func(ctx context.Context) (*payment.Payment, error) {
		return s.Account.FinishCancel(ctx, change.Call, by)
	})
}

// Extend moves the deadline of a code or a link to the one in a shop's JSON. Like Cancel,
// it acts on the invoice that has taken the given one's place, and asks ePay first.
func (s *Service) Extend(ctx context.Context, invoice string, body []byte) (*payment.Payment, error) {
	p, err := s.current(ctx, invoice)
	if err != nil {
		return nil, err
	}
	expiresAt, err := request.ParseExtension(body, p.Terms, time.Now())
	if err != nil {
		return nil, err
	}
	change, err := s.Account.StartExtend(ctx, p.Invoice, expiresAt)
	if err != nil || change.Done != nil {
		return change.Done, err
	}
	return s.callThenStore(ctx, change.Call, func(ctx context.Context) (*payment.Payment, error) {
		return s.Account.FinishExtend(ctx, change.Call)
	})
}

// current is like payment.Order.Current, which the ledger applies too. This one
// also follows links with no order from ledger format 2, whose invoices are not stored as one order.
func (s *Service) current(ctx context.Context, invoice string) (*payment.Payment, error) {
	p, err := s.Account.Payment(ctx, invoice)
	for err == nil && p.Order == "" && p.RenewedAs != "" && p.Status != payment.Paid {
		p, err = s.Account.Payment(ctx, p.RenewedAs)
	}
	return p, err
}

// callThenStore makes a call to ePay and, if ePay accepts it, stores the change. It goes on
// if the caller leaves, because ePay may have made the change by then.
func (s *Service) callThenStore(
	ctx context.Context, call payment.CodeCall, store func(context.Context) (*payment.Payment, error),
) (*payment.Payment, error) {
	ctx = context.WithoutCancel(ctx)
	callErr := s.sendDeadline(ctx, call)
	ctx, cancel := s.Account.WithTimeout(ctx, ledgerTimeout)
	defer cancel()
	if callErr != nil {
		// If this cannot be stored either, the background loop still finds the call unfinished.
		_ = s.Account.FinishCodeCall(ctx, call, answerOf(callErr))
		return nil, callErr
	}
	p, err := store(ctx)
	// The payment may have changed during the call, so that ePay needs another.
	s.updateCodes(ctx, []string{call.Payment.Invoice}, firstAttemptTimeout)
	if err != nil {
		return nil, err
	}
	s.updateCodesNow(ctx, p)
	return p, nil
}
