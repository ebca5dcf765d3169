package ledger

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

func TestSQLiteIsSyncedAndPrivate(t *testing.T) {
	file := newSQLite(t)
	a := open(t, file)
	var mode string
	var synchronous int
	check(t, inWriter(t, a, once(database.Into(&mode), "PRAGMA journal_mode"), once(database.Into(&synchronous), "PRAGMA synchronous")))
	equal(t, "journal and sync", fmt.Sprint(mode, " ", synchronous), "wal 2")
	for _, name := range []string{filepath.Dir(file), file, file + "-wal", file + "-shm"} {
		equal(t, name, must(os.Stat(name))(t).Mode().Perm()&0o077, 0)
	}
}

type statement = *database.Query

var once, into = database.NewQuery, database.Into

func inWriter(t *testing.T, a *Account, statements ...statement) error {
	return a.write(t.Context(), func(tx *transaction) {
		for _, s := range statements {
			tx.query(s.Scan, s.SQL, s.Args...)
		}
	}, func(*transaction) error { return nil })
}

func TestPostgresWaitsForEveryDiskEvenWhenSetNotTo(t *testing.T) {
	url := newPostgres(t)
	for given, want := range map[string]string{"off": "on", "local": "on", "remote_write": "on",
		"remote_apply": "remote_apply"} {
		var setting string
		check(t, inWriter(t, open(t, url+"&synchronous_commit="+given),
			once(database.Into(&setting), "SHOW synchronous_commit")))
		equal(t, given, setting, want)
	}
}

func TestPostgresKeepsAnyTextOrIsRefused(t *testing.T) {
	_, err := Open(t.Context(), newPostgres(t, "--template=template0", "--encoding=WIN1251"))
	if err == nil || !strings.Contains(err.Error(), "is in WIN1251") {
		t.Errorf("got %v", err)
	}
	for _, url := range []string{newPostgres(t, "--template=template0", "--encoding=SQL_ASCII"), newPostgres(t) + "&client_encoding=WIN1251"} {
		a, stored := open(t, url), ""
		create(t, a, `"amount":5,"order":"Я☃"`)
		check(t, a.read(t.Context(), database.Into(&stored), "SELECT encode(convert_to(order_ref, 'UTF8'), 'hex') FROM epay_payments"))
		equal(t, "the stored order", stored, fmt.Sprintf("%x", "Я☃"))
	}
}

