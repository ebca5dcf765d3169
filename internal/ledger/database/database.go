// Package database owns the interface between the ledger and a database. Packages sqlite and
// postgres implement it. SQL is written once, with ? for each value.
package database

import (
	"context"
	"errors"
)

// Database is an open SQLite file or PostgreSQL database.
type Database interface {
	// Read calls scan for each row of a query on the latest committed state.
	Read(ctx context.Context, scan Scanner, query string, args ...any) error
	// Connect opens the writer's connection, and migrates the tables if they are of an older format.
	Connect() (Writer, error)
	// IsTemporary reports whether an error may go away by itself, so that Caddy should start anyway.
	IsTemporary(error) bool
	Close() error
}

// Writer is the one connection that writes. Only one goroutine may use it.
// On PostgreSQL, each call is one round trip.
type Writer interface {
	// Begin starts a transaction, locks out other writers, checks the format and runs the statements.
	Begin(...Statement) error
	Run(...Statement) error
	// Commit runs the statements, and returns when the transaction is synced to disk.
	Commit(...Statement) error
	// Rollback ends any open transaction after an error. It reports whether the connection can be used again.
	Rollback(cause error) bool
	Close()
}

var (
	// ErrRejected marks an error that was caused by what a transaction held, such as a
	// broken constraint. The database works, and nothing of the transaction was stored.
	ErrRejected = errors.New("a write was refused")
	// ErrStale marks an error that a new connection may not have.
	ErrStale = errors.New("the connection to the database failed")
)

// Row is one row of a query's result.
type Row interface{ Scan(dest ...any) error }

// Scanner is called for each row of a result.
type Scanner func(Row) error

// Into returns a Scanner that reads a row's columns into variables.
func Into(dest ...any) Scanner {
	return func(r Row) error { return r.Scan(dest...) }
}
