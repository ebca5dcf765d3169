package epay

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/caddy-epay/caddy-epay/internal/alert"
	"github.com/caddy-epay/caddy-epay/internal/checkout"
	"github.com/caddy-epay/caddy-epay/internal/delivery"
	"github.com/caddy-epay/caddy-epay/internal/health"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/sandbox"
)

// openTimeout is how long Caddy's start waits for the ledger's first answer.
const openTimeout = 2 * time.Second

// epayTransport carries calls to ePay's code service. They are rare, so no connection is kept.
var epayTransport = &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true, MaxResponseHeaderBytes: 64 << 10}

// merchant is one ePay account in one config, shared by its site blocks.
type merchant struct {
	settings
	sites  []*site
	signer signer
	sender *delivery.Sender
	stats  *health.Stats
	// log repeats a message at most five times in ten seconds, because strangers can cause most of them.
	log *zap.Logger
	// audit drops no line. It is for findings, and for what operators do.
	audit     *zap.Logger
	startDone <-chan struct{}

	// The rest is set when the app starts.
	ledger   *ledger.Ledger
	watcher  *health.Watcher
	sandbox  *sandbox.Sandbox
	account  *ledger.Account
	checkout *checkout.Service
	worker   *delivery.Worker
	monitor  *health.Monitor
	doctor   *health.Doctor
}

func newMerchant(s settings, startDone <-chan struct{}, log *zap.Logger) (*merchant, error) {
	sender, err := delivery.NewSender(s.webhookSecrets)
	if err != nil {
		return nil, fmt.Errorf("webhook_secret %w", err)
	}
	audit := log.With(zap.Stringer("merchant", s.id))
	log = audit.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, 10*time.Second, 5, 0)
	}))
	return &merchant{settings: s, signer: signer{[]byte(s.secret)}, sender: sender, log: log, audit: audit, startDone: startDone}, nil
}

// start makes the merchant ready for requests. served are the config's merchants in the same ledger.
func (m *merchant) start(served []payment.Merchant, sharedKeys []health.Finding) {
	m.stats = health.StatsFor(m.id)
	m.account = m.ledger.Account(m.id)
	m.account.Relaying, m.account.NoShop, m.account.OnFlag = m.relaying(), m.noShop, m.logFlag
	m.checkout = &checkout.Service{Account: m.account, Gateway: m.gateway(), Closed: m.upstream == "" && !m.noShop, Log: m.log,
		OnCodeRequest: m.stats.CountCodeRequest}

	m.sender.Targets, m.sender.Strict = m.targets(m.upstream), m.strict
	m.worker = &delivery.Worker{Account: m.account, Sender: m.sender, Grace: m.expiryGrace, Log: m.log,
		Observe: m.stats.ObserveAttempt}
	if m.relay != "" {
		m.worker.Relay = &delivery.Relay{Targets: m.targets(m.relay), Sealer: m.signer}
	}

	m.monitor = m.newMonitor(served)
	m.doctor = &health.Doctor{Monitor: m.monitor, Secret: m.secret, Sender: m.sender, Relay: m.worker.Relay,
		HiddenErrors: m.checkHiddenErrors, SharedKeys: sharedKeys}
	if !m.usesSandbox() {
		m.doctor.Gateway = m.checkout.Gateway.Origin
	}

	if m.sandbox != nil {
		m.configureSandbox()
		m.log.Warn("the sandbox is on: anyone who can reach this site can mark its payments paid, and no money moves")
	}
	for _, f := range append([]health.Finding{m.doctor.CheckSecret()}, sharedKeys...) {
		if f.Result != health.OK {
			m.audit.Warn(f.Detail)
		}
	}
	m.log.Info("taking payments", zap.String("ledger", m.ledgerName()))
}

func (m *merchant) newMonitor(served []payment.Merchant) *health.Monitor {
	setup := health.Setup{
		Account: m.account, Watcher: m.watcher, Stats: m.stats, Log: m.audit,
		LedgerName: m.ledgerName(), Postgres: ledger.IsPostgres(m.database), Served: served,
		Sites: m.describeSites(), DeliveryDigest: m.deliveryDigest(), GuardRefusesEvents: m.guardRefusesEvents,
		Backups: m.backups, AlertLanguage: m.alertLanguage,
		OutageFilePrefix: filepath.Join(caddy.AppDataDir(), "epay", "alerted-"+url.QueryEscape(m.id.String())),
	}
	for _, address := range m.alertURLs {
		channel, _ := alert.Parse(address) // It was checked when the config was loaded.
		setup.Channels = append(setup.Channels, channel)
	}
	for _, s := range append([]*site{m.siteForLinks()}, m.sites...) {
		setup.ShopName = cmp.Or(setup.ShopName, s.shopName)
		hasDashboard := len(s.dashboard)+len(s.dashboardViewers) > 0
		if setup.DashboardURL == "" && hasDashboard && m.baseURLOf(s) != "" {
			setup.DashboardURL = m.baseURLOf(s) + "/dashboard/"
		}
	}
	base, err := url.Parse(m.baseURLOf(m.siteForLinks()))
	if setup.ShopName == "" && err == nil {
		setup.ShopName = base.Hostname()
	}
	return health.NewMonitor(setup)
}

// backgroundWork lists what runs for each merchant. The heartbeat and the checks run once for the whole ledger.
func (m *merchant) backgroundWork() []func(context.Context) {
	return []func(context.Context){
		m.worker.Run, m.checkout.RunCodeUpdates, m.monitor.WatchNotifyRoute,
		func(ctx context.Context) { m.account.RunErasure(ctx, m.retention, m.logErasure) },
	}
}

