// Package checkout owns the steps that need both the ledger and ePay: starting,
// canceling and extending a payment.
package checkout

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// ledgerTimeout is how long a buyer waits for a ledger that does not answer.
const ledgerTimeout = 10 * time.Second

// Service acts for one merchant. Its errors are payment.Errors for a bad request,
// *payment.ConflictError, *protocol.GatewayError, ledger.ErrNotFound, and
// otherwise mean that the ledger is away.
type Service struct {
	Account *ledger.Account
	Gateway *protocol.Gateway
	Log     *zap.Logger
}

// Start makes the payment that a shop's JSON asks for, or finds the one that it
// repeats. baseURL is the origin and base path of the buyer's routes.
func (s *Service) Start(ctx context.Context, request []byte, defaults payment.Defaults, baseURL string) (p *payment.Payment, isNew bool, err error) {
	req, err := payment.ParseRequest(request, defaults, time.Now())
	if err != nil {
		return nil, false, err
	}
	req.BaseURL = baseURL
	return s.Create(ctx, req)
}

// Create is Start for a request that has been read. A repeat gets the request's links.
//
// The invoice is stored before ePay is asked for a code. If that call fails, the
// payment is returned with the error, and a repeat asks for the same invoice.
func (s *Service) Create(ctx context.Context, req payment.Request) (p *payment.Payment, isNew bool, err error) {
	bounded, cancel := context.WithTimeout(ctx, ledgerTimeout)
	defer cancel()
	made, err := s.Account.Create(bounded, req)
	if err != nil {
		return nil, false, err
	}
	for _, old := range made.Replaced {
		s.tryWithdraw(bounded, old)
	}
	p, err = s.WithCode(ctx, made.Payment)
	p.BaseURL = req.BaseURL
	return p, made.New, err
}

// WithCode asks ePay for the code of a payment that needs one and has none.
// With an error, it returns the payment as it was.
func (s *Service) WithCode(ctx context.Context, p *payment.Payment) (*payment.Payment, error) {
	if !p.Method.UsesCode() || p.Code != "" || !p.Payable(time.Now()) {
		return p, nil
	}
	code, err := s.Gateway.RequestCode(ctx, p)
	// What ePay said is worth keeping even if the caller has left.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), ledgerTimeout)
	defer cancel()
	if err != nil {
		return p, errors.Join(err, s.Account.NoteOnce(ctx, p.Invoice, ledger.CodeFailed, err.Error()))
	}
	stored, err := s.Account.SetCode(ctx, p.Invoice, code)
	if err != nil {
		return p, err
	}
	if stored.Status == payment.Canceled { // while we were asking
		s.tryWithdraw(ctx, stored)
	}
	return stored, nil
}

// withdraw invalidates a code by moving its deadline into the past.
func (s *Service) withdraw(ctx context.Context, p *payment.Payment) error {
	if p.Code == "" {
		return nil
	}
	return s.Gateway.SetExpiry(ctx, p, time.Now().Add(-24*time.Hour))
}

// tryWithdraw is for a payment that is canceled whatever ePay says.
func (s *Service) tryWithdraw(ctx context.Context, p *payment.Payment) {
	if err := s.withdraw(ctx, p); err != nil {
		s.Log.Warn("a replaced code could not be withdrawn at ePay and can still be paid", zap.String("invoice", p.Invoice), zap.Error(err))
	}
}

// Cancel ends a pending payment; by says who asked. A code is withdrawn at ePay
// first, and if that fails the payment stays pending.
func (s *Service) Cancel(ctx context.Context, invoice, by string) (*payment.Payment, error) {
	p, err := s.Account.Payment(ctx, invoice)
	if err != nil {
		return nil, err
	}
	if p.Status != payment.Pending {
		return s.Account.Cancel(ctx, invoice, by)
	}
	if err := s.withdraw(ctx, p); err != nil {
		return nil, err
	}
	canceled, err := s.Account.Cancel(context.WithoutCancel(ctx), invoice, by)
	if _, conflict := errors.AsType[*payment.ConflictError](err); conflict && p.Code != "" {
		// ePay may report the withdrawn code as expired before we get to cancel it.
		if now, _ := s.Account.Payment(ctx, invoice); now != nil && now.Status == payment.Expired {
			return now, nil
		}
	}
	if err == nil && canceled.Code != p.Code { // it came in between
		s.tryWithdraw(ctx, canceled)
	}
	return canceled, err
}

// Extend moves a code's deadline to the one in a shop's JSON, at ePay first.
func (s *Service) Extend(ctx context.Context, invoice string, request []byte) (*payment.Payment, error) {
	p, err := s.Account.Payment(ctx, invoice)
	if err != nil {
		return nil, err
	}
	expiresAt, err := payment.ParseExtension(request, time.Now())
	switch {
	case err != nil:
		return nil, err
	case p.Code == "":
		return nil, payment.Conflictf("invoice %s has no code: only a code can be extended", p.Invoice)
	case p.Status != payment.Pending:
		return nil, payment.Conflictf("invoice %s is %s: only a pending payment can be extended", p.Invoice, p.Status)
	}
	if err := s.Gateway.SetExpiry(ctx, p, expiresAt); err != nil {
		return nil, err
	}
	return s.Account.Extend(context.WithoutCancel(ctx), invoice, expiresAt)
}
