package epay

import (
	"cmp"
	"net/http"
	"regexp"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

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
