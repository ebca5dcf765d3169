package health

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/caddysite"
	"github.com/caddy-epay/caddy-epay/internal/delivery"
)

// probeTimeout is how long a site has to answer a probe of its notification route.
const probeTimeout = 5 * time.Second

// Site is one of a merchant's site blocks.
type Site struct {
	// Origin leads to the block through Transport, in this process. It is empty for a wildcard.
	Origin    string
	Transport http.RoundTripper
	// PublicURL is the option, and may be empty.
	PublicURL, BasePath, NotifyPath string
	// Ports are those on which it is reached from outside.
	Ports []string
	// NamedAddresses lists IP addresses that the block's matchers name. It may be nil.
	NamedAddresses func() []string
}

func (s Site) notifyURL() string { return cmp.Or(s.PublicURL, s.Origin) + s.NotifyPath }

// obstacle is what a notification would get in place of our answer.
type obstacle struct {
	URL    string `json:"url"`
	Answer string `json:"what"`
	// ByAddress says that some IP addresses get through, so ePay's requests may too.
	ByAddress bool `json:"by_address,omitempty"`
	// Passed says that a real notification has arrived in spite of it, so it only blocks our probe.
	Passed bool `json:"passed,omitempty"`
}

// id is the same for the same guard after a reload or a restart.
func (o *obstacle) id() string {
	sum := sha256.Sum256(fmt.Appendln(nil, o.URL, o.Answer, o.ByAddress))
	return hex.EncodeToString(sum[:6])
}

func (o *obstacle) finding() Finding {
	if o.ByAddress {
		return dismissible(newFinding(checkNotifyRoute, Warn, phrase("notify_route.by_address", o.URL, o.Answer)), o.id())
	}
	return newFinding(checkNotifyRoute, Fail, phrase("notify_route", o.URL, o.Answer))
}

type probeKey struct{}

// IsProbe reports whether a request that has reached the notification route is one of our
// own probes, and tells the prober. A stranger's request cannot pass for one.
func IsProbe(r *http.Request) bool {
	reached, isProbe := r.Context().Value(probeKey{}).(*atomic.Bool)
	if isProbe {
		reached.Store(true)
	}
	return isProbe || isOutsideProbe(r)
}

// WatchNotifyRoute probes the notification route until nothing is in its way, or ctx ends.
// Only a new config can add a guard, but a login service may start to let requests through.
func (m *Monitor) WatchNotifyRoute(ctx context.Context) {
	for {
		m.probeNotifyRoute(ctx)
		found := m.Stats.currentObstacle()
		if found == nil || found.Passed {
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Minute):
		}
	}
}

// probeNotifyRoute finds an obstacle only if every site has one, because ePay uses just one of them.
func (m *Monitor) probeNotifyRoute(ctx context.Context) {
	var mildest *obstacle
	for _, site := range m.Sites {
		found := site.findObstacle(ctx)
		if found == nil {
			mildest = nil
			break
		}
		if mildest == nil || found.ByAddress && !mildest.ByAddress {
			mildest = found
		}
	}
	if ctx.Err() == nil {
		m.Stats.setObstacle(mildest)
	}
}

func (s Site) findObstacle(ctx context.Context) *obstacle {
	if s.Origin == "" {
		return nil
	}
	answer := s.probeFrom(ctx, caddysite.StrangersAddress)
	if answer == "" {
		return nil
	}
	addresses := []string{"127.0.0.1"}
	if s.NamedAddresses != nil {
		addresses = append(addresses, s.NamedAddresses()...)
	}
	isAdmitted := func(address string) bool { return s.probeFrom(ctx, address) == "" }
	return &obstacle{URL: s.notifyURL(), Answer: answer, ByAddress: slices.ContainsFunc(addresses, isAdmitted)}
}

// probeFrom hands the site a request in this process, as if it came from an IP address.
// It returns what the request got in place of the plugin, or "" if it reached the plugin.
func (s Site) probeFrom(ctx context.Context, address string) string {
	var reached atomic.Bool
	ctx, cancel := context.WithTimeout(context.WithValue(ctx, probeKey{}, &reached), probeTimeout)
	defer cancel()
	request, err := newProbe(ctx, s.Origin+s.NotifyPath)
	if err != nil {
		return ""
	}
	request.RemoteAddr = net.JoinHostPort(address, "1")
	response, err := s.Transport.RoundTrip(request)
	if err == nil {
		_ = response.Body.Close()
	}
	switch {
	case reached.Load():
		return ""
	case errors.Is(err, delivery.ErrNoRoute):
		return "matches no route"
	case err != nil:
		return "gets no answer"
	}
	return fmt.Sprintf("gets %d %s", response.StatusCode, http.StatusText(response.StatusCode))
}

// newProbe makes a request that has the form of a notification, but holds no payment.
func newProbe(ctx context.Context, address string) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, strings.NewReader("probe=1"))
	if err != nil {
		return nil, err
	}
	request.Header = http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "User-Agent": {"caddy-epay probe"}}
	return request, nil
}

// setObstacle records the result of a probe. Until then, a new config shows that of the old one.
func (s *Stats) setObstacle(found *obstacle) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.probedBy = s
	if found == nil || s.obstacle == nil || found.id() != s.obstacle.id() {
		s.obstacle = found
	}
	s.markObstaclePassed()
}

// markObstaclePassed counts only a notification that came through the config that was probed.
// The caller holds the mutex.
func (s *Stats) markObstaclePassed() {
	if s.probedBy == s && s.notified && s.obstacle != nil && !s.obstacle.Passed {
		passed := *s.obstacle
		passed.Passed = true
		s.obstacle = &passed
	}
}

func (s *Stats) currentObstacle() *obstacle {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.obstacle
}

func (s *Stats) hasProbed() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.probedBy == s
}

func (in *inspection) checkObstacles(reports []nodeReport) {
	for _, report := range reports {
		found := report.Obstacle
		if found != nil && !found.Passed && !in.wasSeen(checkNotifyRoute, found.id()) {
			in.add(found.finding())
			return
		}
	}
}

// planObstacleRecord returns the work that keeps in the ledger which obstacle real notifications pass, or nil.
// So that obstacle is no finding after a restart, or on another node. The record goes when the obstacle does.
func (m *Monitor) planObstacleRecord(result checkResult) func(context.Context) {
	if result.usage == nil || !m.Stats.hasProbed() {
		return nil
	}
	stored := result.usage.Meta[seenMeta+checkNotifyRoute]
	own, wanted := m.Stats.currentObstacle(), stored
	hasObstacle := func(report nodeReport) bool { return report.Obstacle != nil }
	switch {
	case own != nil && own.Passed && !strings.Contains(stored, own.id()):
		wanted = strings.TrimSpace(stored + " " + own.id())
	case stored != "" && !slices.ContainsFunc(m.allReports(result.usage.Nodes), hasObstacle):
		wanted = ""
	}
	if wanted == stored {
		return nil
	}
	return func(ctx context.Context) {
		ctx, cancel := context.WithTimeout(ctx, checkInterval)
		defer cancel()
		_, _ = m.Account.SwapMeta(ctx, seenMeta+checkNotifyRoute, stored, wanted) // The next check tries again.
	}
}
