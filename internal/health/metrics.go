package health

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// The outcomes of a notification.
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
	findingOpen  = prometheus.NewDesc("caddy_epay_findings", "1 for each finding on the list.",
		labels("check", "result"), nil)
	healthLevel = prometheus.NewDesc("caddy_epay_health", "The worst finding: 0 for none, 1 for warn, 2 for fail.",
		labels(), nil)
	backlogAge = prometheus.NewDesc("caddy_epay_backlog_age_seconds", "Age of the oldest event in the backlog.", labels(), nil)
)

// RegisterMetrics is called by the app and also by the admin module. After a rejected reload,
// the admin API serves the registry of the rejected config, whose app may never have loaded.
func RegisterMetrics(registry prometheus.Registerer, running func() []*Monitor) error {
	for _, c := range []prometheus.Collector{notificationsTotal, attemptsTotal, deliveryDelay, ledgerGauges{running}} {
		err := registry.Register(c)
		_, alreadyRegistered := errors.AsType[prometheus.AlreadyRegisteredError](err)
		if err != nil && !alreadyRegistered {
			return err
		}
	}
	return nil
}

// ledgerGauges are read from the running config's ledgers at each scrape, so every
// node of a cluster reports the same.
type ledgerGauges struct{ running func() []*Monitor }

func (ledgerGauges) Describe(descs chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{ledgerUp, paymentCount, backlogSize, backlogAge, findingOpen, healthLevel} {
		descs <- d
	}
}

// Collect reads all ledgers at the same time, so that a slow one does not delay the others.
func (g ledgerGauges) Collect(metrics chan<- prometheus.Metric) {
	var reads sync.WaitGroup
	byLedger := map[*Watcher][]*Monitor{}
	for _, m := range g.running() {
		byLedger[m.Watcher] = append(byLedger[m.Watcher], m)
	}
	for watcher, monitors := range byLedger {
		reads.Go(func() {
			for i, result := range watcher.check(context.Background(), monitors, onRequest) {
				monitors[i].collectFindings(metrics, result)
			}
		})
		for _, m := range monitors {
			reads.Go(func() { m.collectTotals(metrics) })
		}
	}
	reads.Wait()
}

func (m *Monitor) gauge(d *prometheus.Desc, value float64, more ...string) prometheus.Metric {
	id := m.Account.Merchant
	return prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value,
		append([]string{id.Environment, id.Name()}, more...)...)
}

func (m *Monitor) collectFindings(metrics chan<- prometheus.Metric, result checkResult) {
	findings := m.answerWith(context.Background(), result)
	metrics <- m.gauge(healthLevel, float64(severity(Status(findings))))
	for _, f := range findings {
		metrics <- m.gauge(findingOpen, 1, f.Check, f.Result)
	}
}

func (m *Monitor) collectTotals(metrics chan<- prometheus.Metric) {
	summary, err := withTimeout(context.Background(), requestTimeout, m.Account.Summary)
	if err != nil {
		metrics <- m.gauge(ledgerUp, 0)
		return
	}
	metrics <- m.gauge(ledgerUp, 1)
	for _, status := range payment.Statuses {
		metrics <- m.gauge(paymentCount, float64(summary.Counts[status]), string(status))
	}
	var age time.Duration
	if !summary.OldestBacklog.IsZero() {
		age = max(0, time.Since(summary.OldestBacklog))
	}
	metrics <- m.gauge(backlogSize, float64(summary.Backlog))
	metrics <- m.gauge(backlogAge, age.Seconds())
}
