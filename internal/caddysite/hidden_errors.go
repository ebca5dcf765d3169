package caddysite

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/fileserver"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/intercept"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
)

// HidesErrors returns the name of the directive that would turn the shop's errors into a success for a
// POST to an address in this block, or "". It reads the routes, since no ping can make the shop crash.
func (b Block) HidesErrors(address string) string {
	return directiveThatHidesErrors(handlersFor(b.server, address))
}

// HidesErrors is Block.HidesErrors for a URL, which any server of the running Caddy may serve.
func HidesErrors(address string) string {
	target, err := url.Parse(address)
	web, _ := caddy.ActiveContext().AppIfConfigured("http")
	if err != nil || web == nil {
		return ""
	}
	var handlers []caddyhttp.MiddlewareHandler
	for _, server := range web.(*caddyhttp.App).Servers {
		if slices.Contains(portsOf(server), PortOf(target)) {
			handlers = append(handlers, handlersFor(server, address)...)
		}
	}
	return directiveThatHidesErrors(handlers)
}

func directiveThatHidesErrors(handlers []caddyhttp.MiddlewareHandler) string {
	for _, each := range handlers {
		switch each := each.(type) {
		case *intercept.Intercept:
			if slices.ContainsFunc(each.HandleResponse, hidesErrors) {
				return "intercept"
			}
		case *reverseproxy.Handler:
			if slices.ContainsFunc(each.HandleResponse, hidesErrors) {
				return "reverse_proxy or php_fastcgi"
			}
		}
	}
	return ""
}

// PortOf is the port that an http or https URL leads to.
func PortOf(u *url.URL) string {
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

// KeepFailure keeps handle_errors, intercept and handle_response from turning the
// shop's failure on a request of ours into a success. err is that of the handlers after us.
func KeepFailure(r *http.Request, err error) {
	if !InProcess(r) {
		return
	}
	if err != nil {
		failure, _ := errors.AsType[caddyhttp.HandlerError](err)
		keepStatus(r, cmp.Or(failure.StatusCode, http.StatusInternalServerError))
	}
	replacer := r.Context().Value(caddy.ReplacerCtxKey).(*caddy.Replacer)
	for _, name := range []string{"http.intercept.status_code", "http.reverse_proxy.status_code"} {
		value, _ := replacer.Get(name)
		if status, ok := value.(int); ok {
			keepStatus(r, status)
		}
	}
}
