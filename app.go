package epay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/backup"
	"github.com/caddy-epay/caddy-epay/internal/cli"
	"github.com/caddy-epay/caddy-epay/internal/health"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/sandbox"
)

const appName = "epay"

func init() {
	caddy.RegisterModule(new(app))
	commands.Register()
}

var commands = &cli.Plugin{
	Merchants: func() (all []*cli.Merchant) {
		for _, m := range runningMerchants() {
			linkSite := m.siteForLinks()
			all = append(all, &cli.Merchant{
				Service: m.checkout, Defaults: linkSite.defaults, BaseURL: m.baseURLOf(linkSite),
				Account: m.account, Database: m.database, Log: m.audit, Doctor: m.doctor,
				Verify: m.signer.verify, Sandbox: m.sandbox, PrepareSandbox: m.configureSandbox,
			})
		}
		return all
	},
	RegisterMetrics: registerMetrics,
	Verify:          func(secret []byte, e protocol.Envelope) bool { return signer{secret}.verify(e) },
	Unpack:          unpack,
	Expand: func(name, raw, remedy string) (string, error) {
		var r resolver
		value := r.option(name, r.required(name, raw, remedy), nil, "")
		return value, errors.Join(r.errs...)
	},
}

func registerMetrics(ctx caddy.Context) error {
	return health.RegisterMetrics(ctx.GetMetricsRegistry(), func() (all []*health.Monitor) {
		for _, m := range runningMerchants() {
			all = append(all, m.monitor)
		}
		return all
	})
}

// shared holds the open ledgers and sandboxes. A reload starts the new config before
// it stops the old one, so both use the same ones, and none is ever reopened.
var shared = caddy.NewUsagePool()

// app runs the merchants that epay handlers name. It has no options.
type app struct {
	log       *zap.Logger
	merchants map[payment.Merchant]*merchant
	// startDone is closed when Start has finished, or when it will never be called.
	startDone      chan struct{}
	closeStartDone func()
	stop           context.CancelFunc
	workers        sync.WaitGroup

	mu sync.Mutex
	// acquired are the keys in shared that Cleanup must release.
	acquired []string
}

// CaddyModule returns the Caddy module information.
func (*app) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: appName, New: func() caddy.Module {
		a := &app{merchants: map[payment.Merchant]*merchant{}, startDone: make(chan struct{}), stop: func() {}}
		a.closeStartDone = sync.OnceFunc(func() { close(a.startDone) })
		return a
	}}
}

// Provision registers the metrics.
func (a *app) Provision(ctx caddy.Context) error {
	a.log = ctx.Logger()
	return registerMetrics(ctx)
}

// runningApp is that of the config that has started and has not been replaced, or nil.
func runningApp() *app {
	loaded, _ := caddy.ActiveContext().AppIfConfigured(appName)
	running, _ := loaded.(*app)
	return running
}

func runningMerchants() map[payment.Merchant]*merchant {
	running := runningApp()
	if running == nil {
		return nil
	}
	return running.merchants
}

// join adds a site block to its merchant.
func (a *app) join(s settings, site *site) (*merchant, error) {
	m := a.merchants[s.id]
	if m == nil {
		var err error
		m, err = newMerchant(s, a.startDone, a.log)
		if err != nil {
			return nil, err
		}
		a.merchants[s.id] = m
	}
	differing := m.conflicts(s)
	if len(differing) > 0 {
		return nil, fmt.Errorf("merchant %s is in two site blocks that differ in %s: they share one ledger and one delivery, so make these the same",
			s.id, strings.Join(differing, ", "))
	}
	m.sites = append(m.sites, site)
	return m, errors.Join(a.checkBackups(m), a.checkUpstream(m, site))
}

// checkBackups refuses two merchants whose backups would overwrite or remove each other.
func (a *app) checkBackups(m *merchant) error {
	for _, other := range a.merchants {
		if m.backups.Dir != "" && m.backups != other.backups && m.backups.Prefix() == other.backups.Prefix() {
			return fmt.Errorf("merchants %s and %s have the same backup_dir, but differ in database or backup_keep: "+
				"make those the same, or give each its own folder", m.id, other.id)
		}
	}
	return nil
}

// Start opens the ledgers, and starts the work in the background.
func (a *app) Start() error {
	defer a.closeStartDone()
	byDatabase := map[string][]*merchant{}
	keys := map[payment.Merchant]health.Keys{}
	for id, m := range a.merchants {
		byDatabase[m.database] = append(byDatabase[m.database], m)
		keys[id] = m.keys()
	}
	// The ledgers open at the same time, so any number that do not answer cost one openTimeout.
	err := inParallel(slices.Collect(maps.Values(byDatabase)), a.open)
	if err != nil {
		return err
	}
	sharedKeys := health.FindSharedKeys(keys)
	for _, merchants := range byDatabase {
		var served []payment.Merchant
		for _, m := range merchants {
			served = append(served, m.id)
		}
		for _, m := range merchants {
			m.start(served, sharedKeys[m.id])
		}
	}
	var ctx context.Context
	ctx, a.stop = context.WithCancel(context.Background())
	a.workers.Go(func() {
		if a.awaitRunning(ctx) {
			for _, merchants := range byDatabase {
				a.startWorkers(ctx, merchants)
			}
		}
	})
	return nil
}

