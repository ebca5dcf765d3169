package delivery

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
)

// backoff is the pause after the nth failure: 2 s, 4 s, 8 s and so on, reaching
// an hour at the twelfth. Each is shortened at random by up to a quarter.
func backoff(failures int) time.Duration {
	d := min(time.Second<<min(failures, 12), time.Hour)
	return d - rand.N(d/4)
}

const (
	// After this many unanswered attempts in a row, the shop counts as down.
	maxUnanswered = 5
	// maxFailuresInOutage limits the back-off to 8 s while the whole shop is down,
	// so that all of the backlog is due soon after it returns.
	maxFailuresInOutage = 3
	// upAfterAnswer is how long an answer shows that the shop as a whole is up.
	upAfterAnswer = 10 * time.Second
)

// conclusion is what one attempt tells us about the shop.
type conclusion int

const (
	delivered     conclusion = iota // acknowledged
	shopRecovered                   // acknowledged by a shop that was failing, so the backlog may succeed too
	eventFailed                     // failed, perhaps because of this event alone
	shopFailed                      // failed, as any event would have
)

// shopStatus is what recent attempts say about the shop as a whole.
type shopStatus struct {
	mu         sync.Mutex
	unanswered int
	// answeredAt is when the shop last answered. refusedAt is when it last answered without acknowledging.
	answeredAt, refusedAt time.Time
	// firstTryFailed says that a new event has failed since the last acknowledgement.
	firstTryFailed bool
	// noFailureSinceRecovery says that nothing has failed since the last shopRecovered.
	noFailureSinceRecovery bool
}

// isDown reports whether events in a state should be sent one by one, as probes. Retries go at full
// speed for a while after a refusal. Otherwise the refused event would wait behind those that get no answer.
func (s *shopStatus) isDown(state outbox.State) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.unanswered >= maxUnanswered && (state == outbox.New || time.Since(s.refusedAt) > upAfterAnswer)
}

// record takes the result of sending an event that was in a state.
func (s *shopStatus) record(state outbox.State, r Result) conclusion {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r.Kind == "" {
		return s.recordAcknowledgement(state)
	}
	s.noFailureSinceRecovery = false
	s.firstTryFailed = s.firstTryFailed || state == outbox.New
	switch reachOf(r.Kind) {
	case answered:
		now := time.Now()
		s.unanswered, s.answeredAt, s.refusedAt = 0, now, now
	case notListening:
		s.unanswered, s.refusedAt = maxUnanswered, time.Time{}
		return shopFailed
	case unanswered:
		s.unanswered++
		if r.At.Sub(s.answeredAt) > upAfterAnswer {
			return shopFailed
		}
	}
	return eventFailed
}

// recordAcknowledgement sees a recovery when the shop accepts an event that it had failed on, or accepts new
// events again. A healthy shop that keeps failing the same old events does neither, so those keep their long pauses.
func (s *shopStatus) recordAcknowledgement(state outbox.State) conclusion {
	wasFailing := s.firstTryFailed || state == outbox.Retry && !s.noFailureSinceRecovery
	s.unanswered, s.answeredAt, s.firstTryFailed = 0, time.Now(), false
	if !wasFailing {
		return delivered
	}
	s.noFailureSinceRecovery = true
	return shopRecovered
}
