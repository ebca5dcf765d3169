// Package ledger owns what is stored: payments, their history and the outbox of
// events, in SQLite or PostgreSQL behind one API.
//
// All writes take turns, in a cluster too, and return only once they are synced.
// So each rule is checked against the latest state, and events get their ids in
// the order in which they become visible.
package ledger

import (
	"context"
	"crypto/sha256"
	"database/sql"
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

// dialect is all that differs between the two databases.
type dialect struct {
	// begin starts a transaction that is synced when it commits.
	begin string
	// lock reads the format's version and, if begin did not, shuts out other writers.
	lock string
	// migrating shuts out other nodes while there may be no table to lock.
	migrating string
	schema    *strings.Replacer
	rebind    func(query string) string
	// replan, if set, makes the database plan its prepared statements afresh.
	replan string
	// create, if set, makes what the writer is about to connect to.
	create func() error
	// timeout bounds one statement when the database is across a network.
	timeout time.Duration
	// passing reports a fault that may end without a change of configuration.
	passing func(error) bool
}

// Ledger is one database, which any number of merchants may share.
type Ledger struct {
	dialect
	path            string // of the SQLite file
	writes, reads   *sql.DB
	jobs            chan *job
	closing, closed chan struct{}
	closeOnce       sync.Once
	migrated        atomic.Bool
	now             func() time.Time

	// These belong to the writer's goroutine.
	conn        *connection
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
func Open(ctx context.Context, database string) (*Ledger, error) {
	l := &Ledger{
		jobs: make(chan *job, maxBatch), closing: make(chan struct{}), closed: make(chan struct{}),
		now: time.Now, watchers: map[chan struct{}]int64{},
	}
	open := l.openSQLite
	if IsPostgres(database) {
		open = l.openPostgres
	}
	if err := open(database); err != nil {
		return nil, err
	}
	l.writes.SetMaxOpenConns(1)
	l.reads.SetMaxOpenConns(8)
	l.reads.SetConnMaxIdleTime(time.Minute)
	go l.runWriter()
	if err := l.ready(ctx); err != nil && (errors.Is(err, errNewer) || ctx.Err() == nil && !l.passing(err)) {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Close lets the write in progress finish and refuses the rest.
func (l *Ledger) Close() error {
	l.closeOnce.Do(func() { close(l.closing) })
	<-l.closed
	return errors.Join(l.reads.Close(), l.writes.Close())
}

// ready makes sure that the tables exist before they are read.
func (l *Ledger) ready(ctx context.Context) error {
	if l.migrated.Load() {
		return nil
	}
	return l.write(ctx, func(*tx) error { return nil })
}

// Check proves that the ledger takes a synced write.
func (l *Ledger) Check(ctx context.Context) error {
	return l.write(ctx, func(t *tx) error {
		t.mark(0, tallyChecked)
		return nil
	})
}

// Account is one merchant's part of a ledger. It sees no other merchant's rows.
type Account struct {
	*Ledger
	Merchant payment.Merchant
	id       int64
}

// Account returns a merchant's part. Its id is derived, not stored, so that it
// is known while the database is away.
func (l *Ledger) Account(m payment.Merchant) *Account {
	sum := sha256.Sum256([]byte(m.String()))
	return &Account{l, m, int64(binary.BigEndian.Uint64(sum[:]) >> 1)}
}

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

func (l *Ledger) wake(merchants map[int64]bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for c, merchant := range l.watchers {
		if merchants[merchant] {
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
func (l *Ledger) read(ctx context.Context, scan func(*sql.Rows) error, query string, args ...any) error {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	return l.stream(ctx, scan, query, args...)
}

// stream is read with no time limit.
func (l *Ledger) stream(ctx context.Context, scan func(*sql.Rows) error, query string, args ...any) error {
	if err := l.ready(ctx); err != nil {
		return err
	}
	rows, err := l.reads.QueryContext(ctx, l.rebind(query), args...)
	if err != nil {
		return err
	}
	return eachRow(rows, scan)
}

func eachRow(rows *sql.Rows, scan func(*sql.Rows) error) error {
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

func into(dest ...any) func(*sql.Rows) error {
	return func(rows *sql.Rows) error { return rows.Scan(dest...) }
}

func millis(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMilli()
}

func instant(ms int64) time.Time {
	if ms == 0 {
		return time.Time{}
	}
	return time.UnixMilli(ms)
}

func flag(b bool) int64 {
	if b {
		return 1
	}
	return 0
}
