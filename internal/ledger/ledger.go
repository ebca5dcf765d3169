// Package ledger owns what is stored: payments, their history and their events, in SQLite or
// PostgreSQL. It decides nothing. For each write it loads the rows that are needed, calls the
// rules in packages payment and outbox, and stores the result.
//
// Writes take turns, also across the nodes of a cluster, and each returns only when it is synced
// to disk. So every rule sees the latest state, and events get their ids in the order of their commits.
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

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/ledger/migrations"
	"github.com/caddy-epay/caddy-epay/internal/ledger/postgres"
	"github.com/caddy-epay/caddy-epay/internal/ledger/sqlite"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

var (
	// ErrNotFound says that the merchant has no such payment or event.
	ErrNotFound = errors.New("not found")
	// ErrClosed is returned after Close.
	ErrClosed = errors.New("the ledger is closed")
	// ErrDetached says that a SQLite ledger's file was deleted, moved or replaced.
	ErrDetached = sqlite.ErrDetached
	// ErrRefused says that PostgreSQL answers, but that the URL or its user's rights are wrong.
	ErrRefused = postgres.ErrRefused
)

// Format is the ledger format that this release writes.
const Format = migrations.Format

// Ledger is one database, which any number of merchants may share.
type Ledger struct {
	db  database.Database
	now func() time.Time
	// migrated says that the tables are known to exist.
	migrated atomic.Bool
	// longReads has a token for each running read that has no short time limit.
	longReads chan struct{}

	jobs chan *job
	// writer and lastInvoice are used only by the goroutine that runs the jobs.
	writer      database.Writer
	lastInvoice int64
	writes      writeLog

	alarms  *alarmSet
	watches *watchSet
	erasure *erasureState
	// heartbeatSent holds the ids of the merchants for which this process has sent a heartbeat.
	heartbeatSent sync.Map

	// stop tells the background goroutines to end. writerStopped is closed when the writer has.
	stop          context.CancelFunc
	stopping      <-chan struct{}
	writerStopped chan struct{}
	background    sync.WaitGroup
	closeOnce     sync.Once
}

// IsPostgres reports whether a database setting is a URL rather than a file.
func IsPostgres(place string) bool {
	scheme, _, ok := strings.Cut(place, "://")
	return ok && (strings.EqualFold(scheme, "postgres") || strings.EqualFold(scheme, "postgresql"))
}

// CheckPostgresURL reports whether a URL can be read. It connects to nothing.
func CheckPostgresURL(url string) error { return postgres.CheckURL(url) }

// DescribePostgres names the place that a URL leads to, without its user or password.
func DescribePostgres(url string) string { return postgres.Describe(url) }

// Open opens a ledger, and creates or migrates it if needed. A database that is unreachable
// or full is not an error here, because each later call tries it again.
func Open(ctx context.Context, place string) (*Ledger, error) {
	db, err := openDatabase(place)
	if err != nil {
		return nil, err
	}
	running, stop := context.WithCancel(context.Background())
	l := &Ledger{
		db: db, now: time.Now, longReads: make(chan struct{}, maxLongReads), jobs: make(chan *job, maxBatch),
		alarms: newAlarmSet(), watches: newWatchSet(), erasure: newErasureState(),
		stop: stop, stopping: running.Done(), writerStopped: make(chan struct{}),
	}
	l.background.Go(l.runWriter)
	l.background.Go(func() { l.pollAlarms(running) })
	l.background.Go(func() { l.pollWatches(running) })

	err = l.ready(ctx)
	mayRecover := !errors.Is(err, migrations.ErrNewer) && (ctx.Err() != nil || db.IsTemporary(err))
	if err != nil && !mayRecover {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func openDatabase(place string) (database.Database, error) {
	if IsPostgres(place) {
		return postgres.Open(place)
	}
	return sqlite.Open(place)
}

// Close lets the running write finish and refuses the rest.
func (l *Ledger) Close() (err error) {
	l.closeOnce.Do(func() {
		l.stop()
		l.background.Wait()
		err = l.db.Close()
	})
	return err
}

// ready makes sure that the tables exist before they are read.
func (l *Ledger) ready(ctx context.Context) error {
	if l.migrated.Load() {
		return nil
	}
	return l.wholeLedger().write(ctx, nil, func(*transaction) error { return nil })
}

// Account is one merchant's part of a ledger. It sees no other merchant's rows.
type Account struct {
	*Ledger
	Merchant payment.Merchant
	Relaying payment.Relaying
	// NoShop says that events are only kept for the feed, except those that are relayed.
	NoShop bool
	// OnFlag, if set, is called for each new concern after it is stored, even if the caller has stopped waiting.
	// A crash can lose the call, but not the concern.
	OnFlag func(payment.Flag)

	id int64
	// former says that no node serves this merchant any more.
	former bool
}

// Account returns a merchant's part. Its id is computed from the merchant's name, so
// it is known while the database is unreachable.
func (l *Ledger) Account(m payment.Merchant) *Account {
	return &Account{Ledger: l, Merchant: m, id: merchantID(m)}
}

func merchantID(m payment.Merchant) int64 {
	sum := sha256.Sum256([]byte(m.String()))
	return int64(binary.BigEndian.Uint64(sum[:]) >> 1)
}

// wholeLedger is the account with id 0, which holds what belongs to no merchant.
func (l *Ledger) wholeLedger() *Account { return &Account{Ledger: l} }
