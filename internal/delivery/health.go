package delivery

import (
	"math/rand/v2"
	"sync"
	"time"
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
	answeredAt time.Time
}

func (h *health) down() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.unanswered >= downAfter
}

// note takes in a result. outage says that the failure is likely not the event's own.
func (h *health) note(r Result) (outage, recovered bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch r.reach {
	case answered:
		recovered = h.unanswered >= downAfter
		h.unanswered, h.answeredAt = 0, time.Now()
		return false, recovered
	case notListening:
		h.unanswered = downAfter
		return true, false
	default:
		h.unanswered++
		return time.Since(h.answeredAt) > aliveFor, false
	}
}
