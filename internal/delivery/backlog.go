package delivery

import (
	"context"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
)

const (
	// probeEvery leaves time for two probes in the five minutes within which a mended
	// shop is to be found, as the first may draw an event that can never succeed.
	probeEvery = 135 * time.Second
	// hurryEvery bounds how often a shop that fails now and then gets its whole backlog.
	hurryEvery = time.Minute
)

// probeBacklog sends one waiting retry before its time, so that a mended shop is
// found even when no new event comes. It begins at once, as a new config may be the mend.
func (w *Worker) probeBacklog(ctx, sending context.Context) {
	for ok := true; ok; ok = sleep(ctx, probeEvery) {
		due, err := w.Account.NextDue(ctx, outbox.Retry)
		if err != nil || !due.After(time.Now()) { // none waits, or the lane is about to send one
			continue
		}
		events, err := w.Account.Claim(sending, ledger.Claim{State: outbox.Retry, Limit: 1, Lease: lease, Early: true})
		w.report(ctx, err)
		for _, event := range events {
			w.deliver(sending, event)
		}
	}
}

// hurryBacklog makes every waiting retry due when the shop has been found mended.
func (w *Worker) hurryBacklog(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.mended:
		}
		// The pause lets the latest failures reach the ledger, so that they are hurried too.
		sleep(ctx, poll)
		due, err := w.Account.NextDue(ctx, outbox.Retry)
		if err == nil && due.IsZero() {
			continue
		}
		w.Log.Info("the shop acknowledges again; sending the backlog")
		for w.Account.MakeDue(ctx) != nil && sleep(ctx, poll) {
		}
		sleep(ctx, hurryEvery)
	}
}
