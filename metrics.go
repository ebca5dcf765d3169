package epay

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// What became of a notification.
const (
	outcomeOK          = "ok"
	outcomePartial     = "partial"
	outcomeBadChecksum = "bad_checksum"
	outcomeMalformed   = "malformed"
	outcomeTooLarge    = "too_large"
	outcomeNotStored   = "not_stored"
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

// registerMetrics is called by the app, and by the admin module: after a rejected
// reload, the admin API serves the registry of a config whose app may never have loaded.
func registerMetrics(ctx caddy.Context) error {
	for _, c := range []prometheus.Collector{notificationsTotal, attemptsTotal, deliveryDelay, ledgerGauges{}} {
		err := ctx.GetMetricsRegistry().Register(c)
		if _, twice := errors.AsType[prometheus.AlreadyRegisteredError](err); err != nil && !twice {
			return err
		}
	}
	return nil
}

// ledgerGauges are read from the running config's ledgers at each scrape, so every
// node of a cluster reports the same.
type ledgerGauges struct{}

func (ledgerGauges) Describe(descs chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{ledgerUp, paymentCount, backlogSize, backlogAge} {
		descs <- d
	}
}

func (ledgerGauges) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	for id, m := range runningMerchants() {
		gauge := func(d *prometheus.Desc, value float64, more ...string) {
			metrics <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, append([]string{id.Environment, id.Name()}, more...)...)
		}
		summary, err := m.account.Summary(ctx)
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

// stats are one merchant's counters in this process. Bad checksums are counted
// here and not in the ledger, which outsiders must not be able to grow.
type stats struct {
	notifications        map[string]prometheus.Counter
	acknowledged, failed prometheus.Counter
	delay                prometheus.Observer
	badRun, lastBad      atomic.Int64
}

var allStats sync.Map // of payment.Merchant to *stats

// statsFor starts every series at zero, so that an alert sees the first increase.
func statsFor(id payment.Merchant) *stats {
	environment, name := id.Environment, id.Name()
	s := &stats{
		notifications: map[string]prometheus.Counter{},
		acknowledged:  attemptsTotal.WithLabelValues(environment, name, "acknowledged"),
		failed:        attemptsTotal.WithLabelValues(environment, name, "failed"),
		delay:         deliveryDelay.WithLabelValues(environment, name),
	}
	for _, outcome := range []string{outcomeOK, outcomePartial, outcomeBadChecksum, outcomeMalformed, outcomeTooLarge, outcomeNotStored} {
		s.notifications[outcome] = notificationsTotal.WithLabelValues(environment, name, outcome)
	}
	stored, _ := allStats.LoadOrStore(id, s)
	return stored.(*stats)
}

func (s *stats) countNotification(outcome string) {
	s.notifications[outcome].Inc()
	switch outcome {
	case outcomeBadChecksum:
		s.lastBad.Store(time.Now().UnixMilli())
		s.badRun.Add(1)
	case outcomeOK, outcomePartial:
		s.badRun.Store(0)
	}
}

// badChecksums counts those since the last good notification.
func (s *stats) badChecksums() (run int64, last time.Time) {
	return s.badRun.Load(), time.UnixMilli(s.lastBad.Load())
}

func (s *stats) observeAttempt(e ledger.Event, attempt ledger.Attempt) {
	if attempt.Problem != "" {
		s.failed.Inc()
		return
	}
	s.acknowledged.Inc()
	s.delay.Observe(max(0, time.Since(e.CreatedAt).Seconds()))
}