func (m *merchant) keys() health.Keys {
	keys := health.Keys{Webhook: m.webhookSecrets}
	for _, s := range m.sites {
		for _, digest := range s.apiKeys {
			keys.API = append(keys.API, string(digest[:]))
		}
	}
	return keys
}

// guardRefusesEvents reports whether a guard keeps events from the shop because they come from this machine.
func (m *merchant) guardRefusesEvents() bool {
	return isPath(m.upstream) && slices.ContainsFunc(m.sites, func(s *site) bool {
		return s.block.RefusesThisMachine(s.origin() + m.upstream)
	})
}

func (m *merchant) relaying() payment.Relaying {
	switch {
	case m.relay == "":
		return payment.RelayNothing
	case m.upstream == "" && !m.noShop:
		return payment.RelayAll
	}
	return payment.RelayUnknown
}

func (m *merchant) gateway() *protocol.Gateway {
	gateway := &protocol.Gateway{Origin: protocol.ProductionOrigin, Sealer: m.signer, Transport: epayTransport}
	switch {
	case m.id.Environment == demo:
		gateway.Origin, gateway.Demo = protocol.DemoOrigin, true
	case m.usesSandbox():
		gateway.Origin, gateway.Transport = "http://sandbox.invalid", m.sandbox.Transport()
	}
	gateway.Origin = cmp.Or(m.gatewayURL, gateway.Origin)
	return gateway
}

// deliveryDigest lets nodes compare where they send events. It leaves out any password.
func (m *merchant) deliveryDigest() string {
	digest := sha256.New()
	for _, address := range []string{m.upstream, m.relay} {
		u, err := url.Parse(address)
		if err == nil {
			u.User = nil
			_, _ = fmt.Fprintln(digest, u)
		}
	}
	return hex.EncodeToString(digest.Sum(nil)[:8])
}

func (m *merchant) logFlag(f payment.Flag) {
	m.audit.Warn("a payment needs attention", zap.String("invoice", f.Invoice), zap.Strings("concerns", f.New.Names()),
		zap.String("order", f.Order), zap.Bool("known", f.Known), zap.Bool("late", f.Late),
		zap.Bool("duplicate", f.Duplicate), zap.String("status", string(f.Status)))
}

func (m *merchant) logErasure(erased int, err error) {
	if erased > 0 {
		m.audit.Info("personal details past their retention were erased", zap.Int("payments", erased))
	}
	if err != nil && m.retention > 0 {
		m.log.Warn("erasing failed, and is tried again in a minute", zap.Error(err))
	}
}

func (m *merchant) describeSites() (sites []health.Site) {
	for _, s := range m.sites {
		described := health.Site{
			Transport: s.block.Transport, PublicURL: s.publicURL, BasePath: s.basePath, NotifyPath: s.notify.RequestURI(),
			Ports: s.ports(), NamedAddresses: s.block.NamedAddresses,
		}
		if len(s.block.Origins) > 0 {
			described.Origin = s.origin()
		}
		sites = append(sites, described)
	}
	return sites
}

// siteForLinks is the site that links lead to when no request names one, as in a command.
func (m *merchant) siteForLinks() *site {
	for _, suits := range []func(*site) bool{
		func(s *site) bool { return s.publicURL != "" },
		func(s *site) bool { return strings.HasPrefix(m.baseURLOf(s), "https:") },
		func(s *site) bool { return m.baseURLOf(s) != "" },
	} {
		i := slices.IndexFunc(m.sites, suits)
		if i >= 0 {
			return m.sites[i]
		}
	}
	return m.sites[0]
}

// baseURLOf is where a site's routes are, seen from outside. It is empty if the config does not say.
// A site that takes any host is known only as localhost, which is good for the sandbox alone.
func (m *merchant) baseURLOf(s *site) string {
	switch {
	case s.publicURL != "":
		return s.publicURL + s.basePath
	case len(s.block.Origins) == 0, s.block.AnyHost && m.id.Environment != sandboxed:
		return ""
	}
	return s.origin() + s.basePath
}

// await reports whether the merchant has started, waiting if it is about to.
func (m *merchant) await(ctx context.Context) bool {
	select {
	case <-m.startDone:
		return m.account != nil
	case <-ctx.Done():
		return false
	}
}

// usesSandbox reports whether buyers and calls for codes go to the sandbox.
func (m *merchant) usesSandbox() bool { return m.sandbox != nil && m.gatewayURL == "" }

// configureSandbox also runs for each request. All configs share the sandbox, and one
// that was started and then rejected may have left its own secret there.
func (m *merchant) configureSandbox() {
	account := sandbox.Merchant{MIN: m.id.MIN, Email: m.id.Email, Secret: m.secret}
	for _, s := range m.monitor.Sites {
		if s.Origin != "" && account.NotifyURL == "" {
			account.NotifyURL, account.Transport = s.Origin+s.NotifyPath, s.Transport
		}
	}
	m.sandbox.Configure(account)
}

// sandboxFile lies beside a SQLite ledger, so that removing the folder resets both.
func (m *merchant) sandboxFile() string {
	name := "sandbox-" + url.QueryEscape(m.id.Name()) + ".jsonl"
	if ledger.IsPostgres(m.database) {
		return filepath.Join(caddy.AppDataDir(), "epay", name)
	}
	return m.database + "-" + name
}

// ledgerName describes the database without its password.
func (m *merchant) ledgerName() string {
	if ledger.IsPostgres(m.database) {
		return ledger.DescribePostgres(m.database)
	}
	return m.database
}
