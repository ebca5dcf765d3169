package health

import (
	"context"
	"errors"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/alert"
	"github.com/caddy-epay/caddy-epay/internal/backup"
	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// Setup is what a Monitor needs to know about one merchant in one config.
type Setup struct {
	Account *ledger.Account
	// Watcher is that of the account's ledger.
	Watcher *Watcher
	Stats   *Stats
	// LedgerName describes the ledger without a password.
	LedgerName string
	Postgres   bool
	// Served are all the merchants that this config serves from the same ledger.
	Served []payment.Merchant
	// DeliveryDigest lets nodes compare where they send events.
	DeliveryDigest string
	Sites          []Site
	// Backups has no Dir if the merchant has no daily backups.
	Backups backup.Daily
	// GuardRefusesEvents reports whether an address guard in Caddy's routes keeps events from the shop. It may be nil.
	GuardRefusesEvents func() bool

	Channels      []alert.Channel
	AlertLanguage i18n.Language
	// ShopName and DashboardURL are for the text of alerts. Either may be empty.
	ShopName, DashboardURL string
	// OutageFilePrefix starts the paths of the files that keep, through a restart, what alerts have said about the ledger.
	OutageFilePrefix string
	// Log must drop no line.
	Log *zap.Logger
}

// Monitor makes the list of findings for one merchant in one config.
type Monitor struct {
	Setup
	channels []*channel
	details  detailsCache
}

// NewMonitor starts nothing. The caller gives it to the Watcher, and runs WatchNotifyRoute.
func NewMonitor(s Setup) *Monitor {
	m := &Monitor{Setup: s}
	for i, each := range s.Channels {
		c := &channel{Channel: each, number: i + 1, monitor: m}
		c.announcer = s.Stats.announcerFor(each.ID, c.loadOutage)
		m.channels = append(m.channels, c)
	}
	return m
}

// Findings is the list of what is wrong, worst first. It sends nothing to the shop.
func (m *Monitor) Findings(ctx context.Context) []Finding {
	return m.answerWith(ctx, m.Watcher.check(ctx, []*Monitor{m}, onRequest)[0])
}

// answerWith returns the findings of a check that someone is waiting for.
func (m *Monitor) answerWith(ctx context.Context, result checkResult) []Finding {
	// The machine may only be busy. The background check waits longer, so its list decides.
	latest := m.Stats.latestFindings.Load()
	if errors.Is(result.err, context.DeadlineExceeded) && latest != nil {
		return *latest
	}
	if ctx.Err() == nil {
		m.remember(result.findings)
	}
	return result.findings
}

func (m *Monitor) remember(findings []Finding) { m.Stats.latestFindings.Store(&findings) }

// Up reports, from memory, that no finding is a failure.
func (m *Monitor) Up() bool {
	latest := m.Stats.latestFindings.Load()
	return (latest == nil || Status(*latest) != Fail) && m.Watcher.writes.slowness() == nil
}

func (m *Monitor) logChanges(findings []Finding) {
	for _, f := range m.Stats.newForLog(findings, time.Now()) {
		fields := []zap.Field{zap.String("check", f.Check), zap.String("result", f.Result), zap.String("detail", f.Detail)}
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

// seenMeta, followed by a check's name, names the subjects that an operator has seen.
const seenMeta = "seen/"

// Seen clears a finding that only waits for an operator to have seen it.
func (m *Monitor) Seen(ctx context.Context, check, by string) error {
	for _, f := range m.Findings(ctx) {
		if f.Check != check {
			continue
		}
		if !f.Dismissible {
			return payment.Conflictf("%s clears only when its cause does: %s", check, f.Detail)
		}
		old, err := m.Account.Meta(ctx, seenMeta+check)
		if err == nil {
			_, err = m.Account.SwapMeta(ctx, seenMeta+check, old, strings.Join(f.subjects, " "))
		}
		if err == nil {
			m.Log.Info("a finding was marked as seen", zap.String("check", check), zap.String("user", by))
		}
		return err
	}
	return payment.Conflictf("there is no finding %q: 'caddy epay doctor' lists the findings", textutil.Truncate(check, 64))
}
