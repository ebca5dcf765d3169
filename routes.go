package epay

import (
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/api"
)

// route serves a request; rest is the path below the route's own segment.
type route func(h *handler, w http.ResponseWriter, r *http.Request, rest string)

// routes are the segments below the base path that are ours. The shop keeps the rest.
var routes = map[string]route{
	"pay":       (*handler).servePayOrAsset,
	"return":    buyerRoute((*handler).serveReturn),
	"cancel":    buyerRoute((*handler).serveCancel),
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

func (h *handler) serveSandbox(w http.ResponseWriter, r *http.Request, _ string) {
	if h.merchant.sandbox == nil {
		http.NotFound(w, r)
		return
	}
	h.merchant.sandbox.Serve(w, r, h.site.basePath+"/sandbox")
}

func (h *handler) serveAPI(w http.ResponseWriter, r *http.Request, rest string) {
	a := api.API{
		Service: h.merchant.checkout, Defaults: h.site.defaults, Keys: h.site.apiKeys, BasePath: h.site.basePath,
		Origin: h.publicOrigin, Relink: h.relink, Findings: h.merchant.monitor.Findings, Log: h.merchant.log,
	}
	a.Serve(w, r, rest)
}
