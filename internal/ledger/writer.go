package ledger

import (
	"context"
	"fmt"
	"slices"
)

// maxBatch bounds how many writes share a commit.
const maxBatch = 512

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

// runWriter commits together whatever arrived during the previous commit, so
// that one sync serves many callers and a lone caller waits for nobody.
func (l *Ledger) runWriter() {
	defer close(l.closed)
	defer l.disconnect()
	for {
		select {
		case <-l.closing:
			return
		case first := <-l.jobs:
			batch := []*job{first}
			for len(l.jobs) > 0 && len(batch) < maxBatch {
				batch = append(batch, <-l.jobs)
			}
			l.runBatch(batch)
		}
	}
}

func (l *Ledger) runBatch(batch []*job) {
	for len(batch) > 0 {
		culprit, err := l.transact(batch)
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

// transact commits the batch, or nothing. culprit is the job that failed in a
// way that its neighbours need not share, or -1.
func (l *Ledger) transact(batch []*job) (culprit int, err error) {
	wasConnected := l.conn != nil
	t := l.beginTx()
	if t.err != nil && wasConnected && l.timeout > 0 {
		// The server may have closed the connection while it was idle.
		l.disconnect()
		t = l.beginTx()
	}
	if t.err != nil {
		return -1, t.err
	}
	for i, j := range batch {
		if j.err = j.ctx.Err(); j.err != nil {
			continue
		}
		if j.err = t.run(j.run); t.err != nil {
			return i, t.err
		}
	}
	t.flushTallies()
	if t.script("COMMIT"); t.err != nil {
		return -1, t.err
	}
	l.migrated.Store(true)
	if len(t.due) > 0 {
		l.wake(t.due)
	}
	return -1, nil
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
