package epay

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddy-epay/caddy-epay/internal/delivery"
)

func isPath(upstream string) bool {
	_, err := url.Parse(upstream)
	return err == nil && strings.HasPrefix(upstream, "/") && !strings.HasPrefix(upstream, "//")
}

// checkUpstream refuses a path that events could not reach through the site.
func (a *app) checkUpstream(joining *merchant, s *site) error {
	for name, address := range map[string]string{"upstream": joining.upstream, "relay_unknown": joining.relay} {
		if isPath(address) && len(s.origins) == 0 {
			return errors.New(name + " is a path, but this site's host cannot be told from its address: " +
				"set public_url to an origin that this site serves, such as https://shop.example.bg")
		}
	}
	if relay, _ := url.Parse(joining.relay); s.owns(joining.relay) && !s.isNotify(relay) {
		return errors.New("relay_unknown is one of the plugin's own routes: " +
			"give the path of the shop's old ePay script")
	}
	for _, m := range a.merchants {
		for _, other := range m.sites {
			sameBlock := other.server == s.server && other.block == s.block
			if sameBlock && (other.owns(joining.upstream) || s.owns(m.upstream)) {
				return errors.New("upstream is one of the plugin's own routes: " +
					"give the path at which the shop takes events, such as /epay-events")
			}
		}
	}
	return nil
}

func (s *site) owns(upstream string) bool {
	if !isPath(upstream) {
		return false
	}
	target, _ := url.Parse(upstream)
	route, _ := s.route(target)
	return route != nil
}

// targets are the places that an address names: a URL, or a path on each of the
// merchant's sites. Named sites come first, and https before http.
func (m *merchant) targets(address string) (targets []delivery.Target) {
	if address == "" {
		return nil
	}
	if !isPath(address) {
		return []delivery.Target{delivery.Remote(address)}
	}
	rank := func(s *site) (rank int) {
		if s.nameless && s.publicURL == "" {
			rank += 2
		}
		if !strings.HasPrefix(s.origin(), "https:") {
			rank++
		}
		return rank
	}
	for _, s := range slices.SortedFunc(slices.Values(m.sites), func(a, b *site) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.origin(), b.origin()))
	}) {
		targets = append(targets, delivery.Target{URL: s.origin() + address, Transport: s.transport})
	}
	return targets
}

// unmask keeps handle_errors, intercept and handle_response from turning the
// shop's failure on a request of ours into a success. err is that of the handlers after us.
func unmask(r *http.Request, err error) {
	if !delivery.InProcess(r) {
		return
	}
	if err != nil {
		failure, _ := errors.AsType[caddyhttp.HandlerError](err)
		delivery.Unmask(r, cmp.Or(failure.StatusCode, http.StatusInternalServerError))
	}
	replacer := r.Context().Value(caddy.ReplacerCtxKey).(*caddy.Replacer)
	for _, name := range []string{"http.intercept.status_code", "http.reverse_proxy.status_code"} {
		value, _ := replacer.Get(name)
		if status, ok := value.(int); ok {
			delivery.Unmask(r, status)
		}
	}
}
