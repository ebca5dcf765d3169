// Package caddysite owns everything that inspects Caddy's routes or sends a request through them.
package caddysite

import (
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/rewrite"
)

// Block is the way into a site block for a request made in this process.
type Block struct {
	server    *caddyhttp.Server
	Transport *Transport
	// index is the index of the site block among the server's routes.
	index int
	// Origins are those that lead to the block, best first. A wildcard has none.
	Origins []string
	// AnyHost says that the block takes any host.
	AnyHost bool
}

// FindBlock must run while Caddy provisions the block's handlers: the block is
// then the first of the server's routes that still has them as JSON.
func FindBlock(server *caddyhttp.Server, publicURL string) Block {
	b := Block{server: server, Transport: &Transport{Server: server}}
	b.index = slices.IndexFunc(server.Routes, func(r caddyhttp.Route) bool { return len(r.HandlersRaw) > 0 })
	if b.index < 0 {
		return b
	}
	var candidates []*url.URL
	if public, err := url.Parse(publicURL); err == nil && public.Host != "" {
		candidates = append(candidates, &url.URL{Scheme: public.Scheme, Host: public.Host})
	}
	hosts := hostsOf(server.Routes[b.index])
	b.AnyHost = len(hosts) == 0
	if b.AnyHost {
		hosts = caddyhttp.MatchHost{"localhost", "127.0.0.1"}
	}
	for _, host := range hosts {
		host = caddy.NewReplacer().ReplaceKnown(host, "")
		if !strings.ContainsAny(host, "*{") {
			candidates = append(candidates, originOn(server, host))
		}
	}
	for _, origin := range candidates {
		if b.leadsHere(origin) {
			b.Origins = append(b.Origins, origin.String())
		}
	}
	return b
}

func hostsOf(route caddyhttp.Route) (hosts caddyhttp.MatchHost) {
	for _, matcher := range slices.Concat(route.MatcherSets...) {
		if named, ok := matcher.(*caddyhttp.MatchHost); ok {
			hosts = append(hosts, *named...)
		}
	}
	return hosts
}

// originOn is how a browser would name a host on the server's first port.
func originOn(server *caddyhttp.Server, host string) *url.URL {
	scheme, usualPort := "http", "80"
	if len(server.TLSConnPolicies) > 0 {
		scheme, usualPort = "https", "443"
	}
	port := usualPort
	if ports := portsOf(server); len(ports) > 0 && !slices.Contains(ports, usualPort) {
		port = ports[0]
	}
	return &url.URL{Scheme: scheme, Host: strings.TrimSuffix(net.JoinHostPort(host, port), ":"+usualPort)}
}

func portsOf(server *caddyhttp.Server) (ports []string) {
	for _, listen := range server.Listen {
		if address, err := caddy.ParseNetworkAddress(listen); err == nil && address.StartPort != 0 {
			ports = append(ports, strconv.Itoa(int(address.StartPort)))
		}
	}
	return ports
}

// leadsHere reports whether the block takes the origin's host, and no earlier block does.
func (b Block) leadsHere(origin *url.URL) bool {
	request := sampleRequest(b.server, origin.String())
	takes := func(route caddyhttp.Route) bool {
		return slices.ContainsFunc(hostsOf(route), func(host string) bool {
			matches, _ := caddyhttp.MatchHost{host}.MatchWithError(request)
			return matches
		})
	}
	takenEarlier := slices.ContainsFunc(b.server.Routes[:b.index], func(route caddyhttp.Route) bool {
		return route.Terminal && len(route.MatcherSets) == 1 && len(route.MatcherSets[0]) == 1 && takes(route)
	})
	return !takenEarlier && (b.AnyHost || takes(b.server.Routes[b.index]))
}

// sampleRequest is a POST for matchers to look at. It is never served.
func sampleRequest(server *caddyhttp.Server, address string) *http.Request {
	target, err := url.Parse(address)
	if err != nil {
		target = new(url.URL)
	}
	request := &http.Request{
		Method: http.MethodPost, Host: target.Host, RemoteAddr: "127.0.0.1:1", Header: http.Header{}, Body: http.NoBody,
		URL: &url.URL{Path: target.Path, RawQuery: target.RawQuery},
	}
	return caddyhttp.PrepareRequest(request, caddy.NewReplacer(), nil, server)
}

// handlersFor lists the handlers whose routes match a POST to an address, in order.
func handlersFor(server *caddyhttp.Server, address string) []caddyhttp.MiddlewareHandler {
	return handlersForRequest(server, sampleRequest(server, address))
}

func handlersForRequest(server *caddyhttp.Server, request *http.Request) (handlers []caddyhttp.MiddlewareHandler) {
	groups := map[string]bool{}
	nothing := caddyhttp.HandlerFunc(func(http.ResponseWriter, *http.Request) error { return nil })
	var walk func(caddyhttp.RouteList)
	walk = func(routes caddyhttp.RouteList) {
		for _, route := range routes {
			if matches, _ := route.MatcherSets.AnyMatchWithError(request); !matches || groups[route.Group] {
				continue
			}
			groups[route.Group] = route.Group != ""
			for _, each := range route.Handlers {
				handlers = append(handlers, each)
				switch each := each.(type) {
				case *caddyhttp.Subroute:
					walk(each.Routes)
				case *rewrite.Rewrite, *caddyhttp.VarsMiddleware: // they change what later routes match
					_ = each.ServeHTTP(nil, request, nothing)
				}
			}
			if route.Terminal {
				return
			}
		}
	}
	walk(server.Routes)
	return handlers
}

// Same reports whether two values describe one site block.
func (b Block) Same(other Block) bool { return b.server == other.server && b.index == other.index }

// Ports are those on which the block's server listens.
func (b Block) Ports() []string { return portsOf(b.server) }

// OriginReaching picks, of the block's names, one at which a request for the path reaches the
// handler. That passes over a www name that is only redirected. The block must have an origin.
func (b Block) OriginReaching(handler caddyhttp.MiddlewareHandler, path string) string {
	for _, origin := range b.Origins {
		for _, each := range handlersFor(b.server, origin+path) {
			if _, answered := each.(*caddyhttp.StaticResponse); answered {
				break
			}
			if each == handler {
				return origin
			}
		}
	}
	return b.Origins[0]
}
