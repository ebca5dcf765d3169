package delivery

import (
	"context"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
)

const (
	// probeInterval allows two probes in five minutes, because the first may pick an event that can never succeed.
	probeInterval = 135 * time.Second
	// backlogInterval limits how often a shop that fails now and then gets its whole backlog.
	backlogInterval = time.Minute
)

// probeBacklog sends one retry before its time, to notice that the shop has recovered even
// when no new event comes. The first probe is at the start, because a new config may be the fix.
func probeBacklog(ctx, requestCtx context.Context, retryLoops ...*sendLoop) {
	for first := true; first || sleep(ctx, probeInterval); first = false {
		for _, l := range retryLoops {
			// The alarm is in memory, so a worker without a backlog does not ask the database.
			if first || l.alarm.IsSet() {
				l.probe(ctx, requestCtx)
			}
		}
	}
}

func (l *sendLoop) probe(ctx, requestCtx context.Context) {
	// A retry that is already due is sent by the loop itself.
	if !l.nextDue(ctx).After(time.Now()) {
		return
	}
	hasSlot := l.worker.slots.acquire(ctx, l.urgent)
	if hasSlot {
		claim := ledger.Claim{State: l.state, Urgent: l.urgent, Limit: 1, Lease: lease, Early: true}
		_, _, _ = l.claimAndSend(ctx, requestCtx, claim, false) // It has logged its error.
	}
}

// sendBacklogOnRecovery makes every retry due when the shop acknowledges again.
func (w *Worker) sendBacklogOnRecovery(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.recovered:
		}
		// The pause lets the latest failures reach the ledger, so that they are included.
		sleep(ctx, time.Second)
		if !w.mayHaveRetries(ctx) {
			continue
		}
		w.Log.Info("the shop acknowledges again; sending the backlog")
		w.makeRetriesDue(ctx)
		sleep(ctx, backlogInterval)
	}
}

// makeRetriesDue tries until the ledger has done it, or ctx ends.
func (w *Worker) makeRetriesDue(ctx context.Context) {
	for ctx.Err() == nil {
		err := w.Account.MakeRetriesDue(ctx)
		if err == nil {
			return
		}
		w.logLedgerError(ctx, err)
		sleep(ctx, pauseAfterError)
	}
}

func (w *Worker) mayHaveRetries(ctx context.Context) bool {
	for _, urgent := range []bool{true, false} {
		due, err := w.Account.NextDue(ctx, outbox.Retry, urgent)
		if err != nil || !due.IsZero() {
			return true
		}
	}
	return false
}
