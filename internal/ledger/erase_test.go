package ledger

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

// storedBytes is a SQLite ledger's files, or a dump of a PostgreSQL one.
func storedBytes(t *testing.T, database string) []byte {
	if IsPostgres(database) {
		return must(exec.Command(cluster.Tool("pg_dump"), database).Output())(t)
	}
	// Another process reads them, as closing a descriptor here would drop SQLite's locks.
	return must(exec.Command("cat", database, database+"-wal").Output())(t)
}

func TestErasureLeavesTheBooksAndNoText(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		create(t, a, budgetFields+
			`,"invoice":1,"order":"A","description":"Тайна","metadata":{"to":"Hidden"},"return_url":"/private"`)
		check(t, a.AddHistoryOnce(t.Context(), "1", "code_failed", "Длъжник is not known"))
		refusal := func() string { return fmt.Sprint(must(a.Erase(t.Context(), []string{"1"}, "admin"))(t)[0].Refusal) }
		equal(t, "pending", strings.Contains(refusal(), "is pending"), true)
		notify(t, a, "1 PAID:STAN=4:EGN=7523169263")
		e := claim(t, a, outbox.New)[0]
		check(t, a.Finish(t.Context(),
			[]Outcome{{Event: e, Attempt: &outbox.Attempt{Failure: outbox.Failure{Kind: outbox.Failed, Detail: "it said Murmur"}, Answer: "Whisper"}}}))
		equal(t, "undelivered", strings.Contains(refusal(), "undelivered event"), true)
		finish(t, a, "", claim(t, a, outbox.Retry)...)
		takings := fmt.Sprint(must(a.Takings(t.Context(), "2000-01-01"))(t))

		before := storedBytes(t, database)
		equal(t, "delivered", refusal(), "<nil>")
		after := storedBytes(t, database)
		for _, text := range []string{"Тайна", "Hidden", "/private", "Длъжник", "7523169263", "Данък", "Община",
			"Murmur", "Whisper"} {
			equal(t, text+" before and after",
				fmt.Sprint(bytes.Contains(before, []byte(text)), bytes.Contains(after, []byte(text))), "true false")
		}
		notify(t, a, "1 PAID:STAN=4")
		p := must(a.Payment(t.Context(), "1"))(t)
		equal(t, "what stays", fmt.Sprint(p.Order, " ", p.Amount, " ", p.Status, " ", p.STAN, " ", p.Known, p.Erased),
			"A 2.00 paid 4 true true")
		equal(t, "events", describe(t, feed(t, a)), "1 paid/paid #1")
		equal(t, "takings", fmt.Sprint(must(a.Takings(t.Context(), "2000-01-01"))(t)), takings)
	})
}

func TestRetentionErasesWhatEndedLongAgoFromEveryPage(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a, r := open(t, database), rand.New(rand.NewPCG(3, 4))
		if !IsPostgres(database) {
			// As format 1 wrote. A table is dropped below, so that there are free pages too.
			check(t, inWriter(t, a, once(into(new(int)), "PRAGMA secure_delete = OFF")))
		}
		const payments = chunkSize + 100
		var lines []string
		for i := 1; i <= payments; i++ {
			create(t, a, fmt.Sprintf(`"amount":5,"invoice":%d,"expires_in":"99d","metadata":{"a":"%s"}`, i,
				strings.Repeat("old secret ", 1+r.IntN(1<<r.IntN(9)))))
			lines = append(lines, fmt.Sprint(i, " PAID:STAN=", i))
		}
		create(t, a, `"amount":5,"invoice":9001,"expires_in":"99d","description":"still pending"`)
		create(t, a, `"amount":5,"invoice":9002,"expires_in":"99d","description":"ended lately"`)
		r.Shuffle(payments, func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
		notify(t, a, lines...)
		shift(a, 20*24*time.Hour)
		notify(t, a, "9002 PAID")
		for events := claim(t, a, outbox.New); events != nil; events = claim(t, a, outbox.New) {
			finish(t, a, "", events...)
		}
		if !IsPostgres(database) {
			check(t, inWriter(t, a, once(nil, "CREATE TABLE copied AS SELECT * FROM epay_events"),
				once(nil, "DROP TABLE copied")))
		}
		shift(a, 11*24*time.Hour)

		erased, next, err := a.EraseOld(t.Context(), 30*24*time.Hour, 0)
		check(t, errors.Join(err, a.compactAfterErasure(t.Context())))
		equal(t, "erased, and where to go on", fmt.Sprint(erased, next), fmt.Sprint(payments, chunkSize))
		stored := storedBytes(t, database)
		for text, want := range map[string]bool{"old secret": false, "still pending": true, "ended lately": true} {
			equal(t, text, bytes.Contains(stored, []byte(text)), want)
		}
		if !IsPostgres(database) {
			equal(t, "integrity", fmt.Sprint(must(column[string](t.Context(), a.Ledger, "PRAGMA integrity_check"))(t)),
				"[ok]")
		}
		shift(a, 20*24*time.Hour)
		erased, _, err = a.EraseOld(t.Context(), 30*24*time.Hour, next)
		equal(t, "later", fmt.Sprint(erased, err), "1 <nil>")
	})
}

