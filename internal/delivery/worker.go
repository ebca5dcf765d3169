// Package delivery owns getting events to the shop: signing and sending them,
// judging the answer, and trying again until one is acknowledged.
package delivery

import (
	"context"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
)

const (
	// lease outlasts an attempt, and with a poll stays under the 30 s in which a
	// dead node's events must pass to another.
	lease = 20 * time.Second
	// startWithin is how long a claimed event may wait for a free slot and still
	// finish inside its lease.
	startWithin = lease - Timeout - time.Second
	// poll finds what no signal announces: retries, and other nodes' events.
	poll = time.Second
	// drain is how long a stopping worker lets attempts finish, and then how long
	// it waits to store their outcomes.
	drain = 2 * time.Second
)

// lane sends the events in one state. First attempts and retries have separate
// slots, so events that keep failing never crowd out new ones.
type lane struct {
	state ledger.State
	// slots is the number of requests in flight, batch the number claimed at once.
	slots, batch int
	// probe is the pause between requests while the shop is unreachable.
	probe time.Duration
}

var lanes = []lane{
	{ledger.New, 32, 256, time.Second},
	{ledger.Retry, 16, 64, 2 * time.Second},
}

// Worker delivers one merchant's events and expires its abandoned payments. Any
// number may share a ledger, as they claim events there.
type Worker struct {
	Account *ledger.Account
	Sender  *Sender
	// Grace is how long past its expiry a payment waits for ePay's word.
	Grace time.Duration
	Log   *zap.Logger
	// Observe is told of every attempt.
	Observe func(ledger.Event, ledger.Attempt)

	shop     health
	outcomes chan ledger.Outcome
}

// Run works until ctx ends, and returns within twice drain of that.
func (w *Worker) Run(ctx context.Context) {
	sending, stopSending := lingering(ctx)
	defer stopSending()
	storing, stopStoring := lingering(sending)
	defer stopStoring()

	w.outcomes = make(chan ledger.Outcome, 1024)
	var store, senders sync.WaitGroup
	store.Go(func() { w.keep(storing, func() { w.storeOutcomes(storing) }) })
	senders.Go(func() { w.keep(ctx, func() { w.doChores(ctx) }) })
	for _, l := range lanes {
		senders.Go(func() { w.keep(ctx, func() { w.runLane(ctx, sending, l) }) })
	}
	senders.Wait()
	close(w.outcomes)
	store.Wait()
	w.Sender.Close()
}

// lingering returns a context that ends drain after its parent.
func lingering(parent context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(parent))
	go func() {
		select {
		case <-parent.Done():
			sleep(ctx, drain)
			cancel()
		case <-ctx.Done():
		}
	}()
	return ctx, cancel
}

// keep runs fn again if it panics. Left alone, a panic would end the web server.
func (w *Worker) keep(ctx context.Context, fn func()) {
	for w.panics(fn) && sleep(ctx, poll) {
	}
}

func (w *Worker) panics(fn func()) (panicked bool) {
	defer func() {
		if r := recover(); r != nil {
			panicked = true
			w.Log.Error("delivery hit a bug and carries on; please report it", zap.String("panic", fmt.Sprint(r)), zap.Stack("stack"))
		}
	}()
	fn()
	return false
}

