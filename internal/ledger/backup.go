package ledger

import (
	"context"
	"errors"
	"io"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/ledger/sqlite"
)

// ErrNotSQLite refuses to back up PostgreSQL, which has tools of its own.
var ErrNotSQLite = errors.New("the ledger is in PostgreSQL: back it up with pg_dump")

// Backup writes a consistent copy of a live SQLite ledger, with every merchant's rows.
// It needs room for the copy beside the ledger. It also saves a ledger
// whose file has been deleted, as long as this process has it open.
func (l *Ledger) Backup(ctx context.Context, w io.Writer) error {
	db, isFile := l.db.(*sqlite.Database)
	if !isFile {
		return ErrNotSQLite
	}
	return db.Backup(ctx, w, func(use func(*sqlite.Writer) error) error { return l.onSQLiteWriter(ctx, use) })
}

// onSQLiteWriter runs a function on the writer's connection, between two batches.
func (l *Ledger) onSQLiteWriter(ctx context.Context, use func(*sqlite.Writer) error) error {
	return l.submit(ctx, &job{maintain: func(w database.Writer) error { return use(w.(*sqlite.Writer)) }})
}
