package ledger

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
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
			check(t, inWriter(t, a, once(database.Into(new(int)), "PRAGMA secure_delete = OFF")))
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
		check(t, errors.Join(err, a.Scrub(t.Context())))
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