func TestALedgerFromANewerReleaseIsRefused(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		check(t, inWriter(t, a, once(nil, "UPDATE epay_format SET version = version + 1")))
		_, errOpen := Open(t.Context(), database)
		for _, err := range []error{errOpen, a.Check(t.Context())} {
			if err == nil || !strings.Contains(err.Error(), "newer release") {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestAFileThatIsNoLedgerIsRefusedAndLeftAlone(t *testing.T) {
	file, text := filepath.Join(t.TempDir(), "notes.txt"), strings.Repeat("not a database\n", 100)
	check(t, os.WriteFile(file, []byte(text), 0o600))
	if _, err := Open(t.Context(), file); err == nil {
		t.Error("it opened")
	}
	equal(t, "the file", string(must(os.ReadFile(file))(t)), text)
}

func TestAFailedWriteTakesNothingOfItselfOrItsNeighboursWithIt(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		var batch []*job
		twice := func(tx *transaction) {
			tx.query(nil, "INSERT INTO epay_packets VALUES (1, 0, 0, '', ''), (1, 0, 0, '', '')")
		}
		for i, spoil := range []func(*transaction){func(*transaction) {}, twice, func(*transaction) { panic("bug") }, func(*transaction) {}} {
			line := reports(t, fmt.Sprint(i+1, " PAID"))[0]
			batch = append(batch, &job{account: a, done: make(chan struct{}),
				load: func(tx *transaction) { tx.loadInvoice(line.Invoice) }, decide: func(tx *transaction) error {
					tx.applyLine(line, 0)
					spoil(tx)
					return nil
				}})
		}
		a.runBatch(slices.Clone(batch)) // the writer is idle
		equal(t, "failed", fmt.Sprint(batch[0].err != nil, batch[1].err != nil, batch[2].err != nil, batch[3].err != nil), "false true true false")
		page, _, err := a.Payments(t.Context(), payment.Filter{Limit: 9})
		check(t, err)
		equal(t, "stored", invoices(page), "4 1")
	})
}

func TestPostgresThatIsAwayAtTheStartIsUsedOnceItIsBack(t *testing.T) {
	database := newPostgres(t)
	check(t, cluster.Crash())
	a := open(t, database)
	err := a.Record(t.Context(), Packet{}, reports(t, "1 PAID"))
	check(t, cluster.Start())
	if err == nil {
		t.Fatal("a write worked with no database")
	}
	notify(t, a, "1 PAID")
	check(t, errors.Join(cluster.Crash(), cluster.Start()))
	notify(t, a, "2 PAID")
	equal(t, "events", describe(t, feed(t, a)), "1 paid/paid #1, 2 paid/paid #1")
}

func TestABackupOfALiveLedgerRestores(t *testing.T) {
	a, restored := open(t, newSQLite(t)), filepath.Join(t.TempDir(), "restored.db")
	notify(t, a, "1 PAID")
	f := must(os.Create(restored))(t)
	check(t, errors.Join(a.Backup(t.Context(), f), f.Close()))
	notify(t, a, "2 PAID")
	b := open(t, restored)
	notify(t, b, "3 PAID")
	equal(t, "restored", describe(t, claim(t, b, outbox.New)), "1 paid/paid #1, 3 paid/paid #1")
	if feed(t, a)[1].ID == feed(t, b)[1].ID {
		t.Error("an event id was used again after the restore")
	}
}

func TestCopyRefusesALiveSourceAndAUsedTarget(t *testing.T) {
	file, url := newSQLite(t), newPostgres(t)
	source := open(t, file)
	notify(t, source, "1 PAID")
	if _, err := Copy(t.Context(), file, url); err == nil || !strings.Contains(err.Error(), "stop Caddy first") {
		t.Fatalf("with the source open: %v", err)
	}
	check(t, source.Close())
	counts := must(Copy(t.Context(), file, url))(t)
	equal(t, "payments", counts[0], TableCount{"epay_payments", 1})
	if _, err := Copy(t.Context(), file, url); err == nil || !strings.Contains(err.Error(), "already holds") {
		t.Errorf("a second time: %v", err)
	}
	target := open(t, url)
	shift(target, time.Second)
	notify(t, target, "2 PAID")
	equal(t, "to deliver", describe(t, claim(t, target, outbox.New)), "1 paid/paid #1, 2 paid/paid #1")
}

func TestAFlagIsToldEvenIfItsCallerHasLeft(t *testing.T) {
	a, told := open(t, newSQLite(t)), make(chan payment.Flag, 1)
	a.OnFlag = func(f payment.Flag) { told <- f }
	ctx, leave := context.WithCancel(t.Context())
	line, left := reports(t, "7 PAID")[0], make(chan struct{})
	err := a.write(ctx, func(tx *transaction) { tx.loadInvoice(line.Invoice) }, func(tx *transaction) error {
		leave()
		<-left
		tx.applyLine(line, 0)
		return nil
	})
	close(left)
	equal(t, "answer", err, context.Canceled)
	select {
	case f := <-told:
		equal(t, "flag", fmt.Sprint(f.Invoice, f.New.Names()), "7[unknown]")
	case <-time.After(10 * time.Second):
		t.Error("nobody was told")
	}
}

func TestCopyKnowsEveryTable(t *testing.T) {
	a := open(t, newSQLite(t))
	tables := must(column[string](t.Context(), a.Ledger, "SELECT name FROM sqlite_schema WHERE type = 'table' AND name <> 'epay_format' ORDER BY name"))(t)
	equal(t, "the tables that a copy takes", fmt.Sprint(slices.Sorted(slices.Values(copiedTables))), fmt.Sprint(tables))
}

func TestSQLWithNestedBracketsWorksTwiceInOneBatch(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		const insert = "INSERT INTO epay_packets VALUES (?, 0, coalesce(?, CAST(0 AS BIGINT)), '', '')"
		check(t, inWriter(t, a, once(nil, insert, int64(1), int64(5)), once(nil, insert, int64(2), nil)))
		equal(t, "stored", fmt.Sprint(must(column[int64](t.Context(), a.Ledger, "SELECT at FROM epay_packets ORDER BY id"))(t)), "[5 0]")
	})
}