func (w *Worker) runLane(ctx, sending context.Context, l lane) {
	var woken <-chan struct{}
	if l.state == ledger.New {
		var stop func()
		woken, stop = w.Account.Watch()
		defer stop()
	}
	var inFlight sync.WaitGroup
	defer inFlight.Wait()
	slots := make(chan struct{}, l.slots)

	for more := false; ctx.Err() == nil && (more || w.awaitWork(ctx, l, woken)); {
		// A probe takes the newest event: if the old ones are what the shop chokes
		// on, a healthy order shows at once that the shop is up.
		probing := w.shop.down(l.state)
		claim := ledger.Claim{State: l.state, Limit: l.batch, Lease: lease}
		if probing {
			claim.Limit, claim.Newest = 1, l.state == ledger.New
		}
		events, err := w.Account.Claim(sending, claim)
		w.report(ctx, err)

		fresh, cancel := context.WithTimeout(ctx, startWithin)
		var untried []ledger.Event
		for _, e := range events {
			if !acquire(fresh, slots, func() bool { return probing || !w.shop.down(l.state) }) {
				untried = append(untried, e)
				continue
			}
			inFlight.Go(func() {
				defer func() { <-slots }()
				w.panics(func() { w.outcomes <- w.attempt(sending, e) })
			})
		}
		cancel()
		for _, e := range untried {
			w.outcomes <- ledger.Outcome{Event: e}
		}

		more = len(events) == claim.Limit
		if err != nil || probing && more {
			sleep(ctx, l.probe)
		}
	}
}

// acquire takes a slot, unless time runs out or it is no longer wanted.
func acquire(ctx context.Context, slots chan struct{}, wanted func() bool) bool {
	select {
	case slots <- struct{}{}:
		if ctx.Err() == nil && wanted() {
			return true
		}
		<-slots
	case <-ctx.Done():
	}
	return false
}

// awaitWork returns true when there may be something to claim. Its polls only
// read, so an idle worker never takes the ledger's lock.
func (w *Worker) awaitWork(ctx context.Context, l lane, woken <-chan struct{}) bool {
	for {
		select {
		case <-ctx.Done():
			return false
		case <-woken:
			return true
		case <-time.After(poll):
		}
		due, err := w.Account.NextDue(ctx, l.state)
		if w.report(ctx, err); !due.IsZero() && !due.After(time.Now()) {
			return true
		}
	}
}

func (w *Worker) attempt(ctx context.Context, e ledger.Event) ledger.Outcome {
	r := w.Sender.Send(ctx, e.ID, e.Body)
	if ctx.Err() != nil {
		return ledger.Outcome{Event: e} // we cut it short, so it says nothing about the shop
	}
	w.Observe(e, r.Attempt)
	outage, recovered := w.shop.note(r)
	if recovered {
		w.Log.Info("the shop is reachable again; sending the backlog")
	}
	if r.Problem == "" {
		return ledger.Outcome{Event: e, Attempt: &r.Attempt}
	}
	if e.Failures++; outage {
		e.Failures = min(e.Failures, outageFailures)
	}
	pause := max(backoff(e.Failures), r.retryAfter)
	w.Log.Warn("event not delivered", zap.String("event", e.ID), zap.String("problem", r.Problem),
		zap.Int("attempt", e.Attempts+1), zap.Duration("retry_in", pause))
	return ledger.Outcome{Event: e, Attempt: &r.Attempt, RetryIn: pause}
}

// storeOutcomes may lose some when the ledger is away. Their claims then lapse
// and the events are sent again, which shops must expect anyway.
func (w *Worker) storeOutcomes(ctx context.Context) {
	for first := range w.outcomes {
		batch := []ledger.Outcome{first}
		for range len(w.outcomes) {
			batch = append(batch, <-w.outcomes)
		}
		w.report(ctx, w.Account.Finish(ctx, batch))
	}
}

// doChores expires payments, and undoes what a clock set back does to retries.
func (w *Worker) doChores(ctx context.Context) {
	// The clock may also have been set back while no worker ran.
	rewind, last := true, time.Time{}
	for ok := true; ok; ok = sleep(ctx, poll) {
		now := time.Now().Round(0) // wall time alone
		if rewind, last = rewind || now.Before(last), now; rewind {
			rewind = w.Account.Rewind(ctx) != nil
		}
		w.report(ctx, w.Account.Expire(ctx, w.Grace))
	}
}

func (w *Worker) report(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil {
		w.Log.Error("delivery is paused until the ledger is back", zap.Error(err))
	}
}

// sleep reports whether the whole time passed.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
