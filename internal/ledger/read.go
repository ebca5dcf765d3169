package ledger

import (
	"context"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
)

const (
	// readTimeout limits a read, so that a database that hangs counts as unreachable.
	readTimeout = 10 * time.Second
	// Long reads, such as exports, are limited in number so that buyers always find a free
	// connection. They are limited in time because SQLite's log grows until they end.
	maxLongReads    = 2
	longReadTimeout = 30 * time.Minute
)

// read calls scan for each row of a query on the latest committed state.
func (l *Ledger) read(ctx context.Context, scan database.Scanner, query string, args ...any) error {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	if err := l.ready(ctx); err != nil {
		return err
	}
	return l.db.Read(ctx, scan, query, args...)
}

// stream is read for a query that may take minutes. Its scan must not call stream.
func (l *Ledger) stream(ctx context.Context, scan database.Scanner, query string, args ...any) error {
	ctx, cancel := context.WithTimeout(ctx, longReadTimeout)
	defer cancel()
	select {
	case l.longReads <- struct{}{}:
		defer func() { <-l.longReads }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if err := l.ready(ctx); err != nil {
		return err
	}
	return l.db.Read(ctx, scan, query, args...)
}

// column reads a query that has one column.
func column[T any](ctx context.Context, l *Ledger, query string, args ...any) (values []T, err error) {
	err = l.read(ctx, func(from database.Row) error {
		var value T
		err := from.Scan(&value)
		values = append(values, value)
		return err
	}, query, args...)
	return values, err
}
