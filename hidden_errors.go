package epay

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/fileserver"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/intercept"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"

	"github.com/caddy-epay/caddy-epay/internal/health"
)

// checkHiddenErrors reads the routes that an event takes in this Caddy, since no
// ping can make the shop crash.
func (m *merchant) checkHiddenErrors() []health.Finding {
	for _, each := range m.eventHandlers() {
		var rules []caddyhttp.ResponseHandler
		var directive string
		switch each := each.(type) {
		case *intercept.Intercept:
			directive, rules = "intercept", each.HandleResponse
		case *reverseproxy.Handler:
			directive, rules = "reverse_proxy or php_fastcgi", each.HandleResponse
		}
		if slices.ContainsFunc(rules, hidesErrors) {
			return []health.Finding{{Check: "hidden errors", Result: health.Fail,
				Detail: "handle_response or replace_status in the site's " + directive +
					" turns the shop's errors into a 2xx, so a crash can pass for an acknowledgement: " +
					"keep the error's status there, or give the event route a handle block without it"}}
		}
	}
	return nil
}

func (m *merchant) eventHandlers() (handlers []caddyhttp.MiddlewareHandler) {
	if isPath(m.upstream) {
		for _, s := range m.sites {
			handlers = append(handlers, handlersFor(s.server, s.origin()+m.upstream)...)
		}
		return handlers
	}
	target, err := url.Parse(m.upstream)
	web, _ := caddy.ActiveContext().AppIfConfigured("http")
	if err != nil || web == nil {
		return nil
	}
	for _, server := range web.(*caddyhttp.App).Servers {
		if slices.Contains(portsOf(server), portOf(target)) {
			handlers = append(handlers, handlersFor(server, m.upstream)...)
		}
	}
	return handlers
}

func portOf(u *url.URL) string {
	return cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
}

func hidesErrors(rule caddyhttp.ResponseHandler) bool {
	catches := func(status int) bool { return rule.Match == nil || rule.Match.Match(status, http.Header{}) }
	return slices.ContainsFunc([]int{400, 401, 403, 404, 500, 502, 503, 504}, catches) &&
		(isSuccess(rule.StatusCode) || rule.StatusCode == "" && answersSuccess(rule.Routes))
}

func isSuccess(status caddyhttp.WeakString) bool { return strings.HasPrefix(string(status), "2") }

func answersSuccess(routes caddyhttp.RouteList) bool {
	return slices.ContainsFunc(routes, func(route caddyhttp.Route) bool {
		return slices.ContainsFunc(route.Handlers, func(each caddyhttp.MiddlewareHandler) bool {
			switch each := each.(type) {
			case *caddyhttp.Subroute:
				return answersSuccess(each.Routes)
			case *caddyhttp.StaticResponse:
				return !each.Abort && isSuccess(cmp.Or(each.StatusCode, "200"))
			case *fileserver.FileServer:
				return isSuccess(cmp.Or(each.StatusCode, "200"))
			case *reverseproxy.CopyResponseHandler:
				return isSuccess(each.StatusCode)
			case *reverseproxy.Handler:
				return true
			}
			return false
		})
	})
}
