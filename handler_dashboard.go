package epay

import (
	"net/http"
	"slices"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/dashboard"
)

// serveDashboard has no login of its own. It trusts the user that one of Caddy's
// authentication providers found, which no request can supply by itself.
func (h *handler) serveDashboard(w http.ResponseWriter, r *http.Request, _ string) {
	var user string
	if repl, ok := r.Context().Value(caddy.ReplacerCtxKey).(*caddy.Replacer); ok {
		user, _ = repl.GetString("http.auth.user.id")
	}
	switch {
	case len(h.site.dashboard) == 0:
		http.NotFound(w, r)
	case user == "":
		http.Error(w, "The dashboard is shut, as Caddy did not authenticate this request. "+
			"Put basic_auth in front of it; docs/dashboard.md shows how, also for a site that rewrites every path.", http.StatusForbidden)
	case !slices.Contains(h.site.dashboard, user):
		http.Error(w, "The dashboard option does not name this user.", http.StatusForbidden)
	case h.publicOrigin(r) == "":
		http.Error(w, api.ErrBadHost.Detail, api.ErrBadHost.Status)
	default:
		m := h.merchant
		d := dashboard.Dashboard{
			Service: m.checkout, Defaults: h.site.defaults, Findings: m.monitor.Findings, Seen: m.monitor.Seen,
			Log: m.audit,
		}
		d.Serve(w, r, h.site.basePath+"/dashboard", h.baseURL(r), user)
	}
}
