package ledger

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// maxReaders is how many connections read at once.
const maxReaders = 8

var sqliteSchema = strings.NewReplacer("{{id}}", "INTEGER PRIMARY KEY", "{{clustered}}", " WITHOUT ROWID",
	"{{name_format_row}}", "")

// FULL syncs the log at every commit. fullfsync makes that true on macOS too.
const writerPragmas = `PRAGMA busy_timeout = 5000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = 1;
	PRAGMA cache_size = -8192; PRAGMA wal_autocheckpoint = 4096; PRAGMA journal_size_limit = 33554432;
	PRAGMA temp_store = MEMORY; PRAGMA secure_delete = ON`

type sqliteDatabase struct {
	file    ledgerFile
	readers *sql.DB
}

func sqliteURI(path, query string) string {
	if path = filepath.ToSlash(path); !strings.HasPrefix(path, "/") {
		path = "/" + path // a Windows drive
	}
	return (&url.URL{Scheme: "file", Path: path, RawQuery: query}).String()
}

func sqliteDB(path string, pragmas ...string) (*sql.DB, error) {
	return sql.Open("sqlite", sqliteURI(path, url.Values{"mode": {"rw"}, "_pragma": pragmas}.Encode()))
}

func sqliteCode(err error) int {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		return e.Code() & 0xff
	}
	if e, ok := errors.AsType[*nativeError](err); ok {
		return e.code
	}
	return 0
}

func openSQLite(path string) (database, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// On a full disk even the folder may have to wait, so the writer tries again.
	if err := createPrivate(path); err != nil && !errors.Is(err, syscall.ENOSPC) {
		return nil, err
	}
	// As durable as fsync and quicker, and what SQLite's own builds use. Where it
	// is not available, fsync stays.
	_, _ = sqlite.Fdatasync(true)
	db := &sqliteDatabase{file: ledgerFile{path: path}}
	db.readers = sql.OpenDB(readConnector{&db.file})
	db.readers.SetMaxOpenConns(maxReaders)
	db.readers.SetMaxIdleConns(maxReaders)
	db.readers.SetConnMaxIdleTime(time.Minute)
	return db, nil
}

// readConnector never opens a file that has taken the ledger's place, to which SQLite would apply our log.
type readConnector struct{ file *ledgerFile }

func (readConnector) Driver() driver.Driver { return &sqlite.Driver{} }

func (c readConnector) Connect(context.Context) (driver.Conn, error) {
	if c.file.moved() {
		return nil, ErrDetached
	}
	options := url.Values{"mode": {"ro"}, "_pragma": {"busy_timeout(5000)", "cache_size(-1024)"}}
	return c.Driver().Open(sqliteURI(c.file.path, options.Encode()))
}

