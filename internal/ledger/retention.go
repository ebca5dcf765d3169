package ledger

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// erasureState is shared by the accounts of one ledger that run RunErasure.
type erasureState struct {
	maxCompaction int64
	// turn is held by the one account that does the work for the whole ledger.
	turn chan struct{}
	// periods has the retention period of each such *Account. Zero means for ever.
	periods sync.Map
	// compactedAt is when the file was last compacted in the background.
	compactedAt atomic.Pointer[time.Time]
}

func newErasureState() *erasureState {
	return &erasureState{maxCompaction: MaxAutomaticCompaction, turn: make(chan struct{}, 1)}
}

// RunErasure erases payments that are older than a retention period, until ctx ends. A period of
// zero erases nothing. One account of each ledger also erases former merchants' payments.
func (a *Account) RunErasure(ctx context.Context, period time.Duration, report func(erased int, err error)) {
	a.erasure.periods.Store(a, period)
	defer a.erasure.periods.Delete(a)
	reportIfRunning := func(erased int, err error) {
		if ctx.Err() == nil {
			report(erased, err)
		}
	}
	var wholeLedger sync.WaitGroup
	defer wholeLedger.Wait()
	wholeLedger.Go(func() { a.runLedgerErasure(ctx, reportIfRunning) })

	var from int64
	repeat(ctx, 0, func() time.Duration {
		err := a.rememberRetention(ctx, period)
		erased := 0
		if err == nil && period > 0 {
			erased, from, err = a.EraseOld(ctx, period, from)
		}
		if err == nil && erased > 0 {
			err = a.compactAtMostDaily(ctx)
		}
		reportIfRunning(erased, err)
		if err != nil {
			return time.Minute
		}
		return time.Hour
	})
}

// repeat calls step after a first pause, and then after each pause that step returns, until ctx ends.
func repeat(ctx context.Context, pause time.Duration, step func() time.Duration) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
			pause = step()
		}
	}
}

// runLedgerErasure first waits a minute. By then every merchant that is served has sent a heartbeat.
func (l *Ledger) runLedgerErasure(ctx context.Context, report func(erased int, err error)) {
	select {
	case l.erasure.turn <- struct{}{}:
		defer func() { <-l.erasure.turn }()
	case <-ctx.Done():
		return
	}
	var formerErasedAt time.Time
	repeat(ctx, time.Minute, func() time.Duration {
		var erased int
		var err error
		if time.Since(formerErasedAt) >= 24*time.Hour {
			erased, err = l.eraseOldOfFormerMerchants(ctx)
			if err == nil {
				formerErasedAt = time.Now()
			}
		}
		// This also finishes a compaction that was interrupted, or that a long read kept from emptying the log.
		report(erased, errors.Join(err, l.compactAtMostDaily(ctx)))
		return 10 * time.Minute
	})
}

// compactAtMostDaily keeps retention, which may erase something every hour, from making payments wait every hour.
func (l *Ledger) compactAtMostDaily(ctx context.Context) error {
	if compacted := l.erasure.compactedAt.Load(); compacted != nil && time.Since(*compacted) < 24*time.Hour {
		return nil
	}
	needed, err := l.wholeLedger().Meta(ctx, metaNeedsCompaction)
	if err != nil || needed == "" {
		return err
	}
	err = l.compactAfterErasure(ctx)
	if !errors.Is(err, ErrLogInUse) && ctx.Err() == nil {
		l.erasure.compactedAt.Store(new(time.Now()))
	}
	return err
}

// rememberRetention stores the period, which still applies when the merchant is no longer served.
func (a *Account) rememberRetention(ctx context.Context, period time.Duration) error {
	value := ""
	if period > 0 {
		value = period.String()
	}
	stored, err := a.Meta(ctx, metaRetention)
	if err == nil && stored != value {
		_, err = a.SwapMeta(ctx, metaRetention, stored, value)
	}
	return err
}

// EraseOld erases the payments that ended more than a period ago, and returns how many. It
// looks at the payments after the id from, and returns the id from which to look next time.
func (a *Account) EraseOld(ctx context.Context, period time.Duration, from int64) (erased int, next int64, err error) {
	var last int64
	if err := a.read(ctx, database.Into(&last), "SELECT coalesce(max(id), 0) FROM epay_payments"); err != nil {
		return 0, from, err
	}
	cutoff := a.now().Add(-period)
	next = from
	for ; from < last; from += chunkSize {
		chunk, err := a.findOld(ctx, from, cutoff)
		if err != nil {
			return erased, next, err
		}
		if chunk.unerased > 0 && chunk.young == chunk.unerased {
			break // later payments are younger still
		}
		done, err := a.erase(ctx, chunk.old, "retention")
		count := len(slices.DeleteFunc(done, func(e Erasure) bool { return e.Refusal != nil }))
		erased += count
		if err != nil {
			return erased, next, err
		}
		if next == from && count == chunk.unerased {
			next = min(from+chunkSize, last) // nothing is left before this id
		}
	}
	return erased, next, nil
}

// unerasedChunk describes the unerased payments in a range of ids.
type unerasedChunk struct {
	// unerased counts them all, and young those that were created after the cutoff.
	unerased, young int
	// old are those that ended before the cutoff.
	old []*record
}

func (a *Account) findOld(ctx context.Context, from int64, cutoff time.Time) (chunk unerasedChunk, err error) {
	// A payment ends with its latest event, or if it has none, at its deadline.
	// The + 0 makes the database go by the range of ids.
	const query = "SELECT " + paymentColumns + `, coalesce((SELECT max(e.created_at) FROM epay_events e
			WHERE e.series = epay_payments.series AND e.payment = epay_payments.id), expires_at)
		FROM epay_payments WHERE id > ? AND id <= ? AND merchant + 0 = ? AND erased = 0 ORDER BY id`
	var endedAt int64
	reader := a.reader(&endedAt)
	err = a.read(ctx, func(row database.Row) error {
		r, err := reader.read(row)
		chunk.unerased++
		hasEnded := r.Status != payment.Pending || a.former
		if r.CreatedAt.After(cutoff) {
			chunk.young++
		} else if hasEnded && endedAt <= millis(cutoff) {
			chunk.old = append(chunk.old, r)
		}
		return err
	}, query, from, from+chunkSize, a.id)
	return chunk, err
}
