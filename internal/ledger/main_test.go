package ledger

import (
	"errors"
	goflag "flag"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/pgtest"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

var (
	cluster     *pgtest.Cluster
	needCluster = sync.OnceValue(func() (err error) {
		cluster, err = pgtest.New()
		return err
	})
	shop = payment.Merchant{Environment: "production", MIN: "1000000000"}
)

func TestMain(m *testing.M) {
	_ = goflag.Set("rapid.seed", "1")
	_ = goflag.Set("rapid.checks", "40")
	code := m.Run()
	if cluster != nil {
		cluster.Remove()
	}
	os.Exit(code)
}

type failer interface {
	Helper()
	Fatal(...any)
}

// must is used as must(f())(t).
func must[T any](value T, err error) func(failer) T {
	return func(t failer) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newSQLite(t *testing.T) string { return filepath.Join(t.TempDir(), "a dir?", "ledger.db") }

func newPostgres(t *testing.T, options ...string) string {
	if err := needCluster(); errors.Is(err, pgtest.ErrMissing) {
		t.Skip(err)
	}
	check(t, needCluster())
	return must(cluster.NewDatabase(options...))(t)
}

// onBoth runs a test on an empty database of each kind.
func onBoth(t *testing.T, test func(t *testing.T, database string)) {
	t.Run("sqlite", func(t *testing.T) { test(t, newSQLite(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, newPostgres(t)) })
}

func open(t *testing.T, database string) *Account {
	l := must(Open(t.Context(), database))(t)
	t.Cleanup(func() { check(t, l.Close()) })
	return l.Account(shop)
}

// shift moves the ledger's clock. The writer reads it only while a call waits.
func shift(a *Account, d time.Duration) {
	before := a.now
	a.now = func() time.Time { return before().Add(d) }
}

func parseRequest(t failer, fields string) payment.Request {
	t.Helper()
	return must(request.ParsePayment([]byte("{"+fields+"}"), request.Defaults{Currency: "EUR", MIN: shop.MIN}, time.Now()))(t)
}

func create(t *testing.T, a *Account, fields string) *payment.Payment {
	t.Helper()
	return must(a.Create(t.Context(), parseRequest(t, fields)))(t).Payment
}

// reports takes lines as "1 PAID", or in full.
func reports(t failer, lines ...string) []payment.StatusUpdate {
	t.Helper()
	var text string
	for _, line := range lines {
		text += "INVOICE=" + strings.Replace(line, " ", ":STATUS=", 1) + "\n"
	}
	return must(protocol.ParseNotification([]byte(text), time.Now()))(t)
}

func notify(t *testing.T, a *Account, lines ...string) {
	t.Helper()
	check(t, a.Record(t.Context(), Packet{"encoded", "checksum"}, reports(t, lines...)))
}

func feed(t *testing.T, a *Account, states ...outbox.State) []Event {
	t.Helper()
	if states == nil {
		states = outbox.AllStates
	}
	events, _, err := a.Events(t.Context(), outbox.Filter{States: states, Limit: request.MaxLimit})
	check(t, err)
	return events
}

// describe gives each event as "invoice status/order_status #sequence".
func describe(t *testing.T, events []Event) string {
	t.Helper()
	var lines []string
	for _, e := range events {
		m := must(e.Message())(t)
		lines = append(lines, m.Data.Invoice+" "+strings.TrimPrefix(m.Type, "payment.")+"/"+string(m.Data.OrderStatus)+" #"+string(rune('0'+m.Sequence)))
	}
	return strings.Join(lines, ", ")
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}
