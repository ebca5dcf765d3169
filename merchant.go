package epay

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"time"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/caddy-epay/caddy-epay/internal/checkout"
	"github.com/caddy-epay/caddy-epay/internal/delivery"
	"github.com/caddy-epay/caddy-epay/internal/health"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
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

// start makes the merchant ready for requests and returns its worker.
func (m *merchant) start() *delivery.Worker {
	gateway := &protocol.Gateway{Origin: protocol.ProductionOrigin, Sealer: m.signer, Transport: toEpay}
	switch {
	case m.id.Environment == demo:
		gateway.Origin, gateway.Demo = protocol.DemoOrigin, true
	case m.usesSandbox():
		gateway.Origin, gateway.Transport = "http://sandbox.invalid", m.sandbox.Transport()
	}
	gateway.Origin = cmp.Or(m.gatewayURL, gateway.Origin)
	if m.sandbox != nil {
		m.configureSandbox()
		m.log.Warn("the sandbox is on: anyone who can reach this site can mark its payments paid, and no money moves")
	}
	m.sender.Targets, m.sender.Strict = m.targets(), m.strict
	m.stats = health.StatsFor(m.id)
	m.account = m.ledger.Account(m.id)
	m.checkout = &checkout.Service{Account: m.account, Gateway: gateway, Log: m.log}
	m.doctor = &health.Doctor{
		Account: m.account, Stats: m.stats, Place: m.ledgerName(), Sites: m.describeSites(),
		Secret: m.secret, Sender: m.sender, HiddenErrors: m.checkHiddenErrors,
	}
	if !m.usesSandbox() {
		m.doctor.Gateway = gateway.Origin
	}
	if f := m.doctor.CheckSecret(); m.sandbox == nil && f.Result != health.OK {
		m.log.Warn(f.Detail)
	}
	m.log.Info("taking payments", zap.String("ledger", m.ledgerName()))
	return &delivery.Worker{Account: m.account, Sender: m.sender, Grace: m.expiryGrace, Log: m.log, Observe: m.stats.ObserveAttempt}
}

func (m *merchant) describeSites() (sites []health.Site) {
	for _, s := range m.sites {
		described := health.Site{
			Transport: s.transport, PublicURL: s.publicURL, BasePath: s.basePath, NotifyPath: s.notify.RequestURI(), Ports: s.ports(),
		}
		if len(s.origins) > 0 {
			described.Origin = s.origin()
		}
		sites = append(sites, described)
	}
	return sites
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
	m.sandbox.Configure(sandbox.Merchant{MIN: m.id.MIN, Email: m.id.Email, Secret: m.secret})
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
		return "PostgreSQL"
	}
	return m.database
}
