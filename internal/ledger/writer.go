package ledger

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const (
	// maxBatch is the weight at which a batch takes no more jobs.
	maxBatch = 512
	// smallBatch is about the weight that costs as much as its commit.
	smallBatch = 24
	// chunk bounds the rows that one job of a long task touches, so that others get their turn in between.
	chunk = 500
)

// job is one caller's write. Both of its functions may run more than once, as a
// batch is started over when a neighbour spoils it.
type job struct {
	account *Account
	// load, if set, names what decide needs.
	load func(*scope)
	// decide calls the rules, and does no I/O. Its error is the caller's alone.
	decide func(*scope) error
	// rows is about how many it touches, if more than one.
	rows int
	// alone, in place of all the above, has the connection to itself, outside any transaction.
	alone func(connection) error

	ctx     context.Context
	err     error
	flagged []payment.Flag
	done    chan struct{}
}

// submit runs a job in the next batch and returns once that is synced. After an
// error, the job may still be running: what it assigns must not be read.
func (l *Ledger) submit(ctx context.Context, j *job) error {
	j.ctx, j.done = ctx, make(chan struct{})
	select {
	case l.jobs <- j:
	case <-l.closing:
		return ErrClosed
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case <-j.done:
	case <-l.closed:
	case <-ctx.Done():
		go func() { _ = l.conclude(j) }()
		return ctx.Err()
	}
	return l.conclude(j)
}

// conclude waits for a job's answer and tells of its flags, which the writer has no time for.
func (l *Ledger) conclude(j *job) error {
	select {
	case <-j.done:
	case <-l.closed:
		select {
		case <-j.done: // it was in the last batch
		default:
			return ErrClosed
		}
	}
	for _, f := range j.flagged {
		if j.account.OnFlag != nil {
			j.account.OnFlag(f)
		}
	}
	return j.err
}

func (a *Account) write(ctx context.Context, load func(*scope), decide func(*scope) error) error {
	return a.submit(ctx, &job{account: a, load: load, decide: decide})
}

// result is write for a job with a result.
func result[T any](ctx context.Context, a *Account, load func(*scope), decide func(*scope) (T, error)) (T, error) {
	var value, zero T
	err := a.write(ctx, load, func(s *scope) (err error) {
		value, err = decide(s)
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
			l.runJobs(l.gather(first))
		}
	}
}

// gather takes the jobs that are waiting. For a small batch it yields, so that requests that are about
// to ask can join. A larger one goes at once, and is stored while the next requests are being read.
func (l *Ledger) gather(first *job) []*job {
	jobs, weight := []*job{first}, max(1, first.rows)
	for weight < maxBatch {
		if len(l.jobs) == 0 && weight < smallBatch {
			runtime.Gosched()
		}
		if len(l.jobs) == 0 {
			break
		}
		j := <-l.jobs
		jobs, weight = append(jobs, j), weight+max(1, j.rows)
	}
	return jobs
}

func (l *Ledger) runJobs(jobs []*job) {
	var together, alone []*job
	for _, j := range jobs {
		switch {
		case j.ctx.Err() != nil:
			j.finish(j.ctx.Err())
		case j.alone != nil:
			alone = append(alone, j)
		default:
			together = append(together, j)
		}
	}
	if len(together) > 0 {
		l.runBatch(together)
	}
	for _, j := range alone {
		j.finish(l.onConnection(j.alone))
	}
}

// runBatch commits the jobs together. If one of them spoils that, it halves the
// batch until that one fails alone.
func (l *Ledger) runBatch(jobs []*job) {
	err := l.transact(jobs)
	if errors.Is(err, errBadJob) && len(jobs) > 1 {
		for half := range slices.Chunk(jobs, (len(jobs)+1)/2) {
			l.runBatch(half)
		}
		return
	}
	l.failing.Store(err != nil)
	for _, j := range jobs {
		j.finish(err)
	}
}

// transact is the write path: load, decide, store.
func (l *Ledger) transact(jobs []*job) error {
	var b *batch
	load := func(conn connection) error {
		b = newBatch(l.workspace, jobs)
		return b.load(conn)
	}
	wasConnected := l.conn != nil
	err := l.onConnection(load)
	if wasConnected && errors.Is(err, errStale) {
		err = l.onConnection(load)
	}
	if err != nil {
		return err
	}
	err = l.onConnection(func(conn connection) error {
		b.decide(l.now())
		return b.store(conn)
	})
	if err != nil {
		return err
	}
	l.migrated.Store(true)
	for merchant := range b.due {
		l.wake(merchant)
	}
	return nil
}

// errStale marks a fault that a new connection may not have.
var errStale = errors.New("the connection to the database failed")

// onConnection connects if need be, and leaves no transaction open after a fault.
// A panic becomes a fault too, since it would end the whole web server.
func (l *Ledger) onConnection(use func(connection) error) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%w: panic in the ledger: %v", errBadJob, r)
		}
		if err != nil && l.conn != nil && !l.conn.abandon(err) {
			l.disconnect()
		}
	}()
	if l.conn == nil {
		if l.conn, err = l.db.connect(); err != nil {
			return err
		}
	}
	return use(l.conn)
}

func (l *Ledger) disconnect() {
	if l.conn != nil {
		l.conn.close()
		l.conn = nil
	}
}

// finish ends a job with its batch's fault or, if there was none, with its own answer.
func (j *job) finish(fault error) {
	if fault != nil {
		j.err, j.flagged = fault, nil
	}
	close(j.done)
}
