package epay

import (
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/buyer"
	"github.com/caddy-epay/caddy-epay/internal/buyer/pages"
	"github.com/caddy-epay/caddy-epay/internal/dashboard"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/sandbox/trigger"
)

// route serves a request; rest is the path below the route's own segment.
type route func(h *handler, w http.ResponseWriter, r *http.Request, rest string)

// routes are the segments below the base path that are ours. The shop keeps the rest.
var routes = map[string]route{
	"pay":       buyerRoute((*buyer.Handler).ServePay),
	"return":    buyerRoute((*buyer.Handler).ServeReturn),
	"cancel":    buyerRoute((*buyer.Handler).ServeCancel),
	"v1":        (*handler).serveAPI,
	"dashboard": (*handler).serveDashboard,
	"sandbox":   (*handler).serveSandbox,
}

func (s *site) route(u *url.URL) (route, string) {
	if s.isNotify(u) {
		return (*handler).serveNotify, ""
	}
	below, ok := strings.CutPrefix(u.Path, s.basePath)
	if !ok || !strings.HasPrefix(below, "/") {
		return nil, ""
	}
	segment, rest, _ := strings.Cut(below[1:], "/")
	return routes[segment], rest
}

// isNotify also matches a query, as in the /index.php?route=epay that a shop's old code
// may have on file at ePay. It takes every spelling by which PHP would run that code.
func (s *site) isNotify(u *url.URL) bool {
	if asked, ours := path.Clean(u.Path), path.Clean(s.notify.Path); asked != ours && !s.runsNotifyScript(asked, ours) {
		return false
	}
	if s.notify.RawQuery == "" {
		return true
	}
	got := u.Query()
	for name, wanted := range s.notify.Query() {
		if slices.ContainsFunc(wanted, func(value string) bool { return !slices.Contains(got[name], value) }) {
			return false
		}
	}
	return true
}

// runsNotifyScript leaves a bare index.php alone, as the whole shop lies behind it.
func (s *site) runsNotifyScript(asked, ours string) bool {
	if !strings.HasSuffix(ours, ".php") || path.Base(ours) == "index.php" && s.notify.RawQuery == "" {
		return false
	}
	return strings.HasPrefix(asked, ours+"/") || path.Join(asked, "index.php") == ours
}

func buyerRoute(serve func(*buyer.Handler, http.ResponseWriter, *http.Request, string)) route {
	return func(h *handler, w http.ResponseWriter, r *http.Request, token string) {
		serve(h.buyer(r), w, r, token)
	}
}

// buyer serves the buyer's routes in this shop's name, with links for the host that r has reached.
func (h *handler) buyer(r *http.Request) *buyer.Handler {
	m := h.merchant
	return &buyer.Handler{
		Service: m.checkout, Pages: h.pages(r), ReturnWait: h.site.returnWait, Sandbox: m.sandbox, PaysInSandbox: m.usesSandbox(),
		Relink: func(p *payment.Payment) *payment.Payment {
			if h.publicOrigin(r) == "" {
				return h.relink(p)
			}
			p.BaseURL = h.baseURL(r)
			return p
		},
	}
}

func (h *handler) pages(r *http.Request) pages.Site {
	s := &h.site
	return pages.Site{
		Name: s.shopName, Logo: s.shopLogo, Contact: s.shopContact, Language: s.defaults.Language, BaseURL: h.baseURL(r),
	}
}

func (h *handler) serveSandbox(w http.ResponseWriter, r *http.Request, rest string) {
	switch m := h.merchant; {
	case m.sandbox == nil:
		http.NotFound(w, r)
	case rest == "trigger":
		trigger.Trigger{Service: m.checkout, Sandbox: m.sandbox}.ServeHTTP(w, r)
	default:
		m.sandbox.Serve(w, r, h.site.basePath+"/sandbox")
	}
}

// serveUp is for uptime monitors. It needs no key, so it says nothing but up or down.
func (h *handler) serveUp(w http.ResponseWriter, r *http.Request) {
	status := http.StatusOK
	switch {
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD")
		status = http.StatusMethodNotAllowed
	case !h.merchant.monitor.Up():
		status = http.StatusServiceUnavailable
	}
	http.Error(w, http.StatusText(status), status)
}

func (h *handler) serveAPI(w http.ResponseWriter, r *http.Request, rest string) {
	if strings.TrimSuffix(rest, "/") == "up" {
		h.serveUp(w, r)
		return
	}
	a := api.API{
		Service: h.merchant.checkout, Defaults: h.site.defaults, Keys: h.site.apiKeys, BasePath: h.site.basePath,
		Origin: h.publicOrigin, Relink: h.relink, Findings: h.merchant.monitor.Findings, Log: h.merchant.log,
	}
	a.Serve(w, r, rest)
}

// serveDashboard has no login of its own. It trusts the user that one of Caddy's
// authentication providers found, which no request can supply by itself.
func (h *handler) serveDashboard(w http.ResponseWriter, r *http.Request, _ string) {
	var user string
	if repl, ok := r.Context().Value(caddy.ReplacerCtxKey).(*caddy.Replacer); ok {
		user, _ = repl.GetString("http.auth.user.id")
	}
	mayChange := slices.Contains(h.site.dashboard, user)
	switch {
	case len(h.site.dashboard) == 0 && len(h.site.dashboardViewers) == 0:
		http.NotFound(w, r)
	case user == "":
		http.Error(w, "The dashboard is shut, as Caddy did not authenticate this request. "+
			"Put basic_auth in front of it; docs/dashboard.md shows how, also for a site that rewrites every path.", http.StatusForbidden)
	case !mayChange && !slices.Contains(h.site.dashboardViewers, user):
		http.Error(w, "The dashboard option does not name this user, nor does dashboard_viewer.", http.StatusForbidden)
	case h.publicOrigin(r) == "":
		http.Error(w, api.ErrBadHost.Detail, api.ErrBadHost.Status)
	default:
		m := h.merchant
		d := dashboard.Dashboard{
			Service: m.checkout, Defaults: h.site.defaults, Findings: m.monitor.Findings, Seen: m.monitor.Seen,
			Log: m.audit, ReadOnly: !mayChange, NoShop: m.noShop,
		}
		d.Serve(w, r, h.site.basePath+"/dashboard", h.baseURL(r), user)
	}
}
