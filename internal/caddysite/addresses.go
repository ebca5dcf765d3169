package caddysite

import (
	"net"
	"net/netip"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/caddyauth"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy"
)

// StrangersAddress stands for a client on the internet. It is reserved for examples, and nothing is sent to it.
const StrangersAddress = "203.0.113.1"

// maxNamedAddresses is enough to meet each guard of a site. A CDN's list has dozens of ranges that all do the same.
const maxNamedAddresses = 8

// NamedAddresses returns an IP address from each remote_ip and client_ip matcher in the block.
func (b Block) NamedAddresses() []string {
	if b.index < 0 {
		return nil
	}
	addresses := addressesInRoutes(b.server.Routes[b.index : b.index+1])
	slices.Sort(addresses)
	addresses = slices.Compact(addresses)
	return addresses[:min(len(addresses), maxNamedAddresses)]
}

func addressesInRoutes(routes caddyhttp.RouteList) (addresses []string) {
	for _, route := range routes {
		addresses = append(addresses, addressesInMatchers(route.MatcherSets)...)
		for _, handler := range route.Handlers {
			subroute, isSubroute := handler.(*caddyhttp.Subroute)
			if isSubroute {
				addresses = append(addresses, addressesInRoutes(subroute.Routes)...)
			}
		}
	}
	return addresses
}

func addressesInMatchers(sets []caddyhttp.MatcherSet) (addresses []string) {
	for _, matcher := range slices.Concat(sets...) {
		switch matcher := matcher.(type) {
		case *caddyhttp.MatchRemoteIP:
			addresses = append(addresses, firstAddress(matcher.Ranges)...)
		case *caddyhttp.MatchClientIP:
			addresses = append(addresses, firstAddress(matcher.Ranges)...)
		case *caddyhttp.MatchNot:
			addresses = append(addresses, addressesInMatchers(matcher.MatcherSets)...)
		}
	}
	return addresses
}

// firstAddress returns one address that is in the ranges and is not loopback, or none.
func firstAddress(ranges []string) []string {
	for _, text := range ranges {
		text = caddy.NewReplacer().ReplaceKnown(text, "")
		address, err := netip.ParseAddr(text)
		if err != nil {
			prefix, _ := netip.ParsePrefix(text)
			address = prefix.Addr()
		}
		if address.IsValid() && !address.IsLoopback() {
			return []string{address.String()}
		}
	}
	return nil
}

// RefusesThisMachine reports whether the routes keep a POST to a URL from the shop when it
// comes from this machine, but not when it comes from some other IP address. It sends nothing.
func (b Block) RefusesThisMachine(url string) bool {
	fromHere := handlersFor(b.server, url)
	return slices.ContainsFunc(append(b.NamedAddresses(), StrangersAddress), func(address string) bool {
		request := sampleRequest(b.server, url)
		request.RemoteAddr = net.JoinHostPort(address, "1")
		caddyhttp.SetVar(request.Context(), caddyhttp.ClientIPVarKey, address)
		fromThere := handlersForRequest(b.server, request)

		guardIsOnlyHere := slices.ContainsFunc(fromHere, func(h caddyhttp.MiddlewareHandler) bool {
			return refuses(h) && !slices.Contains(fromThere, h)
		})
		shopIsOnlyThere := slices.ContainsFunc(fromThere, isProxy) && !slices.ContainsFunc(fromHere, isProxy)
		return guardIsOnlyHere || shopIsOnlyThere
	})
}

func refuses(handler caddyhttp.MiddlewareHandler) bool {
	switch handler.(type) {
	case *caddyhttp.StaticResponse, *caddyhttp.StaticError, *caddyauth.Authentication:
		return true
	}
	return false
}

func isProxy(handler caddyhttp.MiddlewareHandler) bool {
	_, is := handler.(*reverseproxy.Handler)
	return is
}
