package ledger

import (
	"context"
	"errors"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// chunkSize limits the rows that one job of a long task touches, so that other jobs get their turn in between.
const chunkSize = 500

// job is one caller's write. Its functions may run more than once, because a
// batch starts again if another of its jobs makes it fail.
type job struct {
	account *Account
	// load, if set, names the rows that decide needs.
	load func(*transaction)
	// decide calls the rules, and does no I/O. Its error goes to the caller and does not fail the batch.
	decide func(*transaction) error
	// rows is about how many rows it touches, if more than one.
	rows int
	// newInvoices is how many payments its rules may add with a number of ours.
	newInvoices int
	// maintain, if set, runs in place of load and decide. It has the connection to itself, outside any transaction.
	maintain func(database.Writer) error

	ctx     context.Context
	err     error
	flagged []payment.Flag
	done    chan struct{}
}

// errInvoiceTaken says that another node, or a shop, has used a number that was reserved for a job.
var errInvoiceTaken = errors.New("the invoice number is taken")

// submit runs a job in the next batch, and returns when that is synced to disk. After
// an error the job may still be running, so the caller must not read what the job assigns.
func (l *Ledger) submit(ctx context.Context, j *job) error {
	for {
		err := l.submitOnce(ctx, j)
		if !errors.Is(err, errInvoiceTaken) {
			return err
		}
	}
}

func (l *Ledger) submitOnce(ctx context.Context, j *job) error {
	j.ctx, j.done = ctx, make(chan struct{})
	select {
	case l.jobs <- j:
	case <-l.stopping:
		return ErrClosed
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	select {
	case <-j.done:
	case <-l.writerStopped:
	case <-ctx.Done():
		go func() { _ = l.awaitResult(j) }() // the job may still be stored, and its flags must be reported
		return context.Cause(ctx)
	}
	return l.awaitResult(j)
}

// awaitResult waits for a job to end. Flags are reported here so that logging does not slow the writer.
func (l *Ledger) awaitResult(j *job) error {
	select {
	case <-j.done:
	case <-l.writerStopped:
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

// finish ends a job. If its batch failed, that error replaces the job's own result.
func (j *job) finish(batchErr error) {
	if batchErr != nil {
		j.err, j.flagged = batchErr, nil
	}
	close(j.done)
}

func (a *Account) write(ctx context.Context, load func(*transaction), decide func(*transaction) error) error {
	return a.submit(ctx, &job{account: a, load: load, decide: decide})
}

// writeAndReturn runs a job whose decide function has a result.
func writeAndReturn[T any](ctx context.Context, j *job, decide func(*transaction) (T, error)) (T, error) {
	var result, zero T
	j.decide = func(tx *transaction) (err error) {
		result, err = decide(tx)
		return err
	}
	if err := j.account.submit(ctx, j); err != nil {
		return zero, err
	}
	return result, nil
}
