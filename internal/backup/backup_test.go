package backup

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openLedger(t *testing.T, path string, invoices ...string) *ledger.Account {
	l, err := ledger.Open(t.Context(), path)
	check(t, err)
	t.Cleanup(func() { check(t, l.Close()) })
	a := l.Account(payment.Merchant{MIN: "1"})
	for _, invoice := range invoices {
		check(t, a.Record(t.Context(), ledger.Packet{}, []payment.StatusUpdate{{Invoice: invoice, Status: payment.Paid}}))
	}
	return a
}

func names(t *testing.T, dir string) string {
	entries, err := os.ReadDir(dir)
	check(t, err)
	var all []string
	for _, entry := range entries {
		all = append(all, entry.Name())
	}
	return strings.Join(all, " ")
}

func TestEachDayGetsABackupAndOnlyOurOldOnesAreRemoved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // Its clock starts on 1 January 2000.
		d := Daily{Dir: t.TempDir(), Database: filepath.Join(t.TempDir(), "ledger.db"), Keep: 2}
		a := openLedger(t, d.Database, "1")
		for _, name := range []string{"ledger-1999-01-01.db", "epay-daily-other-1999-01-01.db", "epay-daily-ledger-unfinished"} {
			check(t, os.WriteFile(filepath.Join(d.Dir, name), []byte("x"), 0o600))
		}
		ctx, stop := context.WithTimeout(t.Context(), 50*time.Hour)
		defer stop()
		d.Run(ctx, a.Ledger, zap.NewNop())
		const want = "epay-daily-ledger-2000-01-02.db epay-daily-ledger-2000-01-03.db epay-daily-other-1999-01-01.db ledger-1999-01-01.db"
		if got := names(t, d.Dir); got != want || d.Status().Err != nil {
			t.Errorf("the folder has %s: %v", got, d.Status().Err)
		}
	})
}

func TestAFailedBackupIsReportedAndRemovesNoOlderOne(t *testing.T) {
	d := Daily{Dir: t.TempDir(), Database: filepath.Join(t.TempDir(), "ledger.db"), Keep: 1}
	a := openLedger(t, d.Database, "1")
	check(t, os.WriteFile(d.Prefix()+"2000-01-01.db", []byte("x"), 0o600))
	check(t, os.Rename(d.Database, d.Database+".away"))
	_, err := d.update(t.Context(), a.Ledger)
	if got := names(t, d.Dir); err == nil || d.Status().Err == nil || got != "epay-daily-ledger-2000-01-01.db" {
		t.Errorf("the folder has %s: %v", got, err)
	}
	check(t, os.Rename(d.Database+".away", d.Database))
	check(t, a.Check(t.Context()))
	_, err = d.update(t.Context(), a.Ledger)
	check(t, errors.Join(err, d.Status().Err))
}

func TestRestoreRefusesWhatIsUnsafeAndKeepsTheOldLedger(t *testing.T) {
	d := Daily{Dir: t.TempDir(), Database: filepath.Join(t.TempDir(), "ledger.db"), Keep: 1}
	a := openLedger(t, d.Database, "1")
	good, err := d.update(t.Context(), a.Ledger)
	check(t, err)
	if _, err := Restore(t.Context(), good, d.Database); !errors.Is(err, ErrInUse) {
		t.Errorf("while it is open: %v", err)
	}
	check(t, a.Close())
	check(t, openLedger(t, d.Database, "2").Close())

	whole, err := os.ReadFile(good)
	check(t, err)
	for name, content := range map[string][]byte{"empty": nil, "text": []byte("some notes"), "cut off": whole[:len(whole)/2]} {
		bad := filepath.Join(t.TempDir(), "bad.db")
		check(t, os.WriteFile(bad, content, 0o600))
		if _, err := Restore(t.Context(), bad, d.Database); err == nil || names(t, filepath.Dir(d.Database)) != "ledger.db" {
			t.Errorf("a file that is %s: %v", name, err)
		}
	}

	kept, err := Restore(t.Context(), good, d.Database)
	check(t, err)
	for path, want := range map[string]int64{d.Database: 1, kept[len(kept)-1]: 2} {
		summary, err := openLedger(t, path).Summary(t.Context())
		if err != nil || summary.Counts[payment.Paid] != want {
			t.Errorf("%s has %v, want %d paid: %v", path, summary.Counts, want, err)
		}
	}
}
