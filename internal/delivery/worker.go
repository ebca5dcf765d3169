// Package delivery owns getting events to the shop: signing and sending them,
// judging the answer, and trying again until one is acknowledged.
package delivery

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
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

// Worker delivers one merchant's events and expires its abandoned payments. Any
// number may share a ledger, as they claim events there.
type Worker struct {
	Account *ledger.Account
	Sender  *Sender
	// Relay, if set, gets the events of invoices that we did not issue.
	Relay *Relay
	// Grace is how long past its expiry a payment waits for ePay's word.
	Grace time.Duration
	Log   *zap.Logger
	// Observe is told of every attempt.
	Observe func(ledger.Event, outbox.Attempt)

	shop, script health
	// outcomes go to storeOutcomes, and mended to hurryBacklog.
	outcomes chan ledger.Outcome
	mended   chan struct{}
}

// Run works until ctx ends, and returns within twice drain of that.
func (w *Worker) Run(ctx context.Context) {
	sending, stopSending := lingering(ctx)
	defer stopSending()
	storing, stopStoring := lingering(sending)
	defer stopStoring()

	w.outcomes, w.mended = make(chan ledger.Outcome, 1024), make(chan struct{}, 1)
	var store, senders sync.WaitGroup
	store.Go(func() { w.keep(storing, func() { w.storeOutcomes(storing) }) })
	firstTries := &lane{Worker: w, state: outbox.New, slots: make(chan struct{}, 32), batch: 256, pause: time.Second}
	retries := &lane{Worker: w, state: outbox.Retry, slots: make(chan struct{}, 16), batch: 64, pause: 2 * time.Second}
	for _, job := range []func(){
		func() { firstTries.run(ctx, sending) },
		func() { retries.run(ctx, sending) },
		func() { w.probeBacklog(ctx, sending) },
		func() { w.hurryBacklog(ctx) },
		func() { w.doChores(ctx) },
	} {
		senders.Go(func() { w.keep(ctx, job) })
	}
	senders.Wait()
	close(w.outcomes)
	store.Wait()
	if w.Sender.Close(); w.Relay != nil {
		closeIdle(w.Relay.Targets)
	}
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

// deliver makes one attempt at a claimed event and passes on its outcome.
func (w *Worker) deliver(ctx context.Context, event ledger.Event) {
	w.panics(func() { w.outcomes <- w.attempt(ctx, event) })
}

func (w *Worker) attempt(ctx context.Context, event ledger.Event) ledger.Outcome {
	outcome := ledger.Outcome{Event: event}
	result, relayed, err := w.send(ctx, event)
	if w.report(ctx, err); err != nil {
		sleep(ctx, poll) // or it would be claimed again at once
	}
	if err != nil || ctx.Err() != nil {
		return outcome // it was not made or we cut it short, so it says nothing about the shop
	}
	w.Observe(event, result.Attempt)
	outcome.Attempt, outcome.Declined = &result.Attempt, result.Kind == outbox.ScriptDeclined
	if relayed != nil && relayed.Status == payment.Paid {
		outcome.RelayedPayment = relayed.Invoice
	}
	switch w.meaningOf(event, result, relayed != nil) {
	case mended:
		select {
		case w.mended <- struct{}{}:
		default: // it has been told already
		}
		return outcome
	case delivered:
		return outcome
	case rejected:
		outcome.Event.Failures++
	case outage:
		outcome.Event.Failures = min(event.Failures+1, outageFailures)
	}
	fields := []zap.Field{zap.String("event", event.ID), zap.String("problem", result.Problem()),
		zap.Int("attempt", event.Attempts+1)}
	if !outcome.Declined {
		outcome.RetryIn = max(backoff(outcome.Event.Failures), result.retryAfter)
		fields = append(fields, zap.Duration("retry_in", outcome.RetryIn))
	}
	w.Log.Warn("event not delivered", fields...)
	return outcome
}

// send returns the event's payment too if it went to the old script.
func (w *Worker) send(ctx context.Context, event ledger.Event) (_ Result, relayed *payment.View, _ error) {
	if w.Relay != nil {
		if message, err := event.Message(); err == nil && !message.Data.Known {
			result, err := w.relay(ctx, event, message.Data)
			return result, &message.Data, err
		}
	}
	return w.Sender.Send(ctx, event.ID, event.Body), nil, nil
}

// meaningOf keeps an old script that is down from slowing the events of a shop beside it.
func (w *Worker) meaningOf(event ledger.Event, result Result, relayed bool) meaning {
	if !relayed || len(w.Sender.Targets) == 0 {
		return w.shop.note(event.State, result)
	}
	if meant := w.script.note(event.State, result); meant != outage {
		return meant
	}
	return rejected // nothing holds the lanes back for it, so its events must back off
}

// storeOutcomes may lose some when the ledger is away. Their claims then lapse
// and the events are sent again, which shops must expect anyway.
func (w *Worker) storeOutcomes(ctx context.Context) {
	for first := range w.outcomes {
		more := len(w.outcomes)
		batch := append(make([]ledger.Outcome, 0, 1+more), first)
		for range more {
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
			rewind = w.Account.RecoverFromClockChange(ctx) != nil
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
