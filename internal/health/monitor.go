package health

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// process tells this process's nodes from others. Each config is a node of its own.
var process = rand.Text()[:12]

// Setup is what a Monitor needs to know of one merchant in one config.
type Setup struct {
	Account *ledger.Account
	Stats   *Stats
	// Place names the ledger, without a password.
	Place    string
	Postgres bool
	// Served are all the merchants that this config serves from the same ledger.
	Served []payment.Merchant
	// Delivery is a digest of where events go.
	Delivery string
	Sites    []Site
	// AlertURL is often a secret, and is never logged.
	AlertURL string
	// AlertFile keeps, through a restart, what alerts have said of the ledger itself.
	AlertFile string
	// Log drops nothing.
	Log *zap.Logger
}

// Monitor watches one merchant.
type Monitor struct {
	Setup
	node    string
	started time.Time
	// obstacle is what the latest probe found in the way of notifications, or nil.
	obstacle atomic.Pointer[obstacle]
	// deputy says that another node, when last seen, was first in line to send alerts.
	deputy atomic.Bool
}

// NewMonitor starts nothing: Beat and Watch are for the caller to run.
func NewMonitor(s Setup) *Monitor {
	return &Monitor{Setup: s, node: process + "." + rand.Text()[:6], started: time.Now()}
}

// report is what a node tells the others at each beat.
type report struct {
	Delivery     string    `json:"delivery"`
	Alerts       bool      `json:"alerts,omitempty"`
	BadChecksums int64     `json:"bad_checksums,omitempty"`
	LastBad      time.Time `json:"last_bad,omitzero"`
	Obstacle     *obstacle `json:"obstacle,omitempty"`
}

func (m *Monitor) report() report {
	r := report{Delivery: m.Delivery, Alerts: m.AlertURL != ""}
	r.BadChecksums, r.LastBad = m.Stats.badChecksums()
	// A guard that has since let a notification through knows ePay from our probe.
	if found := m.obstacle.Load(); found != nil && m.Stats.lastGood.Load() < m.started.UnixNano() {
		r.Obstacle = found
	}
	return r
}

type peer struct {
	report
	id   string
	seen time.Time
}

// peers are the nodes of other processes that are still beating.
func (m *Monitor) peers(nodes []ledger.Node) (live []peer) {
	for _, node := range nodes {
		p := peer{id: node.ID, seen: node.Seen}
		if !strings.HasPrefix(node.ID, process) && time.Since(node.Seen) < 3*payment.HeartbeatInterval &&
			json.Unmarshal([]byte(node.Report), &p.report) == nil {
			live = append(live, p)
		}
	}
	return live
}

// every runs fn now and after each pause, until ctx ends.
func every(ctx context.Context, pause time.Duration, fn func()) {
	tick := time.NewTicker(pause)
	defer tick.Stop()
	for ctx.Err() == nil {
		fn()
		select {
		case <-ctx.Done():
		case <-tick.C:
		}
	}
}

// Heartbeat shows in the ledger that this node is up, until ctx ends. A beat that fails
// needs no handling here: the ledger's finding follows from it.
func (m *Monitor) Heartbeat(ctx context.Context) {
	every(ctx, payment.HeartbeatInterval, func() {
		text, _ := json.Marshal(m.report()) // plain fields only
		if m.Account.Heartbeat(ctx, m.node, string(text)) != nil || m.AlertURL == "" {
			return
		}
		if census, err := m.Account.Usage(ctx, time.Time{}); err == nil {
			m.deputy.Store(slices.ContainsFunc(m.peers(census.Nodes), func(p peer) bool {
				return p.Alerts && p.id < m.node
			}))
		}
	})
	leaving, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = m.Account.Heartbeat(leaving, m.node, "")
}

// Watch logs and announces findings as they appear and clear, until ctx ends.
func (m *Monitor) Watch(ctx context.Context) {
	m.probeNotifyRoute(ctx)
	alerts, probed := newAlerter(m), time.Now()
	every(ctx, watchEvery, func() {
		// Only a new config can put a guard in the way, but a login service may come to let us through.
		if m.report().Obstacle != nil && time.Since(probed) > time.Minute {
			m.probeNotifyRoute(ctx)
			probed = time.Now()
		}
		findings := m.Findings(ctx)
		if ctx.Err() != nil {
			return
		}
		m.logChanges(findings)
		if m.AlertURL != "" {
			alerts.consider(ctx, findings)
		}
	})
}

const watchEvery = 3 * time.Second

func (m *Monitor) logChanges(findings []Finding) {
	m.Stats.mu.Lock()
	defer m.Stats.mu.Unlock()
	var news []Finding
	news, m.Stats.logged = m.Stats.logged.compare(findings, time.Now())
	for _, f := range news {
		fields := []zap.Field{zap.String("check", f.Check), zap.String("result", f.Result),
			zap.String("detail", f.Detail)}
		switch f.Result {
		case OK:
			m.Log.Info("a finding has cleared", fields[0])
		case Warn:
			m.Log.Warn("something needs attention", fields...)
		default:
			m.Log.Error("something needs attention", fields...)
		}
	}
}

// Up reports, from memory, whether the merchant can take payments.
func (m *Monitor) Up() bool { return !m.Account.Failing() }
