package ledger

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/ledger/migrations"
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

// BackupInto is like Backup, but writes straight into an empty file.
func (l *Ledger) BackupInto(ctx context.Context, path string) error {
	db, isFile := l.db.(*sqlite.Database)
	if !isFile {
		return ErrNotSQLite
	}
	if err := l.ready(ctx); err != nil {
		return err
	}
	return db.CopyTo(ctx, path)
}

// CheckBackup reads the whole of a backup, and returns an error unless this release could open it.
func CheckBackup(ctx context.Context, path string) error {
	format, err := sqlite.CheckFile(ctx, path)
	if err == nil && format > Format {
		return fmt.Errorf("it has format %d: %w", format, migrations.ErrNewer)
	}
	return err
}

// InUse reports whether a process has a SQLite ledger open.
func InUse(ctx context.Context, path string) bool { return sqlite.InUse(ctx, path) }

// onSQLiteWriter runs a function on the writer's connection, between two batches.
func (l *Ledger) onSQLiteWriter(ctx context.Context, use func(*sqlite.Writer) error) error {
	return l.submit(ctx, &job{maintain: func(w database.Writer) error { return use(w.(*sqlite.Writer)) }})
}
