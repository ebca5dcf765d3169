package ledger

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestSQLiteIsSyncedAndPrivate(t *testing.T) {
	file := newSQLite(t)
	a := open(t, file)
	var mode string
	var synchronous int
	check(t, a.write(t.Context(), func(t *tx) error {
		t.query(into(&mode), "PRAGMA journal_mode")
		t.query(into(&synchronous), "PRAGMA synchronous")
		return nil
	}))
	equal(t, "journal and sync", fmt.Sprint(mode, " ", synchronous), "wal 2")
	for _, name := range []string{filepath.Dir(file), file, file + "-wal", file + "-shm"} {
		equal(t, name, must(os.Stat(name))(t).Mode().Perm()&0o077, 0)
	}
}

func TestPostgresWaitsForItsDiskEvenWhenSetNotTo(t *testing.T) {
	var setting string
	check(t, open(t, newPostgres(t)+"&synchronous_commit=off").write(t.Context(), func(t *tx) error {
		t.query(into(&setting), "SHOW synchronous_commit")
		return nil
	}))
	equal(t, "synchronous_commit", setting, "on")
}

func TestPostgresKeepsAnyTextOrIsRefused(t *testing.T) {
	_, err := Open(t.Context(), newPostgres(t, "--template=template0", "--encoding=WIN1251"))
	if err == nil || !strings.Contains(err.Error(), "is in WIN1251") {
		t.Errorf("got %v", err)
	}
	for _, url := range []string{newPostgres(t, "--template=template0", "--encoding=SQL_ASCII"), newPostgres(t) + "&client_encoding=WIN1251"} {
		a, stored := open(t, url), ""
		create(t, a, `"amount":5,"order":"Я☃"`)
		check(t, a.read(t.Context(), into(&stored), "SELECT encode(convert_to(order_ref, 'UTF8'), 'hex') FROM epay_payments"))
		equal(t, "the stored order", stored, fmt.Sprintf("%x", "Я☃"))
	}
}

func TestALedgerFromANewerReleaseIsRefused(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		check(t, a.write(t.Context(), func(t *tx) error {
			t.exec("UPDATE epay_format SET version = version + 1")
			return nil
		}))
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
		for i, spoil := range []func(*tx){func(*tx) {}, func(t *tx) { t.exec("INSERT INTO nowhere VALUES (1)") }, func(*tx) { panic("bug") }, func(*tx) {}} {
			batch = append(batch, &job{ctx: t.Context(), done: make(chan struct{}), run: func(w *tx) error {
				a.insert(w, a.newRecord(w, request(t, fmt.Sprintf(`"amount":5,"invoice":%d`, i+1))))
				spoil(w)
				return nil
			}})
		}
		a.runBatch(slices.Clone(batch)) // the writer is idle
		equal(t, "failed", fmt.Sprint(batch[0].err != nil, batch[1].err != nil, batch[2].err != nil, batch[3].err != nil), "false true true false")
		page, _, err := a.Payments(t.Context(), Filter{Limit: 9})
		check(t, err)
		equal(t, "stored", invoices(page), "4 1")
	})
}

func TestPostgresThatIsAwayAtTheStartIsUsedOnceItIsBack(t *testing.T) {
	database := newPostgres(t)
	check(t, cluster.Crash())
	a := open(t, database)
	_, err := a.Record(t.Context(), Packet{}, reports(t, "1 PAID"))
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
	equal(t, "restored", describe(t, claim(t, b, New)), "1 paid/paid #1, 3 paid/paid #1")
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
	equal(t, "to deliver", describe(t, claim(t, target, New)), "1 paid/paid #1, 2 paid/paid #1")
}
