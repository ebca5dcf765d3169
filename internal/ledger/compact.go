package ledger

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/sqlite"
)

// SQLite's secure_delete blanks a row where it is. Old copies of it can remain in unused parts of the
// file and in the write-ahead log. Compaction removes them. All writes wait while it runs.

// MaxAutomaticCompaction is the size of the largest SQLite ledger that is compacted after an erasure.
const MaxAutomaticCompaction = 256 << 20

var (
	// ErrLogInUse says that erased text has left the tables, but may still be in SQLite's write-ahead log.
	ErrLogInUse = sqlite.ErrLogInUse
	// ErrNeedsCompaction says that erased text has left the tables, but the ledger is too large to be compacted by itself.
	ErrNeedsCompaction = fmt.Errorf("the text is erased, but old copies of it may remain in unused parts of the ledger's file. "+
		"The file is larger than %d MiB, so run 'caddy epay compact' at a quiet time: payments wait while it runs",
		MaxAutomaticCompaction>>20)
)

// Compact rewrites a SQLite ledger of any size, so that no erased text remains in its files.
// It needs free disk space of twice the ledger's size. For PostgreSQL it returns ErrNotSQLite.
func (l *Ledger) Compact(ctx context.Context) error {
	if _, isFile := l.db.(*sqlite.Database); !isFile {
		return ErrNotSQLite
	}
	return l.compact(ctx, math.MaxInt64)
}

// compactAfterErasure compacts a SQLite ledger, unless it is too large.
func (l *Ledger) compactAfterErasure(ctx context.Context) error {
	if _, isFile := l.db.(*sqlite.Database); !isFile {
		return nil
	}
	return l.compact(ctx, l.erasure.maxCompaction)
}

func (l *Ledger) compact(ctx context.Context, maxSize int64) error {
	erasure, err := l.wholeLedger().Meta(ctx, metaNeedsCompaction)
	if err != nil {
		return err
	}
	if err := l.db.(*sqlite.Database).RemoveAbandonedBackups(); err != nil {
		return err
	}
	var tooLarge bool
	err = l.onSQLiteWriter(ctx, func(w *sqlite.Writer) error {
		size, err := w.Size()
		tooLarge = size > maxSize
		if err != nil || tooLarge {
			return err
		}
		l.writes.setCompacting(true)
		defer l.writes.setCompacting(false)
		if err := w.Vacuum(); err != nil {
			return err
		}
		_ = w.Checkpoint() // emptyLog tries again, and reports any error
		return nil
	})
	if err != nil {
		return err
	}
	if err := l.emptyLog(ctx); err != nil {
		return err
	}
	if tooLarge {
		return ErrNeedsCompaction
	}
	_, err = l.wholeLedger().SwapMeta(ctx, metaNeedsCompaction, erasure, "")
	return err
}

// emptyLog tries for five seconds, because the write-ahead log can be emptied only while nobody reads from it.
func (l *Ledger) emptyLog(ctx context.Context) error {
	for range 50 {
		err := l.onSQLiteWriter(ctx, (*sqlite.Writer).Checkpoint)
		if !errors.Is(err, ErrLogInUse) {
			return err
		}
		time.Sleep(100 * time.Millisecond)
	}
	return ErrLogInUse
}
