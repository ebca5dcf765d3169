package ledger

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
)

const (
	// maxBatch is the number of rows at which a batch takes no more jobs.
	maxBatch = 512
	// smallBatch is about the number of rows that take as long as a commit.
	smallBatch = 24
)

// runWriter is the only goroutine that writes. It commits all the waiting jobs together, so
// one sync to disk serves many callers, and a caller who is alone waits for nobody.
func (l *Ledger) runWriter() {
	defer close(l.writerStopped)
	defer l.disconnect()
	for {
		select {
		case <-l.stopping:
			return
		case first := <-l.jobs:
			l.runJobs(l.takeWaitingJobs(first))
		}
	}
}

func (l *Ledger) takeWaitingJobs(first *job) []*job {
	jobs, rows := []*job{first}, max(1, first.rows)
	for rows < maxBatch {
		if len(l.jobs) == 0 && rows < smallBatch {
			runtime.Gosched() // lets requests that are about to write join this batch
		}
		if len(l.jobs) == 0 {
			break
		}
		j := <-l.jobs
		jobs = append(jobs, j)
		rows += max(1, j.rows)
	}
	return jobs
}

func (l *Ledger) runJobs(jobs []*job) {
	var ordinary, maintenance []*job
	for _, j := range jobs {
		switch {
		case j.ctx.Err() != nil:
			j.finish(context.Cause(j.ctx))
		case j.maintain != nil:
			maintenance = append(maintenance, j)
		default:
			ordinary = append(ordinary, j)
		}
	}
	if len(ordinary) > 0 {
		l.runBatch(ordinary)
	}
	for _, j := range maintenance {
		j.finish(l.withWriter(j.maintain))
	}
}

// runBatch commits the jobs together. If one of them makes that fail, it splits
// the batch in halves until that job fails alone.
func (l *Ledger) runBatch(jobs []*job) {
	err := l.transact(jobs)
	if errors.Is(err, database.ErrRejected) && len(jobs) > 1 {
		for half := range slices.Chunk(jobs, (len(jobs)+1)/2) {
			l.runBatch(half)
		}
		return
	}
	l.writes.batchEnded(err)
	for _, j := range jobs {
		j.finish(err)
	}
}

// transact is the write path: load, decide, store.
func (l *Ledger) transact(jobs []*job) error {
	var b *batch
	load := func(w database.Writer) error {
		b = newBatch(jobs)
		return b.load(w)
	}
	wasConnected := l.writer != nil
	err := l.withWriter(load)
	if wasConnected && errors.Is(err, database.ErrStale) {
		err = l.withWriter(load) // on a new connection
	}
	if err != nil {
		return err
	}
	err = l.withWriter(func(w database.Writer) error {
		b.decide(l.now())
		return b.store(w)
	})
	if err != nil {
		return err
	}
	l.migrated.Store(true)
	l.alarms.set(b.dueTimes)
	l.watches.signal(b.changed)
	return nil
}

// withWriter connects if needed, and leaves no transaction open after an error.
// A panic becomes an error too, because it would otherwise end the whole web server.
func (l *Ledger) withWriter(use func(database.Writer) error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: panic in the ledger: %v", database.ErrRejected, cause)
		}
		if err == nil || l.writer == nil {
			return
		}
		usable := l.writer.Rollback(err)
		if !usable {
			l.disconnect()
		}
	}()
	if l.writer == nil {
		l.writer, err = l.db.Connect()
		if err != nil {
			return err
		}
	}
	return use(l.writer)
}

func (l *Ledger) disconnect() {
	if l.writer != nil {
		l.writer.Close()
		l.writer = nil
	}
}