func TestAReportCountsPaymentsAndRefundsOnTheirOwnDays(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		day := func(n int) time.Time { return time.Date(2025, time.October, n, 0, 0, 0, 0, payment.Sofia) }
		pay := func(invoice, stan string, at time.Time) {
			line := fmt.Sprintf("INVOICE=%s:STATUS=PAID:PAY_TIME=%s:STAN=%s", invoice, at.Format("20060102150405"), stan)
			update := payment.StatusUpdate{Invoice: invoice, Status: payment.Paid, Line: line, Receipt: payment.Receipt{PaidAt: at, STAN: stan}}
			check(t, a.Record(t.Context(), Packet{}, []payment.StatusUpdate{update}))
		}
		create(t, a, `"amount":10,"invoice":1`)
		create(t, a, `"amount":20,"invoice":2`)
		create(t, a, `"amount":40,"invoice":3`)
		pay("1", "000001", day(1).Add(-time.Second))
		pay("2", "000002", day(1))
		pay("2", "000099", day(2))
		pay("3", "000003", day(32))
		pay("4", "000004", day(3))
		_, _, err := a.Refund(t.Context(), "1", payment.Refund{Reference: "a", Amount: 300, RefundedAt: day(5)}, "API")
		check(t, err)

		october := must(a.Report(t.Context(), must(request.ParsePeriod(url.Values{"month": {"2025-10"}}))(t)))(t)
		equal(t, "totals", string(must(json.Marshal(october.Totals))(t)),
			`[{"currency":"EUR","count":1,"paid":"20.00","refunded":"3.00","net":"17.00"}]`)
		equal(t, "to check", string(must(json.Marshal(october.ToCheck))(t)),
			`[{"invoice":"2","reason":"paid_twice"},{"invoice":"4","reason":"unknown"}]`)
	})
}

func TestAWaitingRefundDoesNotMakeAPaymentUndelivered(t *testing.T) {
	a := open(t, newSQLite(t))
	create(t, a, `"amount":10,"invoice":1`)
	notify(t, a, "1 PAID")
	undelivered := func() int { return len(must(a.UndeliveredPaid(t.Context(), time.Now().Add(time.Hour), 9))(t)) }
	equal(t, "before the shop has it", undelivered(), 1)
	finish(t, a, "", claim(t, a, outbox.New)...)
	_, _, err := a.Refund(t.Context(), "1", payment.Refund{Reference: "a"}, "API")
	check(t, err)
	equal(t, "with a refund waiting", undelivered(), 0)
}

func TestVoidingTheLastRefundOfALatePaymentFlagsItAgain(t *testing.T) {
	a := open(t, newSQLite(t))
	create(t, a, `"amount":10,"invoice":1`)
	notify(t, a, "1 DENIED", "1 PAID")
	concerns := func() payment.Concerns { return must(a.Payment(t.Context(), "1"))(t).Concerns }
	equal(t, "once paid", concerns(), payment.PaidLate)
	for _, reference := range []string{"a", "b"} {
		_, _, err := a.Refund(t.Context(), "1", payment.Refund{Reference: reference, Amount: 300}, "API")
		check(t, err)
	}
	must(a.VoidRefund(t.Context(), "1", "a", "API"))(t)
	equal(t, "with one refund left", concerns(), 0)
	must(a.VoidRefund(t.Context(), "1", "b", "API"))(t)
	equal(t, "with none left", concerns(), payment.PaidLate)
}

// After a failover to a standby that was behind, a new event can get the position of a lost one.
func TestAnAcknowledgementDoesNotCountForAnotherEventAtTheSamePosition(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		create(t, a, `"amount":10,"invoice":1`)
		notify(t, a, "1 PAID")
		lost := claim(t, a, outbox.New)[0]
		lost.ID = "evt_lost"
		finish(t, a, "", lost)
		equal(t, "delivered events", len(feed(t, a, outbox.Delivered)), 0)
	})
}

func TestRefundsRecordedAtOnceOnTwoNodesNeverExceedWhatWasPaid(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		nodes := []*Account{open(t, database), open(t, database)}
		create(t, nodes[0], `"amount":10,"invoice":1`)
		notify(t, nodes[0], "1 PAID")
		var all sync.WaitGroup
		var recorded atomic.Int32
		for i := range 20 {
			all.Go(func() {
				_, isNew, err := nodes[i%2].Refund(t.Context(), "1", payment.Refund{Reference: fmt.Sprint(i), Amount: 300}, "API")
				if _, refused := errors.AsType[*payment.ConflictError](err); err != nil && !refused {
					t.Error(err)
				}
				if isNew {
					recorded.Add(1)
				}
			})
		}
		all.Wait()
		p := must(nodes[1].Payment(t.Context(), "1"))(t)
		equal(t, "recorded, refunded, events", fmt.Sprint(recorded.Load(), " ", p.RefundedAmount(), " ", len(feed(t, nodes[0]))), "3 9.00 4")
	})
}
