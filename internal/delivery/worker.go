// Package delivery owns getting events to the shop: signing and sending them,
// reading the answer, and trying again until the shop acknowledges.
package delivery

import (
	"context"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
)

const (
	// lease is longer than Timeout, and short enough that a dead node's events pass to another within 30 seconds.
	lease = 20 * time.Second
	// pauseAfterError keeps a loop from spinning while the ledger is unreachable.
	pauseAfterError = time.Second
	// shutdownWait is how long a stopping worker lets requests finish, and then how long it waits to store their outcomes.
	shutdownWait       = 2 * time.Second
	clockCheckInterval = 5 * time.Second
)

// Worker delivers one merchant's events and expires its abandoned payments. Any number
// of workers may share a ledger, because each claims an event there before sending it.
type Worker struct {
	Account *ledger.Account
	Sender  *Sender
	// Relay, if set, gets the events of invoices that we did not issue.
	Relay *Relay
	// Grace is how long a payment waits for ePay's notification after its deadline.
	Grace time.Duration
	Log   *zap.Logger
	// Observe is called for every attempt.
	Observe func(ledger.Event, outbox.Attempt)

	shop  shopStatus
	slots *slots
	// requests are the goroutines that wait for the shop's answer.
	requests sync.WaitGroup
	// outcomes go to storeOutcomes, and recovered to sendBacklogOnRecovery.
	outcomes  chan ledger.Outcome
	recovered chan struct{}
}

// Run works until ctx ends, and returns within twice shutdownWait of that.
func (w *Worker) Run(ctx context.Context) {
	requestCtx, stopSending := endingAfter(ctx)
	defer stopSending()
	storing, stopStoring := endingAfter(requestCtx)
	defer stopStoring()

	w.slots, w.outcomes, w.recovered = newSlots(), make(chan ledger.Outcome, 1024), make(chan struct{}, 1)
	var store, loops sync.WaitGroup
	store.Go(func() { w.restartOnPanic(storing, func() { w.storeOutcomes(storing) }) })
	start := func(loop func()) { loops.Go(func() { w.restartOnPanic(ctx, loop) }) }

	urgentRetries, retries := w.newSendLoop(outbox.Retry, true), w.newSendLoop(outbox.Retry, false)
	for _, loop := range []*sendLoop{w.newSendLoop(outbox.New, true), w.newSendLoop(outbox.New, false), urgentRetries, retries} {
		defer loop.alarm.Stop()
		start(func() { loop.run(ctx, requestCtx) })
	}
	start(func() { probeBacklog(ctx, requestCtx, urgentRetries, retries) })
	start(func() { w.sendBacklogOnRecovery(ctx) })
	start(func() { w.expirePayments(ctx) })
	start(func() { w.watchClock(ctx) })

	loops.Wait()
	w.requests.Wait()
	close(w.outcomes)
	store.Wait()
	w.Sender.Close()
	if w.Relay != nil {
		closeIdle(w.Relay.Targets)
	}
}

// endingAfter returns a context that ends shutdownWait after its parent.
func endingAfter(parent context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(parent))
	go func() {
		select {
		case <-parent.Done():
			sleep(ctx, shutdownWait)
			cancel()
		case <-ctx.Done():
		}
	}()
	return ctx, cancel
}

func (w *Worker) restartOnPanic(ctx context.Context, loop func()) {
	for w.catchPanic(loop) && sleep(ctx, pauseAfterError) {
	}
}

// catchPanic runs fn and logs its panic, which would otherwise end the whole web server.
func (w *Worker) catchPanic(fn func()) (panicked bool) {
	defer func() {
		if r := recover(); r != nil {
			panicked = true
			w.Log.Error("delivery hit a bug and continues; please report it", zap.String("panic", fmt.Sprint(r)), zap.Stack("stack"))
		}
	}()
	fn()
	return false
}

// storeOutcomes may lose outcomes while the ledger is unreachable. Their claims
// then end and the events are sent again, which shops must expect anyway.
func (w *Worker) storeOutcomes(ctx context.Context) {
	for first := range w.outcomes {
		batch := []ledger.Outcome{first}
		for range len(w.outcomes) {
			batch = append(batch, <-w.outcomes)
		}
		w.logLedgerError(ctx, w.Account.Finish(ctx, batch))
	}
}

func (w *Worker) expirePayments(ctx context.Context) {
	alarm := w.Account.NewAlarm(ledger.ExpiryDue)
	defer alarm.Stop()
	for alarm.Wait(ctx, w.Grace) {
		w.logLedgerError(ctx, w.Account.Expire(ctx, w.Grace))
	}
}

// watchClock makes retries due again when the clock has been set back.
func (w *Worker) watchClock(ctx context.Context) {
	// The clock may also have been set back while no worker ran.
	wasSetBack := true
	for {
		if wasSetBack {
			err := w.Account.RecoverFromClockChange(ctx)
			w.logLedgerError(ctx, err)
			wasSetBack = err != nil
		}
		before := time.Now().Round(0) // Round drops the monotonic clock, so that wall times are compared.
		if !sleep(ctx, clockCheckInterval) {
			return
		}
		wasSetBack = wasSetBack || time.Now().Round(0).Before(before)
	}
}

func (w *Worker) logLedgerError(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil {
		w.Log.Error("delivery is paused until the ledger is back", zap.Error(err))
	}
}

// sleep reports whether the whole time passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
