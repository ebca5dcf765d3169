package ledger

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/pgtest"
)

// maxReaders is the number of reading connections that the manual states.
const maxReaders = 4

// administer runs SQL as an administrator would, and returns the first value of its answer.
func administer(t *testing.T, url, sql string) (value string) {
	t.Helper()
	conn := must(pgx.Connect(t.Context(), url))(t)
	results := must(conn.PgConn().Exec(t.Context(), sql).ReadAll())(t)
	check(t, conn.Close(t.Context()))
	if rows := results[len(results)-1].Rows; len(rows) > 0 {
		return string(rows[0][0])
	}
	return ""
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for ", what)
		}
	}
}

// buyTogether makes, reads and pays so many payments at once.
func buyTogether(t *testing.T, a *Account, n int) {
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() {
			made, err := a.Create(t.Context(), parseRequest(t, fmt.Sprintf(`"amount":5,"order":"B-%d"`, i)))
			if err == nil {
				_, err = a.PaymentByToken(t.Context(), made.Payment.Token)
			}
			if err == nil {
				err = a.Record(t.Context(), Packet{}, reports(t, made.Payment.Invoice+" PAID"))
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
	equal(t, "paid", must(a.Summary(t.Context()))(t).Counts["paid"], int64(n))
}

func TestReadsAndWritesFollowThePrimary(t *testing.T) {
	newPostgres(t)
	first := must(pgtest.New())(t)
	defer first.Remove()
	url := must(first.NewDatabase())(t)
	second := must(first.NewStandby())(t)
	defer second.Remove()
	onSecond := strings.Replace(url, first.Address(), second.Address(), 1)
	a := open(t, strings.Replace(url, first.Address(), second.Address()+","+first.Address(), 1))
	buyTogether(t, a, 20)

	eventually(t, "the standby to catch up", func() bool {
		return administer(t, onSecond,
			"SELECT pg_last_wal_replay_lsn() >= '"+administer(t, url, "SELECT pg_current_wal_flush_lsn()")+"'") == "t"
	})
	// The old server stays up, and so do the connections to it.
	administer(t, url, "ALTER SYSTEM SET default_transaction_read_only = on")
	administer(t, url, "SELECT pg_reload_conf()")
	check(t, second.Promote())
	for range 2 * maxReaders {
		made := create(t, a, `"amount":5`)
		equal(t, "a new link", must(a.PaymentByToken(t.Context(), made.Token))(t).Invoice, made.Invoice)
	}
	equal(t, "on the new primary", administer(t, onSecond, "SELECT count(*) FROM epay_payments"), fmt.Sprint(20+2*maxReaders))
}

func TestNoWriteIsAnsweredBeforeASynchronousStandbyHasIt(t *testing.T) {
	newPostgres(t)
	server := must(pgtest.New())(t)
	defer server.Remove()
	url := must(server.NewDatabase())(t)
	a := open(t, url+"&synchronous_commit=local")
	administer(t, url, "ALTER SYSTEM SET synchronous_standby_names = '*'")
	administer(t, url, "SELECT pg_reload_conf()")
	answered := make(chan error, 1)
	eventually(t, "a write to wait for the standby", func() bool {
		go func() { answered <- a.Check(t.Context()) }()
		for len(answered) == 0 {
			if administer(t, url, "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'SyncRep'") == "1" {
				return true
			}
		}
		check(t, <-answered) // the setting has not taken effect yet
		return false
	})
	defer must(server.NewStandby())(t).Remove()
	eventually(t, "writes to go on with the standby", func() bool { return a.Check(t.Context()) == nil })
}

func TestALedgerWorksUnderAPublicationOfAllTables(t *testing.T) {
	url := newPostgres(t)
	administer(t, url, "CREATE PUBLICATION everything FOR ALL TABLES")
	a := open(t, url)
	buyTogether(t, a, 3)
	finish(t, a, "", claim(t, a, outbox.New)...)
	check(t, errors.Join(a.Heartbeat(t.Context(), "n", map[payment.Merchant]string{shop: "{}"}), a.Heartbeat(t.Context(), "n", map[payment.Merchant]string{shop: "{}"})))
}

func TestALedgerWorksBehindPgBouncerInTransactionMode(t *testing.T) {
	url := newPostgres(t)
	address, stop, err := cluster.StartPooler()
	if errors.Is(err, pgtest.ErrNoPooler) {
		t.Skip(err)
	}
	check(t, err)
	defer stop()
	buyTogether(t, open(t, strings.Replace(url, cluster.Address(), address, 1)), 60)
}

func TestANewSchemaEarlierInTheSearchPathHidesNoLedgerAndTheManualsDumpFindsIt(t *testing.T) {
	plain := newPostgres(t)
	url := plain + "&search_path=newer,books"
	administer(t, plain, "CREATE SCHEMA books")
	notify(t, open(t, url), "1 PAID")
	administer(t, plain, "CREATE SCHEMA newer")
	a := open(t, url)
	notify(t, a, "2 PAID")
	equal(t, "events", describe(t, feed(t, a)), "1 paid/paid #1, 2 paid/paid #1")

	manual := must(os.ReadFile("../../docs/cluster.md"))(t)
	dump := exec.Command("sh", "-c", strings.Replace(string(regexp.MustCompile(`(?m)^pg_dump .*`).Find(manual)),
		"pg_dump", cluster.Tool("pg_dump"), 1))
	dump.Dir, dump.Env = t.TempDir(), append(os.Environ(), "EPAY_DATABASE="+url)
	if out, err := dump.CombinedOutput(); err != nil {
		t.Fatal(err, string(out))
	}
	restored := newPostgres(t)
	administer(t, restored, "CREATE SCHEMA books")
	must(exec.Command(cluster.Tool("psql"), "-v", "ON_ERROR_STOP=1", "-f", dump.Dir+"/ledger.sql",
		restored).Output())(t)
	equal(t, "restored", len(feed(t, open(t, restored+"&search_path=books"))), 2)
}

func TestAWrongPasswordOrDatabaseIsNotCalledAway(t *testing.T) {
	url := newPostgres(t)
	administer(t, url, "CREATE ROLE shop LOGIN PASSWORD 'right'")
	check(t, cluster.RequirePassword("shop"))
	for _, wrong := range []string{strings.Replace(url, "epay@", "shop:hunter2@", 1),
		strings.Replace(url, "/ledger", "/other", 1)} {
		if err := open(t, wrong).Check(t.Context()); !errors.Is(err, ErrRefused) ||
			strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v", err)
		}
	}
	for wrong, advice := range map[string]string{
		strings.Replace(url, "epay@", "shop:right@", 1): "grant it CREATE",
		url + "&search_path=typo":                       "create the schema",
	} {
		if err := open(t, wrong).Check(t.Context()); !errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), advice) {
			t.Errorf("want %q, got %v", advice, err)
		}
	}
	if err := open(t, "postgres://epay@127.0.0.1:1/x").Check(t.Context()); err == nil || errors.Is(err, ErrRefused) {
		t.Errorf("with no server: %v", err)
	}
}

func TestRoundTripsAndConnectionsAreFew(t *testing.T) {
	url := newPostgres(t)
	relay := must(cluster.NewRelay(0))(t)
	defer func() { check(t, relay.Close()) }()
	a := open(t, strings.Replace(url, cluster.Address(), relay.Addr().String(), 1))
	for i := range 3 {
		buyTogether(t, a.Account(merchantNumber(i)), 64)
	}
	if n := relay.Connections.Load(); n > 1+maxReaders {
		t.Errorf("%d connections were made", n)
	}
	var lines []string
	for i := range 1000 {
		lines = append(lines, fmt.Sprint(i+1, " PAID"))
	}
	before := relay.Trips.Load()
	notify(t, a, lines...)
	if n := relay.Trips.Load() - before; n == 0 || n > 100 {
		t.Errorf("1,000 lines took %d round trips", n)
	}
}
