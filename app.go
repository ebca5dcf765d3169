package epay

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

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

// shared holds the open ledgers and sandboxes. A reload starts the new config
// before it stops the old, so both use the same ones and none is ever reopened.
var shared = caddy.NewUsagePool()

// app runs the merchants that epay handlers name. It has no options.
type app struct {
	log       *zap.Logger
	merchants map[payment.Merchant]*merchant
	// settled is closed once Start has finished, or can no longer come.
	settled chan struct{}
	settle  func()
	held    []string
	stop    context.CancelFunc
	workers sync.WaitGroup
}

// CaddyModule returns the Caddy module information.
func (*app) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: appName, New: func() caddy.Module {
		a := &app{merchants: map[payment.Merchant]*merchant{}, settled: make(chan struct{}), stop: func() {}}
		a.settle = sync.OnceFunc(func() { close(a.settled) })
		return a
	}}
}

// Provision registers the metrics.
func (a *app) Provision(ctx caddy.Context) error {
	a.log = ctx.Logger()
	return registerMetrics(ctx)
}

// runningMerchants are those of the config that has started and not been replaced.
func runningMerchants() map[payment.Merchant]*merchant {
	loaded, err := caddy.ActiveContext().AppIfConfigured(appName)
	if err != nil {
		return nil
	}
	return loaded.(*app).merchants
}

// join adds a site block to its merchant.
func (a *app) join(s settings, site *site) (*merchant, error) {
	m := a.merchants[s.id]
	if m == nil {
		var err error
		if m, err = newMerchant(s, a.settled, a.log); err != nil {
			return nil, err
		}
		a.merchants[s.id] = m
	}
	if names := m.conflicts(s); len(names) > 0 {
		return nil, fmt.Errorf("merchant %s is in two site blocks that differ in %s: they share one ledger and one delivery, so make these the same",
			s.id, strings.Join(names, ", "))
	}
	m.sites = append(m.sites, site)
	return m, a.checkUpstream(m, site)
}

// Start opens the ledgers and starts delivering.
func (a *app) Start() error {
	defer a.settle()
	for _, m := range a.merchants {
		if err := a.open(m); err != nil {
			return fmt.Errorf("merchant %s: %w", m.id, err)
		}
	}
	var ctx context.Context
	ctx, a.stop = context.WithCancel(context.Background())
	for _, m := range a.merchants {
		m.start(a.sharing(m.database))
		for _, chore := range m.chores() {
			a.workers.Go(func() {
				for m.awaitServers(ctx) && a.panics(func() { chore(ctx) }) && ctx.Err() == nil {
					time.Sleep(time.Second)
				}
			})
		}
	}
	return nil
}

func (a *app) sharing(database string) (ids []payment.Merchant) {
	for id, m := range a.merchants {
		if m.database == database {
			ids = append(ids, id)
		}
	}
	return ids
}

// panics keeps a bug in the background from ending the web server.
func (a *app) panics(fn func()) (panicked bool) {
	defer func() {
		if r := recover(); r != nil {
			panicked = true
			a.log.Error("a chore hit a bug and starts again; please report it", zap.String("panic", fmt.Sprint(r)),
				zap.Stack("stack"))
		}
	}()
	fn()
	return false
}

func (a *app) open(m *merchant) (err error) {
	m.ledger, err = hold(a, "ledger "+m.database, func() (*ledger.Ledger, error) {
		// A database that is slow to answer must not hold up the shop's other pages.
		ctx, cancel := context.WithTimeout(context.Background(), openTimeout)
		defer cancel()
		return ledger.Open(ctx, m.database)
	})
	if err != nil {
		return fmt.Errorf("open the ledger in %s: %w", m.ledgerName(), err)
	}
	if m.id.Environment == sandboxed {
		m.sandbox, err = hold(a, "sandbox "+m.sandboxFile(), func() (*sandbox.Sandbox, error) {
			return sandbox.Open(m.sandboxFile(), m.log.Named("sandbox"))
		})
	}
	return err
}

type closer interface{ Close() error }

type pooled struct{ closer }

func (p pooled) Destruct() error { return p.Close() }

// hold takes a share in something that the app lets go of in Cleanup.
func hold[T closer](a *app, key string, open func() (T, error)) (held T, err error) {
	value, _, err := shared.LoadOrNew(key, func() (caddy.Destructor, error) {
		opened, err := open()
		return pooled{opened}, err
	})
	if err != nil {
		return held, err
	}
	a.held = append(a.held, key)
	return value.(pooled).closer.(T), nil
}

// Stop ends the workers, which take a few seconds at most.
func (a *app) Stop() error {
	a.stop()
	a.workers.Wait()
	return nil
}

// Cleanup also runs for a config that was rejected or only validated, so it lets
// go of no more than Start took.
func (a *app) Cleanup() error {
	a.settle()
	errs := []error{a.Stop()}
	for _, key := range a.held {
		_, err := shared.Delete(key)
		errs = append(errs, err)
	}
	a.held = nil
	return errors.Join(errs...)
}

var (
	_ caddy.App          = (*app)(nil)
	_ caddy.Provisioner  = (*app)(nil)
	_ caddy.CleanerUpper = (*app)(nil)
)
