package sandbox

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
)

// A target is the address of this server's notification route. Host only
// selects the site; Network and Address alone decide where the bytes go.
type target struct {
	Network    string `json:"network"`
	Address    string `json:"address"`
	TLS        bool   `json:"tls,omitempty"`
	ServerName string `json:"server_name,omitempty"`
	Host       string `json:"host"`
	Path       string `json:"path"`
}

// maxHostSize is enough for a DNS name and a port. It keeps a long Host out of the state file.
const maxHostSize = 300

// Locate remembers the socket on which r arrived, as the place to send
// notifications. notifyPath is escaped as in a request line, and may have a
// query. Locate does no I/O and may be called on every request.
func (s *Sandbox) Locate(r *http.Request, notifyPath string) {
	local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	if !ok || len(r.Host) > maxHostSize {
		return
	}
	// HTTP/3 arrives over UDP, and the same server has TCP on that port.
	t := target{Network: "tcp", Address: local.String(), Host: r.Host, Path: notifyPath}
	if local.Network() == "unix" {
		t.Network = "unix"
	}
	if r.TLS != nil {
		t.TLS, t.ServerName = true, r.TLS.ServerName
	}
	old := s.target.Load()
	if old == nil || *old != t {
		s.target.Store(&t)
		s.wakeResendLoop()
	}
}

// url is the route's URL. Its host is a placeholder, since transport ignores it.
func (t *target) url() string {
	return "http://localhost" + t.Path
}

// transport has no proxy and, used without a client, follows no redirect.
func (t *target) transport() *http.Transport {
	return &http.Transport{DialContext: t.dial, DisableKeepAlives: true}
}

func (t *target) dial(ctx context.Context, _, _ string) (net.Conn, error) {
	if t.Network == "tcp" && !isOnThisMachine(t.Address) {
		return nil, fmt.Errorf("%s is not an address of this machine", t.Address)
	}
	conn, err := new(net.Dialer).DialContext(ctx, t.Network, t.Address)
	if err != nil || !t.TLS {
		return conn, err
	}
	// The peer is this same process, whose certificate is often self-signed.
	return tls.Client(conn, &tls.Config{ServerName: t.ServerName, InsecureSkipVerify: true}), nil
}

// isOnThisMachine must be checked because, with the PROXY protocol, the sender
// can claim any local address for a connection.
func isOnThisMachine(address string) bool {
	socket, err := netip.ParseAddrPort(address)
	if err != nil {
		return false
	}
	ip := net.IP(socket.Addr().AsSlice())
	if ip.IsLoopback() || ip.IsUnspecified() {
		return true
	}
	own, err := net.InterfaceAddrs()
	return err == nil && slices.ContainsFunc(own, func(a net.Addr) bool {
		network, ok := a.(*net.IPNet)
		return ok && network.IP.Equal(ip)
	})
}
