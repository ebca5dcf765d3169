package health

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Stats are what this process knows of one merchant, through any reload. Bad checksums
// are counted here and not in the ledger, which outsiders must not be able to grow.
type Stats struct {
	notifications        map[string]prometheus.Counter
	acknowledged, failed prometheus.Counter
	delay                prometheus.Observer
	// The times are in Unix nanoseconds.
	badRun, lastBad, lastGood atomic.Int64

	// alerted is what alerts have said of the ledger itself.
	alerted       atomic.Pointer[told]
	alertsFailing atomic.Bool
	mu            sync.Mutex
	logged        told
}

var allStats sync.Map // of payment.Merchant to *Stats

// StatsFor starts every series at zero, so that an alert sees the first increase.
func StatsFor(id payment.Merchant) *Stats {
	environment, name := id.Environment, id.Name()
	s := &Stats{
		notifications: map[string]prometheus.Counter{},
		acknowledged:  attemptsTotal.WithLabelValues(environment, name, "acknowledged"),
		failed:        attemptsTotal.WithLabelValues(environment, name, "failed"),
		delay:         deliveryDelay.WithLabelValues(environment, name),
	}
	for _, outcome := range []string{OutcomeOK, OutcomePartial, OutcomeBadChecksum, OutcomeMalformed, OutcomeTooLarge,
		OutcomeNotStored} {
		s.notifications[outcome] = notificationsTotal.WithLabelValues(environment, name, outcome)
	}
	s.alerted.Store(&told{})
	stored, _ := allStats.LoadOrStore(id, s)
	return stored.(*Stats)
}

// CountNotification notes what became of one.
func (s *Stats) CountNotification(outcome string) {
	s.notifications[outcome].Inc()
	switch outcome {
	case OutcomeBadChecksum:
		s.lastBad.Store(time.Now().UnixNano())
		s.badRun.Add(1)
	case OutcomeOK, OutcomePartial:
		s.badRun.Store(0)
		s.lastGood.Store(time.Now().UnixNano())
	}
}

// badChecksums counts those since the last good notification.
func (s *Stats) badChecksums() (run int64, last time.Time) {
	return s.badRun.Load(), time.Unix(0, s.lastBad.Load())
}

// ObserveAttempt notes an attempt to deliver an event.
func (s *Stats) ObserveAttempt(e ledger.Event, attempt outbox.Attempt) {
	if attempt.Problem() != "" {
		s.failed.Inc()
		return
	}
	s.acknowledged.Inc()
	s.delay.Observe(max(0, time.Since(e.CreatedAt).Seconds()))
}