func (db *sqliteDatabase) read(ctx context.Context, scan scanner, query string, args ...any) error {
	if db.file.detached.Load() {
		return ErrDetached
	}
	rows, err := db.readers.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

func (db *sqliteDatabase) passing(err error) bool {
	code := sqliteCode(err)
	return code == sqlite3.SQLITE_FULL || code == sqlite3.SQLITE_IOERR || code == sqlite3.SQLITE_BUSY ||
		errors.Is(err, syscall.ENOSPC)
}

func (db *sqliteDatabase) close() error { return db.readers.Close() }

func (db *sqliteDatabase) connect() (connection, error) {
	if db.file.moved() {
		return nil, ErrDetached
	}
	if err := errors.Join(createPrivate(db.file.path), db.file.remember()); err != nil {
		return nil, err
	}
	conn, err := openNative(sqliteURI(db.file.path, ""))
	if err != nil {
		return nil, err
	}
	conn.reserveMemory()
	c := &sqliteConnection{native: conn, db: db}
	if err = c.migrate(); err == nil {
		c.log, err = os.Stat(db.file.path + "-wal")
	}
	if err = errors.Join(err, db.file.check()); err != nil {
		conn.close()
		return nil, err
	}
	return c, nil
}

type sqliteConnection struct {
	*native
	db *sqliteDatabase
	// log is the file that this connection commits to.
	log fs.FileInfo
}

func (c *sqliteConnection) migrate() error {
	// Of several processes that start together, all but one find the file busy for a moment.
	err := c.script(writerPragmas)
	for tries := 0; sqliteCode(err) == sqlite3.SQLITE_BUSY && tries < 5; tries++ {
		time.Sleep(20 * time.Millisecond)
		err = c.script(writerPragmas)
	}
	if err != nil {
		return err
	}
	var exists, version int
	err = c.run(once(nil, "BEGIN IMMEDIATE"),
		once(into(&exists), "SELECT count(*) FROM sqlite_schema WHERE name = 'epay_format'"))
	if err == nil && exists > 0 {
		err = c.run(once(into(&version), "SELECT version FROM epay_format"))
	}
	script := ""
	if err == nil && version < Format {
		script, err = upgrade(version, sqliteSchema)
	}
	if err = errors.Join(err, checkFormat(version)); err != nil {
		return err
	}
	return c.script(script + "COMMIT")
}

// attached checks that a commit would be found at the next start.
func (c *sqliteConnection) attached() error {
	file := &c.db.file
	err := file.check()
	if log, errLog := os.Stat(file.path + "-wal"); err == nil && (errLog != nil || !os.SameFile(log, c.log)) {
		err = ErrDetached
	}
	if was := file.detached.Swap(err != nil); err != nil && !was && !file.overwritten.Load() {
		// This makes the file whole wherever it now is, and leaves no log to spoil its successor.
		_ = c.emptyLog()
		_ = file.check()
	}
	return err
}

func (c *sqliteConnection) begin(statements ...*statement) error {
	if err := c.attached(); err != nil {
		return err
	}
	if err := c.run(once(nil, "BEGIN IMMEDIATE"), requireFormat("SELECT version FROM epay_format")); err != nil {
		return err
	}
	return c.run(statements...)
}

func (c *sqliteConnection) commit(statements ...*statement) error {
	if err := c.run(statements...); err != nil {
		return err
	}
	if err := c.joiningFrames(func() error { return c.run(once(nil, "COMMIT")) }); err != nil {
		return err
	}
	return c.attached()
}

// ErrLogInUse says that erased text is out of the tables, but may still be in SQLite's log.
var ErrLogInUse = errors.New("the text is erased, but a long read keeps it in the ledger's log for now: " +
	"that is tried again by itself")

// emptyLog moves the log into the file. It does not wait long for readers, as writes wait for it.
func (c *sqliteConnection) emptyLog() error {
	var busy int
	err := errors.Join(c.script("PRAGMA busy_timeout = 20"),
		c.run(once(into(&busy), "PRAGMA wal_checkpoint(TRUNCATE)")), c.script("PRAGMA busy_timeout = 5000"))
	if _ = c.db.file.check(); err == nil && busy != 0 {
		return ErrLogInUse
	}
	return err
}

// abandon keeps the connection to a detached file, which may be all that is left of it.
func (c *sqliteConnection) abandon(cause error) bool {
	if c.inTransaction() && c.script("ROLLBACK") != nil {
		return false
	}
	return errors.Is(cause, ErrDetached) || errors.Is(cause, errBadJob) || errors.Is(cause, ErrLogInUse) ||
		c.db.file.detached.Load()
}

// close lets the readers go first, so that this connection is the last and folds the log into the file.
func (c *sqliteConnection) close() {
	if _ = c.attached(); c.db.file.overwritten.Load() {
		c.keepLogOnClose() // it must not go into a file that is not ours
	}
	c.db.readers.SetMaxIdleConns(0)
	c.native.close()
	c.db.readers.SetMaxIdleConns(maxReaders)
	_ = c.db.file.check()
}
