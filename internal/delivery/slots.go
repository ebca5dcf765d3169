package delivery

import (
	"context"
	"sync/atomic"
)

// A usual PHP-FPM pool has five workers and a small one has four. Each request of ours takes
// a worker until the shop's code ends, so we always leave some for the shop's pages.
const (
	maxRequests = 3
	// maxNonUrgentRequests leaves one request free for payment.paid.
	maxNonUrgentRequests = maxRequests - 1
)

// slots limits the requests that the shop is working on. A request that has timed out still has its slot.
type slots struct {
	all, nonUrgent chan struct{}
	// overdue counts the requests that have timed out and have not ended.
	overdue atomic.Int32
}

func newSlots() *slots {
	return &slots{all: make(chan struct{}, maxRequests), nonUrgent: make(chan struct{}, maxNonUrgentRequests)}
}

// acquire waits for a slot. It returns false if ctx ends first.
func (s *slots) acquire(ctx context.Context, urgent bool) bool {
	if urgent {
		return addToken(ctx, s.all)
	}
	if !addToken(ctx, s.nonUrgent) {
		return false
	}
	acquired := addToken(ctx, s.all)
	if !acquired {
		<-s.nonUrgent
	}
	return acquired
}

func (s *slots) release(urgent bool) {
	<-s.all
	if !urgent {
		<-s.nonUrgent
	}
}

func addToken(ctx context.Context, tokens chan<- struct{}) bool {
	if ctx.Err() != nil {
		return false
	}
	select {
	case tokens <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}
