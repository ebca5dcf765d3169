package checkout

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// withdrawAtOnce bounds the calls to ePay that are under way together.
const withdrawAtOnce = 8

// withdraw invalidates a code by moving its deadline into the past.
func (s *Service) withdraw(ctx context.Context, p *payment.Payment) error {
	if p.Code == "" {
		return nil
	}
	return s.Gateway.SetExpiry(ctx, p, time.Now().Add(-24*time.Hour))
}

// withdrawQueued makes the first attempt before the caller answers, if a change has
// just queued a withdrawal. The buyer waits only so long: RunCodeUpdates sees to the rest.
func (s *Service) withdrawQueued(ctx context.Context, changed ...*payment.Payment) {
	if slices.ContainsFunc(changed, func(p *payment.Payment) bool { return !p.WithdrawAt.IsZero() }) {
		ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
		defer cancel()
		s.withdrawDue(ctx)
	}
}

// RunCodeUpdates asks ePay to withdraw the codes that the ledger has queued, until ctx ends.
func (s *Service) RunCodeUpdates(ctx context.Context) {
	for ctx.Err() == nil {
		if s.withdrawDue(ctx) < withdrawAtOnce {
			select {
			case <-ctx.Done():
			case <-time.After(time.Second):
			}
		}
	}
}

// withdrawDue returns how many it tried. The ledger has booked each one's next attempt
// already, so no fault here, the ledger's own included, can lose one.
func (s *Service) withdrawDue(ctx context.Context) int {
	due, _ := s.Account.ClaimWithdrawals(ctx, withdrawAtOnce)
	var calls sync.WaitGroup
	for _, p := range due {
		calls.Go(func() {
			err := s.withdraw(ctx, p)
			if err == nil {
				err = s.Account.Withdrawn(ctx, p.Invoice)
			}
			if err != nil && !errors.Is(ctx.Err(), context.Canceled) {
				s.Log.Warn("a code could not be withdrawn at ePay yet, and can still be paid",
					zap.String("invoice", p.Invoice),
					zap.Error(err), zap.Time("next_attempt", p.WithdrawAt))
			}
		})
	}
	calls.Wait()
	return len(due)
}
