package ledger

import (
	"context"
	"sync"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/sqlite"
)

// WriteHealth is what this process has seen of its own writes.
type WriteHealth struct {
	// FailedAt and Err belong to the latest batch that could not be stored. A later success does not clear them.
	FailedAt time.Time
	Err      error
	// Failing says that no batch has been stored since then.
	Failing bool
}

// writeLog keeps the WriteHealth, which the writer sets and others read.
type writeLog struct {
	mu         sync.Mutex
	health     WriteHealth
	compacting bool
	// compactedAt is when the latest compaction ended.
	compactedAt time.Time
}

func (w *writeLog) batchEnded(err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.health.Failing = err != nil
	if err != nil {
		w.health.FailedAt, w.health.Err = time.Now(), err
	}
}

func (w *writeLog) setCompacting(compacting bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.compacting, w.compactedAt = compacting, time.Now()
}

// CompactedWithin reports whether a compaction is running, or ended less than d ago. Writes wait for one, which is no fault.
func (l *Ledger) CompactedWithin(d time.Duration) bool {
	l.writes.mu.Lock()
	defer l.writes.mu.Unlock()
	return l.writes.compacting || time.Since(l.writes.compactedAt) < d
}

// WriteHealth answers from memory.
func (l *Ledger) WriteHealth() WriteHealth {
	l.writes.mu.Lock()
	defer l.writes.mu.Unlock()
	return l.writes.health
}

// Failing reports, without asking the database, whether there is reason to doubt the next write.
func (l *Ledger) Failing() bool {
	db, isFile := l.db.(*sqlite.Database)
	return l.WriteHealth().Failing || isFile && db.FileChanged()
}

// Check proves that the ledger takes a synced write.
func (l *Ledger) Check(ctx context.Context) error {
	return l.wholeLedger().write(ctx, nil, func(tx *transaction) error {
		tx.setTimeTally(tallyChecked)
		return nil
	})
}

// maxCompactionWait limits how much longer a write waits because of a compaction.
const maxCompactionWait = 2 * time.Minute

// WithTimeout is like context.WithTimeout, but the time is extended while the ledger is being
// compacted. A buyer's checkout should wait for that and not fail.
func (l *Ledger) WithTimeout(parent context.Context, timeout time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(parent)
	start := time.Now()
	timer := time.AfterFunc(timeout, func() {
		for ctx.Err() == nil && l.CompactedWithin(timeout) && time.Since(start) < maxCompactionWait {
			time.Sleep(100 * time.Millisecond)
		}
		cancel(context.DeadlineExceeded)
	})
	return ctx, func() {
		timer.Stop()
		cancel(nil)
	}
}
