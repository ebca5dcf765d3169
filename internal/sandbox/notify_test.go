package sandbox

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

func (f *fixture) state() string {
	f.t.Helper()
	text, err := os.ReadFile(f.stateFile)
	f.must(err)
	return string(text)
}

// locateAt tells the sandbox that a request arrived on a socket.
func (f *fixture) locateAt(local net.Addr, host string) {
	ctx := context.WithValue(f.t.Context(), http.LocalAddrContextKey, local)
	r := httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil)
	r.Host = host
	f.Locate(r, notifyPath)
}

func wantErr(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func TestSameLineIsResentUntilOKAcrossARestart(t *testing.T) {
	f := newFixture(t)
	f.answer.Store("ERR")
	code := f.code(billPath, edit(bill, "INVOICE=5"))
	f.press(f.checkout(example), "pay", "")
	line := strings.TrimSpace(f.expect("INVOICE=123456" + paidByCard))
	f.expect(line)

	f.must(f.Close())
	// A process that is killed can leave half a line.
	f.must(os.WriteFile(f.stateFile, []byte(f.state()+`{"entry":{"inv`), 0o600))
	f.answer.Store("OK")
	f.notified = make(chan string, 10)
	f.open()
	f.expect(line)

	f.checkout(example).want(t, http.StatusConflict)
	if again := f.code(billPath, edit(bill, "INVOICE=5")); again != code {
		t.Errorf("the code changed from %s to %s", code, again)
	}
}

func TestAnsweredNotificationIsNotSentAfterARestart(t *testing.T) {
	f := newFixture(t)
	f.do(http.MethodGet, "/", "")
	f.must(f.Trigger(t.Context(), "1", "deny", Receipt{}))
	f.must(f.Close())
	f.open()
	if batch, next := f.dueEntries(); len(batch) > 0 || !next.IsZero() {
		t.Errorf("still to send: %v, next at %v", batch, next)
	}
}

func TestTriggerEndsAnyInvoiceAndSaysWhyThereIsNoOK(t *testing.T) {
	f := newFixture(t)
	wantErr(t, f.Trigger(t.Context(), "1:STATUS=PAID", "pay", Receipt{}), "must be digits")
	wantErr(t, f.Trigger(t.Context(), "1", "refund", Receipt{}), "pay, deny, expire")
	wantErr(t, f.Trigger(t.Context(), "1", "expire", Receipt{}), "does not know this server's address")
	f.do(http.MethodGet, "/", "")
	f.expect("INVOICE=1:STATUS=EXPIRED")

	f.must(f.Trigger(t.Context(), "2", "deny", Receipt{}))
	f.expect("INVOICE=2:STATUS=DENIED")
	f.must(f.Trigger(t.Context(), "2", "pay", Receipt{}))
	late := f.expect("INVOICE=2" + paidByCard)
	f.must(f.Trigger(t.Context(), "2", "pay", Receipt{}))
	f.expect(strings.TrimSpace(late))

	f.answer.Store("ERR")
	wantErr(t, f.Trigger(t.Context(), "3", "pay", Receipt{}), "INVOICE=3:STATUS=ERR")
	wantErr(t, f.Trigger(t.Context(), "3", "deny", Receipt{}), "still waiting")
}

func TestNotificationFollowsTheSocketNotTheHostOrARedirect(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		t.Error("a notification left for another server")
	}))
	defer other.Close()
	host := other.Listener.Addr().String()
	own := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Host != host {
			t.Errorf("Host is %s, want %s", r.Host, host)
		}
		http.Redirect(w, r, other.URL, http.StatusTemporaryRedirect)
	}))
	defer own.Close()

	f := newFixture(t)
	f.locateAt(own.Listener.Addr(), host)
	wantErr(t, f.Trigger(t.Context(), "1", "pay", Receipt{}), "status 307")
}

func TestNotificationReachesEveryKindOfListener(t *testing.T) {
	for name, start := range map[string]func(*fixture){
		"tls": func(f *fixture) {
			f.server.StartTLS()
			f.do(http.MethodGet, "/", "")
		},
		"udp": func(f *fixture) {
			f.server.Start()
			f.locateAt(net.UDPAddrFromAddrPort(f.server.Listener.Addr().(*net.TCPAddr).AddrPort()), "shop.example")
		},
		"unix": func(f *fixture) {
			socket, err := net.Listen("unix", filepath.Join(filepath.Dir(f.stateFile), "s"))
			f.must(errors.Join(err, f.server.Listener.Close()))
			f.server.Listener = socket
			f.server.Start()
			f.locateAt(socket.Addr(), "shop.example")
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := unstarted(t)
			start(f)
			f.must(f.Trigger(t.Context(), "1", "deny", Receipt{}))
			f.expect("INVOICE=1:STATUS=DENIED")
		})
	}
}

func TestOnlyThisMachinesAddressesCountAsItsOwn(t *testing.T) {
	for address, want := range map[string]bool{"127.0.0.1:80": true, "[::]:443": true, "203.0.113.7:80": false, "shop.example:80": false} {
		if isOnThisMachine(address) != want {
			t.Errorf("%s: want %t", address, want)
		}
	}
}

func TestBookForgetsOnlyAnsweredInvoicesWhenFull(t *testing.T) {
	f := newFixture(t)
	f.mu.Lock()
	f.Sandbox.state.limit = 10
	f.mu.Unlock()
	first := f.code(billPath, bill)
	f.desk(first)
	for n := range 100 {
		f.must(f.Trigger(t.Context(), strconv.Itoa(n), "deny", Receipt{}))
	}
	if lines := strings.Count(f.state(), "\n"); f.entries() > 10 || lines > 41 {
		t.Errorf("%d entries and %d lines are kept", f.entries(), lines)
	}
	f.desk(first).want(t, http.StatusOK)
	for n := range 9 {
		f.code(billPath, edit(bill, fmt.Sprint("INVOICE=", 1000+n)))
	}
	f.wantError(billPath, signed(edit(bill, "INVOICE=2000")), "too many open codes")
}

func TestStateIsPrivateAndHoldsNoSecret(t *testing.T) {
	f := newFixture(t)
	f.code(billPath, bill)
	for path, want := range map[string]os.FileMode{f.stateFile: 0o600, filepath.Dir(f.stateFile): 0o700} {
		info, err := os.Stat(path)
		f.must(err)
		if info.Mode().Perm() != want {
			t.Errorf("%s has mode %o, want %o", path, info.Mode().Perm(), want)
		}
	}
	if strings.Contains(f.state(), merchant.Secret) {
		t.Error("the secret is in the state file")
	}
}
