// Package checkout owns the steps that need both the ledger and ePay: starting,
// canceling and extending a payment.
package checkout

import (
	"context"
	"errors"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/request"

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
	// Closed refuses new payments, as their events would have nowhere to go.
	Closed bool
	Log    *zap.Logger
	// OnCodeRequest, if set, is told how each request for a code ended.
	OnCodeRequest func(error)
}

// ErrClosed refuses a payment on a site that only relays.
var ErrClosed = payment.Conflictf("this site only relays ePay's notifications: " +
	"set upstream and webhook_secret to start payments here")

// Start makes the payment that a shop's JSON asks for, or finds the one that it
// repeats. baseURL is the origin and base path of the buyer's routes.
func (s *Service) Start(ctx context.Context, body []byte, defaults request.Defaults, baseURL string) (p *payment.Payment, isNew bool, err error) {
	req, err := request.ParsePayment(body, defaults, time.Now())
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
	if s.Closed {
		return nil, false, ErrClosed
	}
	bounded, cancel := context.WithTimeout(ctx, ledgerTimeout)
	defer cancel()
	made, err := s.Account.Create(bounded, req)
	if err != nil {
		return nil, false, err
	}
	s.withdrawQueued(ctx, made.Replaced...)
	p, err = s.WithCode(ctx, made.Payment)
	p.BaseURL = req.BaseURL
	return p, made.New, err
}

// Choose gives the payment by which an invoice's buyer can now pay with a method, or with
// the same one if that is empty. It may have ended, and may still need WithCode.
func (s *Service) Choose(ctx context.Context, invoice string, method payment.Method) (*payment.Payment, error) {
	bounded, cancel := context.WithTimeout(ctx, ledgerTimeout)
	defer cancel()
	made, err := s.Account.Choose(bounded, invoice, method)
	s.withdrawQueued(ctx, made.Replaced...)
	return made.Payment, err
}

// WithCode asks ePay for the code of a payment that needs one and has none.
// With an error, it returns the payment as it was.
func (s *Service) WithCode(ctx context.Context, p *payment.Payment) (*payment.Payment, error) {
	if !p.Method.UsesCode() || p.Code != "" || !p.Payable(time.Now()) {
		return p, nil
	}
	code, err := s.Gateway.RequestCode(ctx, p)
	if s.OnCodeRequest != nil && !errors.Is(ctx.Err(), context.Canceled) {
		s.OnCodeRequest(err)
	}
	// What ePay said is worth keeping even if the caller has left.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), ledgerTimeout)
	defer cancel()
	if err != nil {
		return p, errors.Join(err, s.Account.AddHistoryOnce(ctx, p.Invoice, payment.HistoryCodeFailed, err.Error()))
	}
	stored, err := s.Account.SetCode(ctx, p.Invoice, code)
	if err != nil {
		return p, err
	}
	s.withdrawQueued(ctx, stored) // it may have been canceled while we were asking
	return stored, nil
}

// Cancel ends a pending payment; by says who asked. If the buyer has tried again or chosen
// another method, it ends the invoice that this made, whose number the caller may never have seen.
func (s *Service) Cancel(ctx context.Context, invoice, by string) (*payment.Payment, error) {
	for {
		canceled, refusal := s.cancel(ctx, invoice, by)
		// Only now can the buyer no longer move on from this one.
		p, err := s.Account.Payment(ctx, invoice)
		if err == nil && (p.RenewedAs == "" || p.Status == payment.Paid) {
			return canceled, refusal
		}
		if err == nil {
			p, err = s.Account.Payment(ctx, p.RenewedAs)
		}
		if err != nil {
			return nil, err
		}
		if p.Renewals == 0 { // the shop itself asked for that one
			return canceled, refusal
		}
		invoice = p.Invoice
	}
}

// cancel has a code withdrawn at ePay first, and if that fails the payment stays pending.
func (s *Service) cancel(ctx context.Context, invoice, by string) (*payment.Payment, error) {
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
	canceled, err := s.Account.CancelWithdrawn(context.WithoutCancel(ctx), invoice, by, p.Code)
	if _, conflict := errors.AsType[*payment.ConflictError](err); conflict && p.Code != "" {
		// ePay may report the withdrawn code as expired before we get to cancel it.
		if now, _ := s.Account.Payment(ctx, invoice); now != nil && now.Status == payment.Expired {
			return now, nil
		}
	}
	if err == nil {
		s.withdrawQueued(ctx, canceled) // its code may have come in between
	}
	return canceled, err
}

// Extend moves a code's deadline to the one in a shop's JSON, at ePay first.
func (s *Service) Extend(ctx context.Context, invoice string, body []byte) (*payment.Payment, error) {
	p, err := s.Account.Payment(ctx, invoice)
	if err != nil {
		return nil, err
	}
	expiresAt, err := request.ParseExtension(body, time.Now())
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
