package ledger

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"
)

// A transaction takes no more writes once it has this many, or is this old.
const (
	maxBatch     = 512
	maxGathering = 20 * time.Millisecond
)

// job is one caller's write. It may run more than once, as a transaction is
// started over when a neighbour spoils it. An error that it returns is its own
// refusal, and must come before it has changed anything.
type job struct {
	ctx  context.Context
	run  func(*tx) error
	err  error
	done chan struct{}
}

// write runs fn in the next transaction and returns once that is synced. After
// an error, fn may still be running: what it assigns must not be read.
func (l *Ledger) write(ctx context.Context, fn func(*tx) error) error {
	j := &job{ctx: ctx, run: fn, done: make(chan struct{})}
	select {
	case l.jobs <- j:
	case <-l.closing:
		return ErrClosed
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case <-j.done:
		return j.err
	case <-l.closed:
		return ErrClosed
	case <-ctx.Done():
		return ctx.Err()
	}
}

// result is write for a function with a result.
func result[T any](ctx context.Context, l *Ledger, fn func(*tx) (T, error)) (T, error) {
	var value, zero T
	err := l.write(ctx, func(t *tx) (err error) {
		value, err = fn(t)
		return err
	})
	if err != nil {
		return zero, err
	}
	return value, nil
}

// runWriter commits together whatever is waiting, so that one sync serves many
// callers and a lone caller waits for nobody.
func (l *Ledger) runWriter() {
	defer close(l.closed)
	defer l.disconnect()
	for {
		select {
		case <-l.closing:
			return
		case first := <-l.jobs:
			l.runBatch([]*job{first})
		}
	}
}

// takeMore adds the jobs that have come since the transaction began. If there
// are none, yielding lets requests that are about to ask join in: a commit costs
// as much as some twenty notifications.
func (l *Ledger) takeMore(batch []*job) []*job {
	if len(l.jobs) == 0 {
		runtime.Gosched()
	}
	for len(l.jobs) > 0 && len(batch) < maxBatch {
		batch = append(batch, <-l.jobs)
	}
	return batch
}

func (l *Ledger) runBatch(batch []*job) {
	for len(batch) > 0 {
		var culprit int
		var err error
		batch, culprit, err = l.transact(batch)
		if err != nil {
			l.disconnect()
		}
		if culprit < 0 {
			for _, j := range batch {
				j.finish(err)
			}
			return
		}
		batch[culprit].finish(err)
		batch = slices.Delete(batch, culprit, culprit+1)
	}
}

func (j *job) finish(err error) {
	if err != nil {
		j.err = err
	}
	close(j.done)
}

// transact commits the batch with the jobs that join it, or nothing. culprit is
// the job that failed in a way that its neighbours need not share, or -1.
func (l *Ledger) transact(batch []*job) (joined []*job, culprit int, err error) {
	wasConnected := l.conn != nil
	t := l.beginTx()
	if t.err != nil && wasConnected && l.timeout > 0 {
		// The server may have closed the connection while it was idle.
		l.disconnect()
		t = l.beginTx()
	}
	if t.err != nil {
		return l.takeMore(batch), -1, t.err
	}
	for i := 0; i < len(batch); i++ {
		j := batch[i]
		if j.err = j.ctx.Err(); j.err == nil {
			j.err = t.run(j.run)
		}
		if t.err != nil {
			return batch, i, t.err
		}
		if i == len(batch)-1 && l.now().Sub(t.now) < maxGathering {
			batch = l.takeMore(batch)
		}
	}
	t.flushTallies()
	if t.script("COMMIT"); t.err != nil {
		return batch, -1, t.err
	}
	l.migrated.Store(true)
	if len(t.due) > 0 {
		l.wake(t.due)
	}
	return batch, -1, nil
}

func (l *Ledger) beginTx() *tx {
	t := &tx{ids: map[string]int64{}, tallies: map[tally]int64{}, marks: map[tally]bool{}, due: map[int64]bool{}}
	if l.conn == nil {
		l.conn, t.err = connect(l.writes, &l.dialect)
	}
	t.conn = l.conn
	t.script(l.begin)
	if !l.migrated.Load() {
		l.migrate(t)
	}
	// Checked every time: a newer node may have migrated the ledger under us.
	version := 0
	t.query(into(&version), l.lock)
	t.fail(checkFormat(version))
	t.now = l.now()
	return t
}

// disconnect drops the connection, and with it any open transaction.
func (l *Ledger) disconnect() {
	if l.conn != nil {
		l.conn.close()
		l.conn = nil
	}
}

// run turns a panic into a failed write, since it would end the whole web server.
func (t *tx) run(fn func(*tx) error) error {
	defer func() {
		if r := recover(); r != nil {
			t.fail(fmt.Errorf("panic in the ledger: %v", r))
		}
	}()
	return fn(t)
}
