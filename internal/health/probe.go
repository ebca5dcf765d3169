package health

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/delivery"
)

// Site is one of a merchant's site blocks.
type Site struct {
	// Origin leads to the block through Transport, in process. It is empty for a wildcard.
	Origin    string
	Transport http.RoundTripper
	// PublicURL is the option, and may be empty.
	PublicURL, BasePath, NotifyPath string
	// Ports are those on which it is reached from outside.
	Ports []string
}

func (s Site) notifyURL() string { return cmp.Or(s.PublicURL, s.Origin) + s.NotifyPath }

// obstacle is what a notification would get in place of our answer.
type obstacle struct {
	URL  string `json:"url"`
	What string `json:"what"`
}

type probeKey struct{}

// IsProbe reports whether a request that has reached the notification route is our
// own probe, and tells the prober. No outside request can seem to be one.
func IsProbe(r *http.Request) bool {
	reached, isProbe := r.Context().Value(probeKey{}).(*atomic.Bool)
	if isProbe {
		reached.Store(true)
	}
	return isProbe
}

// probeNotifyRoute finds an obstacle only if every site has one, as ePay uses just one of them.
func (m *Monitor) probeNotifyRoute(ctx context.Context) {
	var first *obstacle
	for _, site := range m.Sites {
		found := site.probe(ctx)
		if found == nil {
			first = nil
			break
		}
		first = cmp.Or(first, found)
	}
	if ctx.Err() == nil {
		m.obstacle.Store(first)
	}
}

func (s Site) probe(ctx context.Context) *obstacle {
	var reached atomic.Bool
	ctx, cancel := context.WithTimeout(context.WithValue(ctx, probeKey{}, &reached), 5*time.Second)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, s.Origin+s.NotifyPath, strings.NewReader("probe=1"))
	if err != nil || s.Origin == "" {
		return nil
	}
	req.Header = http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "User-Agent": {"caddy-epay probe"}}
	// Guards often let this machine in. The address is one kept for examples, and nothing is sent to it.
	req.RemoteAddr = "203.0.113.1:1"
	resp, err := s.Transport.RoundTrip(req)
	found := &obstacle{s.notifyURL(), "gets no answer"}
	if err == nil {
		_ = resp.Body.Close()
		found.What = fmt.Sprintf("gets %d %s", resp.StatusCode, http.StatusText(resp.StatusCode))
	} else if errors.Is(err, delivery.ErrNoRoute) {
		found.What = "matches no route"
	}
	if reached.Load() {
		return nil
	}
	return found
}
