package health

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// Stats collects what happens to one merchant in one config.
type Stats struct {
	*processStats
	// notified says that a real notification has come through this config. The mutex of processStats guards it.
	notified bool
}

// processStats is what this process knows about one merchant. It outlives reloads.
type processStats struct {
	notifications        map[string]prometheus.Counter
	acknowledged, failed prometheus.Counter
	delay                prometheus.Observer
	latestFindings       atomic.Pointer[[]Finding]

	mu sync.Mutex
	// Bad checksums are counted here and not in the ledger, which strangers must not be able to grow.
	badChecksums, codeFailures failureRun
	// obstacle is what the latest probe found in the way of notifications, or nil. probedBy is the config that it probed.
	obstacle   *obstacle
	probedBy   *Stats
	announcers map[string]*announcer
	logged     announced
}

var allStats sync.Map // of payment.Merchant to *processStats

// StatsFor starts every series at zero, so that a Prometheus alert sees the first increase.
func StatsFor(id payment.Merchant) *Stats {
	environment, name := id.Environment, id.Name()
	s := &processStats{
		notifications: map[string]prometheus.Counter{},
		acknowledged:  attemptsTotal.WithLabelValues(environment, name, "acknowledged"),
		failed:        attemptsTotal.WithLabelValues(environment, name, "failed"),
		delay:         deliveryDelay.WithLabelValues(environment, name),
		announcers:    map[string]*announcer{},
	}
	for _, outcome := range []string{OutcomeOK, OutcomePartial, OutcomeBadChecksum, OutcomeMalformed, OutcomeTooLarge,
		OutcomeNotStored} {
		s.notifications[outcome] = notificationsTotal.WithLabelValues(environment, name, outcome)
	}
	stored, _ := allStats.LoadOrStore(id, s)
	return &Stats{processStats: stored.(*processStats)}
}

// CountNotification records the outcome of a notification.
func (s *Stats) CountNotification(outcome string) {
	s.notifications[outcome].Inc()
	s.mu.Lock()
	defer s.mu.Unlock()
	switch outcome {
	case OutcomeBadChecksum:
		s.badChecksums.Count++
		s.badChecksums.LastFailure = time.Now()
	case OutcomeOK, OutcomePartial:
		s.badChecksums = failureRun{}
		s.notified = true
		s.markObstaclePassed()
	}
}

// CountCodeRequest records how a request to ePay for a code ended.
func (s *Stats) CountCodeRequest(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil {
		s.codeFailures = failureRun{LastSuccess: time.Now()}
		return
	}
	fromEpay, _ := errors.AsType[*protocol.GatewayError](err)
	s.codeFailures.Count++
	s.codeFailures.LastFailure, s.codeFailures.Refused = time.Now(), fromEpay != nil && fromEpay.Refused
}

func (s *Stats) failureRuns() (badChecksums, codeFailures failureRun) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.badChecksums, s.codeFailures
}

// ObserveAttempt records an attempt to deliver an event.
func (s *Stats) ObserveAttempt(e ledger.Event, attempt outbox.Attempt) {
	if attempt.Problem() != "" {
		s.failed.Inc()
		return
	}
	s.acknowledged.Inc()
	s.delay.Observe(max(0, time.Since(e.CreatedAt).Seconds()))
}

func (s *Stats) announcerFor(channelID string, loadOutage func() announced) *announcer {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.announcers[channelID] == nil {
		s.announcers[channelID] = &announcer{outage: loadOutage()}
	}
	return s.announcers[channelID]
}

// newForLog returns the findings that the log has yet to show.
func (s *Stats) newForLog(findings []Finding, now time.Time) (changes []Finding) {
	s.mu.Lock()
	defer s.mu.Unlock()
	changes, s.logged = s.logged.compare(findings, now)
	return changes
}
