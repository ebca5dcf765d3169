package delivery

import (
	"context"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Closing a connection does not stop the shop's code: a PHP worker runs on, and each retry would
// take another one. So after Timeout we record a failure but keep the request open. Its end
// tells us that the worker is free again, and an acknowledgement that comes late still counts.
const (
	// maxRequestTime is when we close the connection after all.
	maxRequestTime       = time.Hour
	claimRenewalInterval = lease / 4
	// A proxy in front of the shop may give up on a slow request by itself. We cannot
	// see when the shop's code ends then, and assume that it runs for this much longer.
	busyAfterProxyTimeout = 5 * time.Minute
	// slowAnswer tells such a timeout from a proxy that cannot reach the shop at all.
	slowAnswer = 5 * time.Second
)

// attempt is one request for a claimed event.
type attempt struct {
	worker *Worker
	event  ledger.Event
	// relayed is the event's payment, if the event goes to the shop's old script.
	relayed *payment.View
}

// deliver sends a claimed event and passes on the outcome. It returns when the shop is no longer working on the event.
func (w *Worker) deliver(ctx context.Context, event ledger.Event) {
	a := &attempt{worker: w, event: event, relayed: w.relayedPayment(event)}
	if a.relayed == nil && w.Account.NoShop {
		w.outcomes <- ledger.Outcome{Event: event, GiveUpAs: outbox.NotSent}
		return
	}
	result, err := a.sendAndKeepClaim(ctx)
	if err != nil {
		w.logLedgerError(ctx, err)
		sleep(ctx, pauseAfterError) // or the event would be claimed again at once
	}
	if err != nil || ctx.Err() != nil {
		// The request was not made or we ended it ourselves, so it says nothing about the shop.
		w.outcomes <- ledger.Outcome{Event: a.event}
		return
	}
	w.outcomes <- a.recordResult(result)
	if isProxyTimeout(result) {
		sleep(ctx, busyAfterProxyTimeout)
	}
}

func isProxyTimeout(r Result) bool {
	const cloudflareTimeout = 524
	return (r.Status == http.StatusGatewayTimeout || r.Status == cloudflareTimeout) && r.Took >= slowAnswer
}

// sendAndKeepClaim makes the request, and keeps the event claimed for as long as that takes.
func (a *attempt) sendAndKeepClaim(ctx context.Context) (Result, error) {
	event, startedAt := a.event, time.Now()
	answered, renewalsEnded := make(chan struct{}), make(chan struct{})
	onTimeout := time.AfterFunc(Timeout, func() {
		defer close(renewalsEnded)
		a.worker.catchPanic(func() { a.whileOverdue(ctx, startedAt, answered) })
	})
	defer func() {
		close(answered)
		timedOut := !onTimeout.Stop()
		if timedOut {
			<-renewalsEnded
		}
	}()

	request, cancel := context.WithTimeout(ctx, maxRequestTime)
	defer cancel()
	if a.relayed != nil {
		return a.worker.relay(request, event, *a.relayed)
	}
	return a.worker.Sender.Send(request, event.ID, event.Body), nil
}

// whileOverdue records the timeout, and then renews the claim until the shop answers.
func (a *attempt) whileOverdue(ctx context.Context, startedAt time.Time, answered <-chan struct{}) {
	w := a.worker
	w.slots.overdue.Add(1)
	defer w.slots.overdue.Add(-1)

	timeout := timeoutResult()
	timeout.At, timeout.Took = startedAt, Timeout
	unrecorded := a.recordResult(timeout).Attempt
	for {
		event, err := w.Account.ExtendClaim(ctx, a.event, lease, unrecorded)
		w.logLedgerError(ctx, err)
		if err == nil {
			a.event, unrecorded = event, nil
		}
		// A payment.paid must not wait an hour for one unlucky request. If that request is
		// the only overdue one, we can afford a second. An old script may not expect two at once.
		if err == nil && event.Urgent && a.relayed == nil && w.slots.overdue.Load() == 1 {
			w.outcomes <- ledger.Outcome{Event: event}
			<-answered
			return
		}
		select {
		case <-answered:
			return
		case <-time.After(claimRenewalInterval):
		}
	}
}

// recordResult reports a result, and decides when the event is tried again.
func (a *attempt) recordResult(result Result) ledger.Outcome {
	w := a.worker
	w.Observe(a.event, result.Attempt)
	outcome := ledger.Outcome{Event: a.event, Attempt: &result.Attempt, Relayed: a.relayed}
	if a.relayed != nil {
		scheduleRelayRetry(&outcome, result)
	} else {
		w.scheduleRetry(&outcome, result)
	}
	if result.Kind != "" {
		w.Log.Warn("event not delivered", zap.String("event", a.event.ID), zap.String("problem", result.Problem()),
			zap.Int("attempt", a.event.Attempts+1), zap.Duration("retry_in", outcome.RetryIn))
	}
	return outcome
}

func (w *Worker) scheduleRetry(outcome *ledger.Outcome, result Result) {
	event := &outcome.Event
	switch w.shop.record(event.State, result) {
	case delivered:
		return
	case shopRecovered:
		select {
		case w.recovered <- struct{}{}:
		default: // a signal is already waiting
		}
		return
	case eventFailed:
		event.Failures++
	case shopFailed:
		event.Failures = min(event.Failures+1, maxFailuresInOutage)
	}
	outcome.RetryIn = max(backoff(event.Failures), result.retryAfter)
}
