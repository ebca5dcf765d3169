package health

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// What became of a notification.
const (
	OutcomeOK          = "ok"
	OutcomePartial     = "partial"
	OutcomeBadChecksum = "bad_checksum"
	OutcomeMalformed   = "malformed"
	OutcomeTooLarge    = "too_large"
	OutcomeNotStored   = "not_stored"
)

func labels(more ...string) []string { return append([]string{"environment", "merchant"}, more...) }

// Counters are made once and registered with each config, so they outlive a reload.
var (
	notificationsTotal = prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "caddy_epay_notifications_total", Help: "Notifications received, by outcome.",
	}, labels("outcome"))
	attemptsTotal = prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "caddy_epay_delivery_attempts_total", Help: "Attempts to deliver an event, by outcome.",
	}, labels("outcome"))
	deliveryDelay = prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "caddy_epay_delivery_delay_seconds", Help: "Time from an event to the shop's acknowledgement.",
		Buckets: []float64{.01, .025, .1, .5, 2, 10, 60, 600, 3600, 86400},
	}, labels())

	ledgerUp     = prometheus.NewDesc("caddy_epay_ledger_up", "Whether the ledger could be read.", labels(), nil)
	paymentCount = prometheus.NewDesc("caddy_epay_payments", "Payments in the ledger, by status.", labels("status"), nil)
	backlogSize  = prometheus.NewDesc("caddy_epay_backlog_events", "Events neither delivered nor dismissed.", labels(), nil)
	backlogAge   = prometheus.NewDesc("caddy_epay_backlog_age_seconds", "Age of the oldest event in the backlog.", labels(), nil)
)

// RegisterMetrics is called by the app, and by the admin module: after a rejected
// reload, the admin API serves the registry of a config whose app may never have loaded.
func RegisterMetrics(registry prometheus.Registerer, running func() []*ledger.Account) error {
	for _, c := range []prometheus.Collector{notificationsTotal, attemptsTotal, deliveryDelay, ledgerGauges{running}} {
		err := registry.Register(c)
		if _, twice := errors.AsType[prometheus.AlreadyRegisteredError](err); err != nil && !twice {
			return err
		}
	}
	return nil
}

// ledgerGauges are read from the running config's ledgers at each scrape, so every
// node of a cluster reports the same.
type ledgerGauges struct{ running func() []*ledger.Account }

func (ledgerGauges) Describe(descs chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{ledgerUp, paymentCount, backlogSize, backlogAge} {
		descs <- d
	}
}

func (g ledgerGauges) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	for _, account := range g.running() {
		id := account.Merchant
		gauge := func(d *prometheus.Desc, value float64, more ...string) {
			metrics <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, append([]string{id.Environment, id.Name()}, more...)...)
		}
		summary, err := account.Summary(ctx)
		if err != nil {
			gauge(ledgerUp, 0)
			continue
		}
		gauge(ledgerUp, 1)
		for _, status := range payment.Statuses {
			gauge(paymentCount, float64(summary.Counts[status]), string(status))
		}
		var age time.Duration
		if !summary.OldestBacklog.IsZero() {
			age = max(0, time.Since(summary.OldestBacklog))
		}
		gauge(backlogSize, float64(summary.Backlog))
		gauge(backlogAge, age.Seconds())
	}
}

// Stats are one merchant's counters in this process. Bad checksums are counted
// here and not in the ledger, which outsiders must not be able to grow.
type Stats struct {
	notifications        map[string]prometheus.Counter
	acknowledged, failed prometheus.Counter
	delay                prometheus.Observer
	badRun, lastBad      atomic.Int64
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
	for _, outcome := range []string{OutcomeOK, OutcomePartial, OutcomeBadChecksum, OutcomeMalformed, OutcomeTooLarge, OutcomeNotStored} {
		s.notifications[outcome] = notificationsTotal.WithLabelValues(environment, name, outcome)
	}
	stored, _ := allStats.LoadOrStore(id, s)
	return stored.(*Stats)
}

// CountNotification notes what became of one.
func (s *Stats) CountNotification(outcome string) {
	s.notifications[outcome].Inc()
	switch outcome {
	case OutcomeBadChecksum:
		s.lastBad.Store(time.Now().UnixMilli())
		s.badRun.Add(1)
	case OutcomeOK, OutcomePartial:
		s.badRun.Store(0)
	}
}

// BadChecksums counts those since the last good notification.
func (s *Stats) BadChecksums() (run int64, last time.Time) {
	return s.badRun.Load(), time.UnixMilli(s.lastBad.Load())
}

// ObserveAttempt notes an attempt to deliver an event.
func (s *Stats) ObserveAttempt(e ledger.Event, attempt ledger.Attempt) {
	if attempt.Problem != "" {
		s.failed.Inc()
		return
	}
	s.acknowledged.Inc()
	s.delay.Observe(max(0, time.Since(e.CreatedAt).Seconds()))
}