func TestAPaymentOfFormat1IsErasedFromTheFile(t *testing.T) {
	file := filepath.Join(t.TempDir(), "ledger.db")
	check(t, os.WriteFile(file, must(os.ReadFile("testdata/format1.db"))(t), 0o600))
	a, erased := open(t, file), 0
	all, _, err := a.Payments(t.Context(), payment.Filter{Limit: request.MaxLimit})
	check(t, err)
	for _, p := range all {
		if p.Debtor != nil {
			_, _ = a.Cancel(t.Context(), p.Invoice, "admin") // unless it has ended
			for _, e := range feed(t, a, outbox.Backlog...) {
				check(t, a.Dismiss(t.Context(), e.ID))
			}
			check(t, must(a.Erase(t.Context(), []string{p.Invoice}, "admin"))(t)[0].Refusal)
			equal(t, "the name is there", bytes.Contains(storedBytes(t, file), []byte(p.Debtor.Name)), false)
			erased++
		}
	}
	equal(t, "erased", erased, 1)
}

// createPaid stores so many paid payments, numbered from 1, each with the text "secret <number>!".
func createPaid(t *testing.T, a *Account, count int) {
	a.NoShop = true
	for first := 1; first <= count; first += chunkSize {
		var all sync.WaitGroup
		var lines []string
		for i := first; i < min(first+chunkSize, count+1); i++ {
			all.Go(func() { create(t, a, fmt.Sprintf(`"amount":5,"invoice":%d,"description":"secret %[1]d!"`, i)) })
			lines = append(lines, fmt.Sprint(i, " PAID"))
		}
		all.Wait()
		notify(t, a, lines...)
	}
}

func TestErasingKeepsALedgerWithAutoVacuumWhole(t *testing.T) {
	file := newSQLite(t)
	check(t, open(t, file).Close())
	outside := must(sql.Open("sqlite", "file:"+url.PathEscape(file)))(t)
	must(outside.ExecContext(t.Context(), "PRAGMA auto_vacuum=incremental; VACUUM"))(t)
	check(t, outside.Close())

	a := open(t, file)
	createPaid(t, a, 3000)
	check(t, must(a.Erase(t.Context(), []string{"1500"}, "admin"))(t)[0].Refusal)
	equal(t, "auto_vacuum", fmt.Sprint(must(column[int64](t.Context(), a.Ledger, "PRAGMA auto_vacuum"))(t)), "[2]")
	equal(t, "integrity", fmt.Sprint(must(column[string](t.Context(), a.Ledger, "PRAGMA integrity_check"))(t)), "[ok]")
	equal(t, "the text is in the file", bytes.Contains(storedBytes(t, file), []byte("secret 1500!")), false)
}

// `make faults` runs it with 100,000 payments.
func TestPaymentsWaitForACompactionButDoNotFail(t *testing.T) {
	count := 2000
	if os.Getenv("EPAY_FAULTS") == "full" {
		count = 100_000
	}
	a := open(t, newSQLite(t))
	createPaid(t, a, count)
	erased := make(chan error, 1)
	go func() { erased <- errorOf(a.Erase(t.Context(), []string{"7"}, "admin")) }()
	for len(erased) == 0 {
		// A caller's usual time limit must not run out meanwhile, however short it is.
		ctx, cancel := a.WithTimeout(t.Context(), 2*time.Second)
		made := must(a.Create(ctx, parseRequest(t, `"amount":5`)))(t)
		check(t, a.Record(ctx, Packet{}, reports(t, made.Payment.Invoice+" PAID")))
		cancel()
	}
	check(t, <-erased)
}

func TestALargeLedgerIsCompactedOnlyByCommand(t *testing.T) {
	file := newSQLite(t)
	a := open(t, file)
	a.erasure.maxCompaction = 1
	createPaid(t, a, 3)
	abandoned := filepath.Join(filepath.Dir(file), ".backup-123")
	check(t, os.WriteFile(abandoned, []byte("secret 2!"), 0o600))
	equal(t, "erase", errorOf(a.Erase(t.Context(), []string{"2"}, "admin")), ErrNeedsCompaction)
	equal(t, "a killed backup's copy is gone", os.IsNotExist(errorOf(os.Stat(abandoned))), true)
	check(t, a.Compact(t.Context()))
	equal(t, "the text is in the file", bytes.Contains(storedBytes(t, file), []byte("secret 2!")), false)
}

func TestRetentionReachesAFormerMerchant(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		served := open(t, database)
		former := served.Account(merchantNumber(7))
		create(t, former, `"amount":5,"invoice":1,"description":"Тайна"`)
		create(t, former, `"amount":5,"invoice":2,"description":"Тайна"`)
		notify(t, former, "1 PAID") // its event is never delivered, and the other stays pending
		served.erasure.periods.Store(served, 30*24*time.Hour)
		erasedAfter := func(days time.Duration) int {
			shift(served, days*24*time.Hour)
			return must(served.eraseOldOfFormerMerchants(t.Context()))(t)
		}
		equal(t, "erased after 29 and 31 days", fmt.Sprint(erasedAfter(29), erasedAfter(2)), "0 2")
		for _, invoice := range []string{"1", "2"} {
			equal(t, "erased", must(former.Payment(t.Context(), invoice))(t).Erased, true)
		}
	})
}
