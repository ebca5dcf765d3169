package ledger

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
)

func backUp(t *testing.T, a *Account) string {
	name := filepath.Join(t.TempDir(), "backup.db")
	f := must(os.Create(name))(t)
	check(t, errors.Join(a.Backup(t.Context(), f), f.Close()))
	return name
}

func TestNoWriteIsAnsweredIntoAFileThatIsGone(t *testing.T) {
	for name, c := range map[string]struct {
		harm func(file, backup string) error
		// saved is what a backup then holds, and next what the next start finds.
		saved, next int
	}{
		"deleted":        {func(file, _ string) error { return os.Remove(file) }, 2, 0},
		"folder deleted": {func(file, _ string) error { return os.RemoveAll(filepath.Dir(file)) }, 2, 0},
		"log deleted":    {func(file, _ string) error { return os.Remove(file + "-wal") }, 2, 2},
		"replaced":       {func(file, backup string) error { return os.Rename(backup, file) }, 2, 1},
		"copied over":    {func(file, backup string) error { return os.WriteFile(file, must(os.ReadFile(backup))(t), 0o600) }, 0, 1},
		"cut off":        {func(file, _ string) error { return os.Truncate(file, 0) }, 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			file := newSQLite(t)
			a := open(t, file)
			notify(t, a, "1 PAID")
			backup := backUp(t, a)
			notify(t, a, "2 PAID")
			check(t, c.harm(file, backup))
			for range 2 {
				if err := a.Record(t.Context(), Packet{}, reports(t, "3 PAID")); !errors.Is(err, ErrDetached) {
					t.Fatalf("got %v", err)
				}
			}
			if c.saved > 0 {
				equal(t, "saved", len(feed(t, open(t, backUp(t, a)))), c.saved)
			}
			check(t, a.Close())
			equal(t, "at the next start", len(feed(t, open(t, file))), c.next)
		})
	}
}

func TestACopyThatLandsDuringATransactionIsNoticed(t *testing.T) {
	file := newSQLite(t)
	a := open(t, file)
	backup := must(os.ReadFile(backUp(t, a)))(t)
	err := a.write(t.Context(), nil, func(tx *transaction) error {
		tx.setMeta("test", "lost")
		return os.WriteFile(file, backup, 0o600)
	})
	equal(t, "that write is refused", errors.Is(err, ErrDetached), true)
	equal(t, "and the next", errors.Is(a.Check(t.Context()), ErrDetached), true)
}

func TestAFileThatIsMovedBackIsUsedAgain(t *testing.T) {
	file := newSQLite(t)
	a := open(t, file)
	notify(t, a, "1 PAID")
	check(t, os.Rename(file, file+".away"))
	equal(t, "while it is away", errors.Is(a.Check(t.Context()), ErrDetached), true)
	check(t, os.Rename(file+".away", file))
	notify(t, a, "2 PAID")
	equal(t, "events", len(feed(t, a)), 2)
}

func TestNoInvoiceNumberReturnsAfterARestore(t *testing.T) {
	a := open(t, newSQLite(t))
	create(t, a, `"amount":5`)
	backup := backUp(t, a)
	var latest string
	for range 50 {
		latest = create(t, a, `"amount":5`).Invoice
	}
	restored := open(t, backup)
	if next := create(t, restored, `"amount":5`).Invoice; next <= latest {
		t.Errorf("invoice %s follows %s", next, latest)
	}
	notify(t, a, "1 PAID", "2 PAID")
	_, cursor, _ := a.Events(t.Context(), outbox.Filter{States: outbox.AllStates, Limit: 9})
	notify(t, restored, latest+" PAID")
	equal(t, "flagged", must(restored.Summary(t.Context()))(t).Concerns["forgotten"], 1)
	if _, _, err := restored.Events(t.Context(),
		outbox.Filter{States: outbox.AllStates, After: cursor, Limit: 9}); !errors.Is(err, ErrCursor) {
		t.Errorf("a cursor from beyond the end: %v", err)
	}
}
