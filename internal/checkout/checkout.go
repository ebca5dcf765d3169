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
	"github.com/caddy-epay/caddy-epay/internal/request"
)

// ledgerTimeout is how long a buyer waits for a ledger that does not answer.
const ledgerTimeout = 10 * time.Second

// Service acts for one merchant. Its errors are payment.Errors for a bad request,
// *payment.ConflictError, *protocol.GatewayError, ledger.ErrNotFound, and
// otherwise mean that the ledger is unreachable.
type Service struct {
	Account *ledger.Account
	Gateway *protocol.Gateway
	// Closed refuses new payments on a site that only relays, because their events would have nowhere to go.
	Closed bool
	Log    *zap.Logger
	// OnCodeRequest, if set, is told how each request for a code ended.
	OnCodeRequest func(error)
}

// ErrClosed refuses a payment on a site that only relays.
var ErrClosed = payment.RelayOnly.Errorf("this site only relays ePay's notifications: " +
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

// Create is Start for a request that has been read. A repeated payment gets the request's base URL.
//
// The invoice is stored before ePay is asked for a code. If that call fails, the
// payment is returned with the error, and a repeat asks for the same invoice.
func (s *Service) Create(ctx context.Context, req payment.Request) (p *payment.Payment, isNew bool, err error) {
	if s.Closed {
		return nil, false, ErrClosed
	}
	bounded, cancel := s.Account.WithTimeout(ctx, ledgerTimeout)
	defer cancel()
	made, err := s.Account.Create(bounded, req)
	if err != nil {
		return nil, false, err
	}
	s.updateCodesNow(ctx, made.Replaced...)
	p, err = s.WithCode(ctx, made.Payment)
	p.BaseURL = req.BaseURL
	return p, made.New, err
}

// Choose returns the payment by which an invoice's buyer can now pay with a method. An empty
// method means the same one. The payment may have ended, and may still need WithCode.
func (s *Service) Choose(ctx context.Context, invoice string, method payment.Method) (*payment.Payment, error) {
	bounded, cancel := s.Account.WithTimeout(ctx, ledgerTimeout)
	defer cancel()
	made, err := s.Account.Choose(bounded, invoice, method)
	s.updateCodesNow(ctx, made.Replaced...)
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
	// ePay's answer is stored even if the caller has left.
	ctx, cancel := s.Account.WithTimeout(context.WithoutCancel(ctx), ledgerTimeout)
	defer cancel()
	if err != nil {
		return p, errors.Join(err, s.Account.AddHistoryOnce(ctx, p.Invoice, payment.HistoryCodeFailed, err.Error()))
	}
	stored, err := s.Account.SetCode(ctx, p.Invoice, code)
	if err != nil {
		return p, err
	}
	s.updateCodesNow(ctx, stored) // it may have been canceled while we were asking
	return stored, nil
}
