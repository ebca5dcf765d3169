package ledger

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

var sqliteDialect = dialect{
	begin:  "BEGIN IMMEDIATE",
	lock:   "SELECT version FROM epay_format",
	schema: strings.NewReplacer("{{id}}", "INTEGER PRIMARY KEY", "{{clustered}}", " WITHOUT ROWID"),
	rebind: func(query string) string { return query },
	passing: func(err error) bool {
		code := sqliteCode(err)
		return code == sqlite3.SQLITE_FULL || code == sqlite3.SQLITE_IOERR || code == sqlite3.SQLITE_BUSY || errors.Is(err, syscall.ENOSPC)
	},
}

func sqliteCode(err error) int {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		return e.Code() & 0xff
	}
	return 0
}

func sqliteDB(path string, pragmas ...string) (*sql.DB, error) {
	if path = filepath.ToSlash(path); !strings.HasPrefix(path, "/") {
		path = "/" + path // a Windows drive
	}
	u := url.URL{Scheme: "file", Path: path, RawQuery: url.Values{"_pragma": pragmas}.Encode()}
	return sql.Open("sqlite", u.String())
}

func (l *Ledger) openSQLite(path string) (err error) {
	l.dialect = sqliteDialect
	if l.path, err = filepath.Abs(path); err != nil {
		return err
	}
	// On a full disk even the folder may have to wait, so the writer tries again.
	l.create = func() error { return createPrivate(l.path) }
	if err := l.create(); err != nil && !errors.Is(err, syscall.ENOSPC) {
		return err
	}
	// As durable as fsync and quicker, and what SQLite's own builds use. Where it
	// is not available, fsync stays.
	_, _ = sqlite.Fdatasync(true)
	// FULL syncs the log at every commit. fullfsync makes that true on macOS too.
	l.writes, err = sqliteDB(l.path, "busy_timeout(5000)", "journal_mode(WAL)", "synchronous(FULL)", "fullfsync(1)",
		"cache_size(-8192)", "wal_autocheckpoint(4096)", "journal_size_limit(33554432)", "temp_store(MEMORY)")
	if err != nil {
		return err
	}
	l.reads, err = sqliteDB(l.path, "busy_timeout(5000)", "query_only(1)", "cache_size(-1024)")
	return err
}

// createPrivate leaves a file that only its owner can read; SQLite gives its log
// the same mode. An existing file is never opened, since closing it would drop
// the locks that this process holds on it.
func createPrivate(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err == nil {
		return f.Close()
	}
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	for _, name := range []string{path, path + "-wal", path + "-shm"} {
		info, err := os.Stat(name)
		switch {
		case err != nil:
		case info.IsDir():
			return fmt.Errorf("%s is a directory: name a file, such as %s", name, filepath.Join(name, "ledger.db"))
		case info.Mode().IsRegular() && info.Mode().Perm()&0o077 != 0:
			if err := os.Chmod(name, 0o600); err != nil {
				return fmt.Errorf("make the ledger private: %w", err)
			}
		}
	}
	return nil
}

// ErrNotSQLite refuses to back up PostgreSQL, which has tools of its own.
var ErrNotSQLite = errors.New("the ledger is in PostgreSQL: back it up with pg_dump")

// Backup writes a consistent copy of a live SQLite ledger, every merchant's
// rows included. It needs room for the copy beside the ledger.
func (l *Ledger) Backup(ctx context.Context, w io.Writer) error {
	if l.path == "" {
		return ErrNotSQLite
	}
	copied, err := os.CreateTemp(filepath.Dir(l.path), ".backup-*")
	if err != nil {
		return err
	}
	defer func() {
		_ = copied.Close()
		_ = os.Remove(copied.Name())
	}()
	db, err := sqliteDB(l.path, "busy_timeout(5000)")
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, "VACUUM INTO ?", copied.Name())
	if err := errors.Join(err, db.Close()); err != nil {
		return fmt.Errorf("copy the ledger: %w", err)
	}
	_, err = io.Copy(w, copied)
	return err
}
