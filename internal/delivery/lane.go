package delivery

import (
	"context"
	"sync"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
)

// lane sends the events in one state. First attempts and retries have separate
// slots, so events that keep failing never crowd out new ones.
type lane struct {
	*Worker
	state outbox.State
	// batch is the number of events claimed at once.
	batch int
	// pause is the time between requests while the shop is unreachable.
	pause time.Duration
	// slots holds a token for each request in flight.
	slots    chan struct{}
	inFlight sync.WaitGroup
}

// step is what a lane does after a round.
type step int

const (
	awaitWork  step = iota // nothing more is due
	claimMore              // the batch was full
	pauseFirst             // more may be due, but the shop or the ledger is away
)

// run claims and sends until ctx ends. Requests under way last until sending ends.
func (l *lane) run(ctx, sending context.Context) {
	var woken <-chan struct{}
	if l.state == outbox.New {
		var stop func()
		woken, stop = l.Account.Watch()
		defer stop()
	}
	defer l.inFlight.Wait()
	for next := awaitWork; l.take(ctx, next, woken); {
		next = l.round(ctx, sending)
	}
}

// take reports whether the lane is still to run after a step.
func (l *lane) take(ctx context.Context, next step, woken <-chan struct{}) bool {
	switch next {
	case awaitWork:
		l.awaitWork(ctx, woken)
	case pauseFirst:
		sleep(ctx, l.pause)
	case claimMore:
	}
	return ctx.Err() == nil
}

// awaitWork returns when there may be something to claim. Its polls only read,
// so an idle worker never takes the ledger's lock.
func (l *lane) awaitWork(ctx context.Context, woken <-chan struct{}) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-woken:
			return
		case <-time.After(poll):
		}
		due, err := l.Account.NextDue(ctx, l.state)
		if l.report(ctx, err); !due.IsZero() && !due.After(time.Now()) {
			return
		}
	}
}

// round claims a batch and starts its requests. An unreachable shop gets one event.
func (l *lane) round(ctx, sending context.Context) step {
	claim := ledger.Claim{State: l.state, Limit: l.batch, Lease: lease}
	shopDown := l.shop.down(l.state)
	if shopDown {
		// If the old events are what the shop chokes on, the newest shows at once that it is up.
		claim.Limit, claim.Newest = 1, l.state == outbox.New
	}
	events, err := l.Account.Claim(sending, claim)
	l.report(ctx, err)

	inTime, cancel := context.WithTimeout(ctx, startWithin)
	defer cancel()
	started := 0
	for _, event := range events {
		if !l.acquire(inTime) {
			break
		}
		if !shopDown && l.shop.down(l.state) { // it went down during this batch
			<-l.slots
			break
		}
		started++
		l.inFlight.Go(func() {
			defer func() { <-l.slots }()
			l.deliver(sending, event)
		})
	}
	for _, untried := range events[started:] {
		l.outcomes <- ledger.Outcome{Event: untried}
	}

	switch full := len(events) == claim.Limit; {
	case err != nil, full && shopDown:
		return pauseFirst
	case full:
		return claimMore
	}
	return awaitWork
}

// acquire takes a slot, unless time runs out.
func (l *lane) acquire(ctx context.Context) bool {
	if ctx.Err() != nil {
		return false
	}
	select {
	case l.slots <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}
