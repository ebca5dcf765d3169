package epay

import (
	"net/http"
	"net/url"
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

// isNotify also matches a query, as in the /index.php?route=epay that a shop's
// old code may have on file at ePay.
func (s *site) isNotify(u *url.URL) bool {
	if strings.TrimSuffix(u.Path, "/") != strings.TrimSuffix(s.notify.Path, "/") {
		return false
	}
	if s.notify.RawQuery == "" {
		return true
	}
	got := u.Query()
	for name, want := range s.notify.Query() {
		if !slices.Equal(got[name], want) {
			return false
		}
	}
	return true
}

func (h *handler) serveSandbox(w http.ResponseWriter, r *http.Request, _ string) {
	if h.merchant.sandbox == nil {
		http.NotFound(w, r)
		return
	}
	h.merchant.sandbox.Serve(w, r, h.site.basePath+"/sandbox")
}

func (h *handler) serveAPI(w http.ResponseWriter, r *http.Request, path string) {
	a := api.API{
		Service: h.merchant.checkout, Defaults: h.site.defaults, Keys: h.site.apiKeys, BasePath: h.site.basePath,
		Origin: h.publicOrigin, Relink: h.relink, Log: h.merchant.log,
	}
	a.Serve(w, r, path)
}
