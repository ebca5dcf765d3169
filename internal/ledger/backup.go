package ledger

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// ErrNotSQLite refuses to back up PostgreSQL, which has tools of its own.
var ErrNotSQLite = errors.New("the ledger is in PostgreSQL: back it up with pg_dump")

// Backup writes a consistent copy of a live SQLite ledger, every merchant's rows
// included. It needs room for the copy beside the ledger. It also saves a ledger
// whose file has been deleted, as long as this process has it open.
func (l *Ledger) Backup(ctx context.Context, w io.Writer) error {
	db, isFile := l.db.(*sqliteDatabase)
	if !isFile {
		return ErrNotSQLite
	}
	if db.file.overwritten.Load() {
		return ErrDetached
	}
	folder, detached := filepath.Dir(db.file.path), db.file.detached.Load() || db.file.moved()
	if detached {
		folder = os.TempDir() // its own may be gone too
	}
	copied, err := os.CreateTemp(folder, ".backup-*")
	if err != nil {
		return err
	}
	defer func() {
		_ = copied.Close()
		_ = os.Remove(copied.Name())
	}()
	if detached {
		err = l.onSQLite(ctx, func(c *sqliteConnection) error {
			return c.run(once(nil, "VACUUM INTO ?", copied.Name()))
		})
	} else {
		err = db.read(ctx, nil, "VACUUM INTO ?", copied.Name())
	}
	if err != nil {
		return fmt.Errorf("copy the ledger: %w", err)
	}
	_, err = io.Copy(w, copied)
	return err
}
