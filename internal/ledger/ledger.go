// Package ledger owns what is stored: payments, their history and the outbox of
// events, in SQLite or PostgreSQL behind one API. It decides nothing: for a batch
// of writes it loads what they touch, calls the rules in package payment, and stores the result.
//
// Batches take turns, in a cluster too, and a write returns only once it is synced.
// So each rule is checked against the latest state, and events get their ids in
// the order in which they become visible.
package ledger

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

var (
	// ErrNotFound says that the merchant has no such payment or event.
	ErrNotFound = errors.New("not found")
	// ErrClosed is returned after Close.
	ErrClosed = errors.New("the ledger is closed")
)

// Ledger is one database, which any number of merchants may share.
type Ledger struct {
	db              database
	jobs            chan *job
	closing, closed chan struct{}
	closeOnce       sync.Once
	migrated        atomic.Bool
	// failing says that the latest batch could not be stored.
	failing atomic.Bool
	now     func() time.Time
	// beaten holds the ids of the merchants for which this process has shown that it is up.
	beaten sync.Map

	// These belong to the writer's goroutine.
	conn        connection
	workspace   *workspace
	lastInvoice int64

	mu       sync.Mutex
	watchers map[chan struct{}]int64
}

// IsPostgres reports whether a database setting is a URL rather than a file.
func IsPostgres(database string) bool {
	scheme, _, ok := strings.Cut(database, "://")
	return ok && (strings.EqualFold(scheme, "postgres") || strings.EqualFold(scheme, "postgresql"))
}

// Open opens a ledger, creating or migrating it as needed. A database that is
// away or full is no error here: each call tries again until it is back.
func Open(ctx context.Context, place string) (*Ledger, error) {
	open := openSQLite
	if IsPostgres(place) {
		open = openPostgres
	}
	db, err := open(place)
	if err != nil {
		return nil, err
	}
	l := &Ledger{
		db: db, jobs: make(chan *job, maxBatch), closing: make(chan struct{}), closed: make(chan struct{}),
		now: time.Now, workspace: newWorkspace(), watchers: map[chan struct{}]int64{},
	}
	go l.runWriter()
	if err := l.ready(ctx); err != nil && (errors.Is(err, errNewer) || ctx.Err() == nil && !db.passing(err)) {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Close lets the write in progress finish and refuses the rest.
func (l *Ledger) Close() (err error) {
	l.closeOnce.Do(func() {
		close(l.closing)
		<-l.closed
		err = l.db.close()
	})
	return err
}

// ready makes sure that the tables exist before they are read.
func (l *Ledger) ready(ctx context.Context) error {
	if l.migrated.Load() {
		return nil
	}
	return l.submit(ctx, &job{account: l.whole(), decide: func(*scope) error { return nil }})
}

// Check proves that the ledger takes a synced write.
func (l *Ledger) Check(ctx context.Context) error {
	return l.whole().write(ctx, nil, func(s *scope) error {
		s.mark(tallyChecked)
		return nil
	})
}

// Failing reports, without asking the database, whether there is reason to doubt the next write.
func (l *Ledger) Failing() bool {
	db, isFile := l.db.(*sqliteDatabase)
	return l.failing.Load() || isFile && db.file.changed()
}

// Account is one merchant's part of a ledger. It sees no other merchant's rows.
type Account struct {
	*Ledger
	Merchant payment.Merchant
	Relaying payment.Relaying
	// NoShop says that events are only kept for the feed, except those that are relayed.
	NoShop bool
	// OnFlag, if set, is told of each new concern once it is stored, even if the caller has left.
	// A crash in between loses the call, but not the concern.
	OnFlag func(payment.Flag)

	id int64
}

// Account returns a merchant's part. Its id is derived, not stored, so that it
// is known while the database is away.
func (l *Ledger) Account(m payment.Merchant) *Account {
	return &Account{Ledger: l, Merchant: m, id: merchantID(m)}
}

func merchantID(m payment.Merchant) int64 {
	sum := sha256.Sum256([]byte(m.String()))
	return int64(binary.BigEndian.Uint64(sum[:]) >> 1)
}

// whole is the part that belongs to no merchant.
func (l *Ledger) whole() *Account { return &Account{Ledger: l} }

// Watch signals whenever this process has made one of the account's events due.
func (a *Account) Watch() (due <-chan struct{}, stop func()) {
	c := make(chan struct{}, 1)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.watchers[c] = a.id
	return c, func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.watchers, c)
	}
}

func (l *Ledger) wake(merchant int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for c, watched := range l.watchers {
		if watched == merchant {
			select {
			case c <- struct{}{}:
			default:
			}
		}
	}
}

// readTimeout bounds a read, so that a database that hangs counts as away.
const readTimeout = 10 * time.Second

// read calls scan for each row of a query on the latest committed state.
func (l *Ledger) read(ctx context.Context, scan scanner, query string, args ...any) error {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	return l.stream(ctx, scan, query, args...)
}

// stream is read with no time limit.
func (l *Ledger) stream(ctx context.Context, scan scanner, query string, args ...any) error {
	if err := l.ready(ctx); err != nil {
		return err
	}
	return l.db.read(ctx, scan, query, args...)
}

// column reads a query of one column.
func column[T any](ctx context.Context, l *Ledger, query string, args ...any) (values []T, err error) {
	err = l.read(ctx, func(r row) error {
		values = append(values, *new(T))
		return r.Scan(&values[len(values)-1])
	}, query, args...)
	return values, err
}