func inParallel[T any](items []T, fn func(T) error) error {
	errs := make([]error, len(items))
	var calls sync.WaitGroup
	for i, item := range items {
		calls.Go(func() { errs[i] = fn(item) })
	}
	calls.Wait()
	return errors.Join(errs...)
}

// awaitRunning waits until the whole config has started. So no event goes through a
// site that is still starting, or through a config that is about to be rejected.
func (a *app) awaitRunning(ctx context.Context) bool {
	for runningApp() != a {
		select {
		case <-ctx.Done():
			return false
		case <-time.After(5 * time.Millisecond):
		}
	}
	return true
}

// startWorkers takes the merchants of one ledger.
func (a *app) startWorkers(ctx context.Context, merchants []*merchant) {
	var monitors []*health.Monitor
	for _, m := range merchants {
		monitors = append(monitors, m.monitor)
	}
	merchants[0].watcher.Watch(monitors)
	// Merchants that share a ledger and a folder share their backups.
	started := map[backup.Daily]bool{{}: true}
	for _, m := range merchants {
		all := m.backgroundWork()
		if !started[m.backups] {
			started[m.backups] = true
			all = append(all, func(ctx context.Context) { m.backups.Run(ctx, m.ledger, m.audit) })
		}
		for _, work := range all {
			a.workers.Go(func() { a.restartAfterPanic(ctx, work) })
		}
	}
}

// restartAfterPanic keeps a bug in the background from ending the whole web server.
func (a *app) restartAfterPanic(ctx context.Context, work func(context.Context)) {
	for finished := false; !finished && ctx.Err() == nil; {
		func() {
			defer func() {
				cause := recover()
				if cause != nil {
					a.log.Error("background work hit a bug and starts again; please report it",
						zap.String("panic", fmt.Sprint(cause)), zap.Stack("stack"))
					time.Sleep(time.Second)
				}
			}()
			work(ctx)
			finished = true
		}()
	}
}

// watchedLedger is a ledger with its watcher, which opens and closes with it.
type watchedLedger struct {
	ledger  *ledger.Ledger
	watcher *health.Watcher
}

func (w watchedLedger) Close() error {
	w.watcher.Close()
	return w.ledger.Close()
}

// open gives the merchants of one database their ledger, and their sandboxes.
func (a *app) open(merchants []*merchant) error {
	first := merchants[0]
	opened, err := acquire(a, "ledger "+first.database, func() (watchedLedger, error) {
		// A database that is slow to answer must not hold up the shop's other pages.
		ctx, cancel := context.WithTimeout(context.Background(), openTimeout)
		defer cancel()
		l, err := ledger.Open(ctx, first.database)
		return watchedLedger{l, health.NewWatcher(l)}, err
	})
	if err != nil {
		return fmt.Errorf("merchant %s: open the ledger in %s: %w", first.id, first.ledgerName(), err)
	}
	for _, m := range merchants {
		m.ledger, m.watcher = opened.ledger, opened.watcher
		if m.id.Environment != sandboxed {
			continue
		}
		m.sandbox, err = acquire(a, "sandbox "+m.sandboxFile(), func() (*sandbox.Sandbox, error) {
			return sandbox.Open(m.sandboxFile(), m.log.Named("sandbox"))
		})
		if err != nil {
			return fmt.Errorf("merchant %s: %w", m.id, err)
		}
	}
	return nil
}

// pooled lets the usage pool close a value.
type pooled struct{ io.Closer }

func (p pooled) Destruct() error { return p.Close() }

// acquire returns the shared value for a key, and opens it if no other config has.
func acquire[T io.Closer](a *app, key string, open func() (T, error)) (T, error) {
	value, _, err := shared.LoadOrNew(key, func() (caddy.Destructor, error) {
		opened, err := open()
		return pooled{opened}, err
	})
	if err != nil {
		return *new(T), err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.acquired = append(a.acquired, key)
	return value.(pooled).Closer.(T), nil
}

// Stop ends the workers, which take a few seconds at most.
func (a *app) Stop() error {
	a.stop()
	a.workers.Wait()
	return nil
}

// Cleanup also runs for a config that was rejected or only validated, so it releases only what Start acquired.
func (a *app) Cleanup() error {
	a.closeStartDone()
	stopErr := a.Stop()
	releaseErr := inParallel(a.acquired, func(key string) error {
		_, err := shared.Delete(key)
		return err
	})
	a.acquired = nil
	return errors.Join(stopErr, releaseErr)
}

var (
	_ caddy.App          = (*app)(nil)
	_ caddy.Provisioner  = (*app)(nil)
	_ caddy.CleanerUpper = (*app)(nil)
)
