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

// toEpay carries calls to ePay's code service. They are rare, so no connection is kept.
var toEpay = &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true, MaxResponseHeaderBytes: 64 << 10}

// merchant is one ePay account in one config, shared by its site blocks.
type merchant struct {
	settings
	sites  []*site
	signer signer
	sender *delivery.Sender
	stats  *health.Stats
	// log repeats a message at most five times in ten seconds, as outsiders can
	// cause most of them.
	log *zap.Logger
	// audit drops nothing. It is for what operators do.
	audit   *zap.Logger
	settled <-chan struct{}

	// The rest is set when the app starts.
	ledger   *ledger.Ledger
	sandbox  *sandbox.Sandbox
	account  *ledger.Account
	checkout *checkout.Service
	worker   *delivery.Worker
	monitor  *health.Monitor
	doctor   *health.Doctor
}

func newMerchant(s settings, settled <-chan struct{}, log *zap.Logger) (*merchant, error) {
	sender, err := delivery.NewSender(s.webhookSecrets)
	if err != nil {
		return nil, fmt.Errorf("webhook_secret %w", err)
	}
	audit := log.With(zap.Stringer("merchant", s.id))
	log = audit.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, 10*time.Second, 5, 0)
	}))
	return &merchant{settings: s, signer: signer{[]byte(s.secret)}, sender: sender, log: log, audit: audit, settled: settled}, nil
}

// start makes the merchant ready for requests. served are the config's merchants in the same ledger.
func (m *merchant) start(served []payment.Merchant) {
	m.stats = health.StatsFor(m.id)
	m.account = m.ledger.Account(m.id)
	m.account.Relaying, m.account.NoShop, m.account.OnFlag = m.relaying(), m.noShop, m.logFlag
	m.checkout = &checkout.Service{Account: m.account, Gateway: m.gateway(), Closed: m.upstream == "" && !m.noShop, Log: m.log}

	m.sender.Targets, m.sender.Strict = m.targets(m.upstream), m.strict
	m.worker = &delivery.Worker{Account: m.account, Sender: m.sender, Grace: m.expiryGrace, Log: m.log,
		Observe: m.stats.ObserveAttempt}
	if m.relay != "" {
		m.worker.Relay = &delivery.Relay{Targets: m.targets(m.relay), Sealer: m.signer}
	}

	m.monitor = health.NewMonitor(health.Setup{
		Account: m.account, Stats: m.stats, Place: m.ledgerName(), Served: served, Sites: m.describeSites(),
		Postgres: ledger.IsPostgres(m.database), Delivery: m.deliveryDigest(), AlertURL: cmp.Or(m.alertURLs...), Log: m.audit,
		AlertFile: filepath.Join(caddy.AppDataDir(), "epay", "alerted-"+url.QueryEscape(m.id.String())+".json"),
	})
	m.doctor = &health.Doctor{Monitor: m.monitor, Secret: m.secret, Sender: m.sender, Relay: m.worker.Relay,
		HiddenErrors: m.checkHiddenErrors}
	if !m.usesSandbox() {
		m.doctor.Gateway = m.checkout.Gateway.Origin
	}

	if m.sandbox != nil {
		m.configureSandbox()
		m.log.Warn("the sandbox is on: anyone who can reach this site can mark its payments paid, and no money moves")
	} else if f := m.doctor.CheckSecret(); f.Result != health.OK {
		m.log.Warn(f.Detail)
	}
	m.log.Info("taking payments", zap.String("ledger", m.ledgerName()))
}

// chores are what the merchant does in the background. Each runs until its context ends.
func (m *merchant) chores() []func(context.Context) {
	return []func(context.Context){
		m.worker.Run, m.checkout.RunCodeUpdates, m.monitor.Heartbeat, m.monitor.Watch,
		func(ctx context.Context) { m.account.RunErasure(ctx, m.retention, m.logErasure) },
	}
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
	gateway := &protocol.Gateway{Origin: protocol.ProductionOrigin, Sealer: m.signer, Transport: toEpay}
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
		if u, err := url.Parse(address); err == nil {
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
		m.log.Warn("erasing is put off for a minute", zap.Error(err))
	}
}

func (m *merchant) describeSites() (sites []health.Site) {
	for _, s := range m.sites {
		described := health.Site{
			Transport: s.block.Transport, PublicURL: s.publicURL, BasePath: s.basePath, NotifyPath: s.notify.RequestURI(),
			Ports: s.ports(),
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
	case <-m.settled:
		return m.account != nil
	case <-ctx.Done():
		return false
	}
}

// awaitServers waits until the merchant's whole config has started, so that no
// event goes through a site that is still starting, or is about to be rejected.
func (m *merchant) awaitServers(ctx context.Context) bool {
	for runningMerchants()[m.id] != m {
		select {
		case <-ctx.Done():
			return false
		case <-time.After(5 * time.Millisecond):
		}
	}
	return true
}

// usesSandbox reports whether buyers and calls for codes go to the sandbox.
func (m *merchant) usesSandbox() bool { return m.sandbox != nil && m.gatewayURL == "" }

// configureSandbox runs for each request too: a config that was started and then
// rejected may have left its own secret in the sandbox that both share.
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
