package checkout

import (
	"context"
	"errors"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

const (
	// maxCodeCalls limits the calls to ePay that the background loop makes at once.
	maxCodeCalls = 8
	// firstAttemptTimeout is how long a caller waits for an update that the background loop would otherwise make.
	firstAttemptTimeout = 3 * time.Second
	// attemptTimeout is longer than the gateway's own.
	attemptTimeout = 25 * time.Second
)

// RunCodeUpdates keeps the deadlines of codes at ePay in line with the ledger, until ctx ends.
func (s *Service) RunCodeUpdates(ctx context.Context) {
	alarm := s.Account.NewAlarm(ledger.CodeUpdateDue)
	defer alarm.Stop()
	for alarm.Wait(ctx, 0) {
		due, err := s.Account.CodesDue(ctx, maxCodeCalls)
		s.logLedgerError(ctx, err)
		started := s.updateCodes(ctx, due, attemptTimeout)
		if started && len(due) == maxCodeCalls {
			alarm.Set(payment.ASAP) // there may be more
		}
	}
}

// updateCodesNow sends the updates that a change has just made due, so that a replaced
// code is usually withdrawn before the caller gets its answer.
func (s *Service) updateCodesNow(ctx context.Context, changed ...*payment.Payment) {
	var due []string
	for _, p := range changed {
		if p.CodeUpdateAt.Equal(payment.ASAP) {
			due = append(due, p.Invoice)
		}
	}
	s.updateCodes(ctx, due, firstAttemptTimeout)
}

// updateCodes makes the calls that are due for some invoices, and reports whether the ledger answered.
// The ledger schedules each call's next attempt before the call is made, so no error here can lose one.
func (s *Service) updateCodes(ctx context.Context, invoices []string, timeout time.Duration) bool {
	if len(invoices) == 0 {
		return true
	}
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	calls, err := s.Account.StartCodeCalls(limited, invoices)
	s.logLedgerError(ctx, err)
	var running sync.WaitGroup
	for _, call := range calls {
		running.Go(func() {
			callErr := s.sendDeadline(limited, call)
			if callErr != nil && ctx.Err() == nil {
				s.logFailedCall(call, callErr)
			}
			s.logLedgerError(ctx, s.finishCall(ctx, call, callErr))
		})
	}
	running.Wait()
	return err == nil
}

func (s *Service) finishCall(ctx context.Context, call payment.CodeCall, callErr error) error {
	ctx, cancel := s.Account.WithTimeout(ctx, ledgerTimeout)
	defer cancel()
	return s.Account.FinishCodeCall(ctx, call, answerOf(callErr))
}

// sendDeadline withdraws a code by giving it a deadline in the past.
func (s *Service) sendDeadline(ctx context.Context, call payment.CodeCall) error {
	deadline := call.Deadline
	if deadline.Equal(payment.Withdrawn) {
		deadline = time.Now().Add(-24 * time.Hour)
	}
	return s.Gateway.SetExpiry(ctx, &call.Payment, deadline)
}

func answerOf(callErr error) payment.CodeAnswer {
	if callErr == nil {
		return payment.CodeAccepted
	}
	if e, isGateway := errors.AsType[*protocol.GatewayError](callErr); isGateway && e.Refused && !e.Retried {
		return payment.CodeRefused
	}
	return payment.CodeUnanswered
}

func (s *Service) logFailedCall(call payment.CodeCall, err error) {
	message := "a code's deadline could not be set at ePay yet"
	if call.Deadline.Equal(payment.Withdrawn) {
		message = "a code could not be withdrawn at ePay yet, and can still be paid"
	}
	s.Log.Warn(message, zap.String("invoice", call.Payment.Invoice), zap.Error(err),
		zap.Time("next_attempt", call.Payment.CodeUpdateAt))
}

func (s *Service) logLedgerError(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil {
		s.Log.Error("codes cannot be updated at ePay until the ledger is back", zap.Error(err))
	}
}
