package ledger

import (
	"context"
	"errors"
	"time"
)

// database is all that differs between SQLite and PostgreSQL. SQL is written once,
// with ? for each value, and every value is an int64 or a string.
type database interface {
	// read calls scan for each row of a query on the latest committed state.
	read(ctx context.Context, scan scanner, query string, args ...any) error
	// connect opens the writer's connection, with the tables brought up to Format.
	connect() (connection, error)
	// passing reports a fault that should not keep Caddy from starting.
	passing(error) bool
	close() error
}

// connection belongs to the writer's goroutine. Each call is one round trip.
type connection interface {
	// begin starts a transaction, shuts out other writers, checks the format and runs the statements.
	begin(...*statement) error
	run(...*statement) error
	// commit runs the statements and returns once the transaction is synced.
	commit(...*statement) error
	// abandon drops any open transaction, and reports whether the connection is still of use.
	abandon(cause error) bool
	close()
}

// errBadJob marks a fault that lies in what a transaction held, not in the
// database's state, and after which nothing of it was stored.
var errBadJob = errors.New("a write was refused")

type row interface{ Scan(dest ...any) error }

type scanner func(row) error

func into(dest ...any) scanner { return func(r row) error { return r.Scan(dest...) } }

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
