package delivery

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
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

// health is what recent attempts say about the shop as a whole.
type health struct {
	mu         sync.Mutex
	unanswered int
	// answeredAt is when the shop last answered, refusedAt when that was not an acknowledgement.
	answeredAt, refusedAt time.Time
}

// down reports whether events in a state should only probe the shop. Retries flow
// for a while after a refusal, or the refused event would queue for its retry
// behind the ones that get no answer.
func (h *health) down(state ledger.State) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.unanswered >= downAfter && (state == ledger.New || time.Since(h.refusedAt) > aliveFor)
}

// note takes in a result. outage says that the failure is likely not the event's own.
func (h *health) note(r Result) (outage, recovered bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch r.Kind.reach() {
	case answered:
		recovered = h.unanswered >= downAfter
		h.unanswered, h.answeredAt = 0, time.Now()
		if r.Problem != "" {
			h.refusedAt = h.answeredAt
		}
		return false, recovered
	case notListening:
		h.unanswered, h.refusedAt = downAfter, time.Time{}
		return true, false
	default:
		h.unanswered++
		return r.At.Sub(h.answeredAt) > aliveFor, false
	}
}
