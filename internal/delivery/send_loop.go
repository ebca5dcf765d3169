package delivery

import (
	"context"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
)

const (
	maxClaimSize = 256
	// maxWaitForSlot is how long a claimed event may wait for a slot. After that it goes
	// back to the ledger, because a payment.paid of the same order cannot pass it.
	maxWaitForSlot = 500 * time.Millisecond
)

// sendLoop claims and sends one kind of event. Urgent events and the others have separate
// loops, as do first attempts and retries, so that no kind waits behind a queue of another.
type sendLoop struct {
	worker *Worker
	state  outbox.State
	urgent bool
	alarm  *ledger.Alarm
	// claimSize follows the shop's speed: it grows while the shop takes every claimed event in time.
	claimSize int
}

func (w *Worker) newSendLoop(state outbox.State, urgent bool) *sendLoop {
	alarm := w.Account.NewAlarm(ledger.EventsDue(state, urgent))
	return &sendLoop{worker: w, state: state, urgent: urgent, alarm: alarm, claimSize: maxRequests}
}

// run claims and sends until ctx ends. Requests that have started last until requestCtx ends.
func (l *sendLoop) run(ctx, requestCtx context.Context) {
	for l.alarm.Wait(ctx, 0) {
		// The slot comes first, so that nothing is claimed while the shop is busy.
		hasSlot := l.worker.slots.acquire(ctx, l.urgent)
		if !hasSlot {
			return
		}
		claim := ledger.Claim{State: l.state, Urgent: l.urgent, Limit: l.claimSize, Lease: lease}
		shopIsDown := l.worker.shop.isDown(l.state)
		if shopIsDown {
			// The shop may fail only on the old events. The newest one then shows at once that it is up.
			claim.Limit, claim.Newest = 1, l.state == outbox.New
		}
		claimed, started, err := l.claimAndSend(ctx, requestCtx, claim, shopIsDown)
		if started < claimed {
			l.claimSize = started
		} else if claimed == l.claimSize {
			l.claimSize = min(2*l.claimSize, maxClaimSize)
		}

		moreIsDue := claimed == claim.Limit
		if err != nil || moreIsDue && shopIsDown {
			sleep(ctx, l.pauseWhileDown())
		}
		if err != nil || moreIsDue {
			l.alarm.Set(outbox.ASAP)
		} else if l.state == outbox.Retry {
			l.alarm.Set(l.nextDue(ctx))
		}
	}
}

// pauseWhileDown is the time between requests to an unreachable shop. The four loops together send fewer than two a second.
func (l *sendLoop) pauseWhileDown() time.Duration {
	switch {
	case !l.urgent:
		return 5 * time.Second
	case l.state == outbox.Retry:
		return 2 * time.Second
	}
	return time.Second
}

// nextDue is zero if no event of the loop's kind is waiting, or if the ledger is unreachable.
func (l *sendLoop) nextDue(ctx context.Context) time.Time {
	due, err := l.worker.Account.NextDue(ctx, l.state, l.urgent)
	l.worker.logLedgerError(ctx, err)
	return due
}

// claimAndSend claims events and starts their requests. The caller has acquired the slot for the first.
func (l *sendLoop) claimAndSend(ctx, requestCtx context.Context, claim ledger.Claim, shopWasDown bool) (claimed, started int, _ error) {
	w := l.worker
	events, err := w.Account.Claim(requestCtx, claim)
	w.logLedgerError(ctx, err)
	if len(events) == 0 {
		w.slots.release(l.urgent)
		return 0, 0, err
	}

	waiting, cancel := context.WithTimeout(ctx, maxWaitForSlot)
	defer cancel()
	l.startRequest(requestCtx, events[0])
	for started = 1; started < len(events); started++ {
		hasSlot := w.slots.acquire(waiting, l.urgent)
		if !hasSlot {
			break
		}
		if !shopWasDown && w.shop.isDown(l.state) {
			w.slots.release(l.urgent)
			break
		}
		l.startRequest(requestCtx, events[started])
	}
	for _, notTried := range events[started:] {
		w.outcomes <- ledger.Outcome{Event: notTried}
	}
	return len(events), started, nil
}

func (l *sendLoop) startRequest(requestCtx context.Context, event ledger.Event) {
	w := l.worker
	w.requests.Go(func() {
		defer w.slots.release(l.urgent)
		w.catchPanic(func() { w.deliver(requestCtx, event) })
	})
}
