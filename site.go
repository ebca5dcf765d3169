package epay

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddy-epay/caddy-epay/internal/caddysite"
	"github.com/caddy-epay/caddy-epay/internal/delivery"
	"github.com/caddy-epay/caddy-epay/internal/health"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func isPath(upstream string) bool {
	_, err := url.Parse(upstream)
	return err == nil && strings.HasPrefix(upstream, "/") && !strings.HasPrefix(upstream, "//")
}

// checkUpstream refuses a path that events could not reach through the site.
func (a *app) checkUpstream(joining *merchant, s *site) error {
	for name, address := range map[string]string{"upstream": joining.upstream, "relay_unknown": joining.relay} {
		if isPath(address) && len(s.block.Origins) == 0 {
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
			sameBlock := other.block.Same(s.block)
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
		if s.block.AnyHost && s.publicURL == "" {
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
		targets = append(targets, delivery.Target{URL: s.origin() + address, Transport: s.block.Transport})
	}
	return targets
}

var hostShape = regexp.MustCompile(`^([\w.-]{1,253}|\[[0-9A-Fa-f:.]{2,45}\])(:\d{1,5})?$`)

// publicOrigin is the site as seen from outside. It is empty if that would take a Host that is malformed.
func (h *handler) publicOrigin(r *http.Request) string {
	if h.site.publicURL != "" || !hostShape.MatchString(r.Host) {
		return h.site.publicURL
	}
	trusted, _ := caddyhttp.GetVar(r.Context(), caddyhttp.TrustedProxyVarKey).(bool)
	if r.TLS != nil || trusted && strings.EqualFold(r.Header.Get("X-Forwarded-Proto"), "https") {
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

// baseURL is where the buyer's routes are, seen from outside.
func (h *handler) baseURL(r *http.Request) string { return h.publicOrigin(r) + h.site.basePath }

// relink gives a payment that a caller only reads the links of the config in force.
// The caller's Host may be a private one, so without public_url the stored origin stays.
func (h *handler) relink(p *payment.Payment) *payment.Payment {
	if p == nil || p.BaseURL == "" {
		return p
	}
	if h.site.publicURL == "" {
		for _, s := range h.merchant.sites {
			if s != &h.site && p.BaseURL == cmp.Or(s.publicURL, originOf(p.BaseURL))+s.basePath {
				return p // another of the merchant's sites still serves it
			}
		}
	}
	p.BaseURL = cmp.Or(h.site.publicURL, originOf(p.BaseURL)) + h.site.basePath
	return p
}

var originShape = regexp.MustCompile(`^\w+://[^/]*`)

func originOf(address string) string { return originShape.FindString(address) }

// origin is the name by which a request made in this process reaches the plugin in this site block.
func (s *site) origin() string { return s.block.OriginReaching(s.handler, s.basePath+"/pay/") }

// ports are those on which the site is reached from outside.
func (s *site) ports() []string {
	if u, err := url.Parse(s.publicURL); err == nil && u.Host != "" {
		return []string{caddysite.PortOf(u)}
	}
	return s.block.Ports()
}

// checkHiddenErrors finds a directive that would make a crash of the shop look like an acknowledgement.
func (m *merchant) checkHiddenErrors() []health.Finding {
	var directive string
	if isPath(m.upstream) {
		for _, s := range m.sites {
			directive = cmp.Or(directive, s.block.HidesErrors(s.origin()+m.upstream))
		}
	} else {
		directive = caddysite.HidesErrors(m.upstream)
	}
	if directive == "" {
		return nil
	}
	return []health.Finding{{Check: "hidden errors", Result: health.Fail,
		Detail: "handle_response or replace_status in the site's " + directive +
			" turns the shop's errors into a 2xx, so a crash can pass for an acknowledgement: " +
			"keep the error's status there, or give the event route a handle block without it"}}
}
