// Package sqlite owns the ledger's SQLite file: its connections, its backups, and
// noticing when someone deletes or replaces it.
package sqlite

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"net/url"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	modernc "modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
)

// maxReaders is how many connections read at once.
const maxReaders = 8

// Database is one SQLite file.
type Database struct {
	file    ledgerFile
	readers *sql.DB
}

// Open creates the file if it is missing. It makes no connection yet.
func Open(path string) (*Database, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// A full disk is no reason to refuse: the writer tries again.
	if err := createPrivate(path); err != nil && !errors.Is(err, syscall.ENOSPC) {
		return nil, err
	}
	db := &Database{file: ledgerFile{path: path}}
	db.readers = sql.OpenDB(readConnector{&db.file})
	db.readers.SetMaxOpenConns(maxReaders)
	db.readers.SetMaxIdleConns(maxReaders)
	db.readers.SetConnMaxIdleTime(time.Minute)
	// A file that cannot be removed now is reported at the next erasure.
	_ = db.RemoveAbandonedBackups()
	return db, nil
}

func fileURI(path string, options url.Values) string {
	path = filepath.ToSlash(path)
	if !strings.HasPrefix(path, "/") {
		path = "/" + path // a Windows drive
	}
	return (&url.URL{Scheme: "file", Path: path, RawQuery: options.Encode()}).String()
}

// errorCode is SQLite's primary result code for an error, or 0 if the error is not SQLite's.
func errorCode(err error) int {
	if e, ok := errors.AsType[*modernc.Error](err); ok {
		return e.Code() & 0xff
	}
	return 0
}

// readConnector refuses to open another file that has taken the ledger's name.
// SQLite would apply our write-ahead log to that file.
type readConnector struct{ file *ledgerFile }

func (readConnector) Driver() driver.Driver { return &modernc.Driver{} }

func (c readConnector) Connect(context.Context) (driver.Conn, error) {
	if c.file.moved() {
		return nil, ErrDetached
	}
	options := url.Values{"mode": {"ro"}, "_pragma": {"busy_timeout(5000)", "cache_size(-1024)"}}
	return c.Driver().Open(fileURI(c.file.path, options))
}

// Read calls scan for each row of a query on the latest committed state.
func (db *Database) Read(ctx context.Context, scan database.Scanner, query string, args ...any) error {
	if db.file.detached.Load() {
		return ErrDetached
	}
	rows, err := db.readers.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	return scanRows(rows, scan)
}

func scanRows(rows *sql.Rows, scan database.Scanner) error {
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// IsTemporary reports a full, failing or busy disk.
func (*Database) IsTemporary(err error) bool {
	code := errorCode(err)
	return code == codes.SQLITE_FULL || code == codes.SQLITE_IOERR || code == codes.SQLITE_BUSY ||
		errors.Is(err, syscall.ENOSPC)
}

// FileChanged reports, without reading it, whether the file differs from what the writer last saw.
func (db *Database) FileChanged() bool { return db.file.changed() }

// Close closes the readers. The writer is closed by its owner.
func (db *Database) Close() error { return db.readers.Close() }

// ErrInUse says that another process has the file open.
var ErrInUse = errors.New("the file is in use")

// OpenExclusive opens a file and locks out every other process until the result is closed.
func OpenExclusive(ctx context.Context, path string) (*sql.DB, error) {
	db, err := sql.Open("sqlite", fileURI(path, url.Values{"mode": {"rw"}, "_pragma": {"locking_mode(EXCLUSIVE)"}}))
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	_, err = db.ExecContext(ctx, "BEGIN EXCLUSIVE; COMMIT")
	if errorCode(err) == codes.SQLITE_BUSY {
		err = ErrInUse
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}
