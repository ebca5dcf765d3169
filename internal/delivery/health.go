package delivery

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
)

// backoff is the pause after the nth failure: 2 s, 4 s, 8 s and so on, reaching
// an hour at the twelfth, each shortened at random by up to a quarter.
func backoff(failures int) time.Duration {
	d := min(time.Second<<min(failures, 12), time.Hour)
	return d - rand.N(d/4)
}

const (
	// downAfter unanswered attempts in a row, the shop counts as unreachable.
	downAfter = 5
	// outageFailures caps the back-off at 8 s while the fault is the shop's and
	// not the event's, so that the whole backlog is due soon after it returns.
	outageFailures = 3
	// aliveFor is how long an answer shows that the shop as a whole is up.
	aliveFor = 10 * time.Second
)

// meaning is what one attempt says beyond its own event.
type meaning int

const (
	delivered meaning = iota // acknowledged, and nothing more
	mended                   // acknowledged by a shop that was failing, so the backlog may go through too
	rejected                 // failed, for what may be the event's own fault
	outage                   // failed, as any event would have
)

// health is what recent attempts say about the shop as a whole. Only note
// changes it, and only down reads it.
type health struct {
	mu         sync.Mutex
	unanswered int
	// answeredAt is when the shop last answered, refusedAt when that was not an acknowledgement.
	answeredAt, refusedAt time.Time
	// firstTryFailed says that a new event has failed since the last acknowledgement.
	firstTryFailed bool
	// clean says that nothing has failed since the shop was last found mended.
	clean bool
}

// down reports whether events in a state should only probe the shop. Retries flow
// for a while after a refusal, or the refused event would queue for its retry
// behind the ones that get no answer.
func (h *health) down(state outbox.State) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.unanswered >= downAfter && (state == outbox.New || time.Since(h.refusedAt) > aliveFor)
}

// note takes in the result of sending an event that was in a state.
func (h *health) note(state outbox.State, r Result) meaning {
	h.mu.Lock()
	defer h.mu.Unlock()
	if r.Kind == "" {
		return h.acknowledged(state)
	}
	h.clean, h.firstTryFailed = false, h.firstTryFailed || state == outbox.New
	switch reachOf(r.Kind) {
	case answered:
		now := time.Now()
		h.unanswered, h.answeredAt, h.refusedAt = 0, now, now
	case notListening:
		h.unanswered, h.refusedAt = downAfter, time.Time{}
		return outage
	case unanswered:
		if h.unanswered++; r.At.Sub(h.answeredAt) > aliveFor {
			return outage
		}
	}
	return rejected
}

// acknowledged finds the shop mended when it takes an event that it had failed on,
// or takes new events again. A healthy shop that goes on failing the same old
// events shows neither, so those keep their long pauses.
func (h *health) acknowledged(state outbox.State) meaning {
	wasFailing := h.firstTryFailed || state == outbox.Retry && !h.clean
	h.unanswered, h.answeredAt, h.firstTryFailed = 0, time.Now(), false
	if !wasFailing {
		return delivered
	}
	h.clean = true
	return mended
}
