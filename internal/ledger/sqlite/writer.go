package sqlite

import (
	"errors"
	"io/fs"
	"net/url"
	"os"
	"strings"
	"time"

	codes "modernc.org/sqlite/lib"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/ledger/migrations"
)

var dialect = strings.NewReplacer("{{id}}", "INTEGER PRIMARY KEY", "{{clustered}}", " WITHOUT ROWID",
	"{{name_format_row}}", "")

// synchronous = FULL syncs the write-ahead log at every commit. fullfsync makes that true on macOS too.
const writerPragmas = `PRAGMA busy_timeout = 5000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = 1;
	PRAGMA cache_size = -8192; PRAGMA wal_autocheckpoint = 4096; PRAGMA journal_size_limit = 33554432;
	PRAGMA temp_store = MEMORY; PRAGMA secure_delete = ON`

// Writer is the one connection that writes to the file.
type Writer struct {
	db   *Database
	conn *connection
	// readOnly is a second connection that does nothing but stay open. Close says why.
	readOnly *connection
	// log is the write-ahead log to which conn commits.
	log           fs.FileInfo
	inTransaction bool
}

// Connect opens the writer's connection and migrates the tables.
func (db *Database) Connect() (database.Writer, error) {
	if db.file.moved() {
		return nil, ErrDetached
	}
	if err := errors.Join(createPrivate(db.file.path), db.file.remember()); err != nil {
		return nil, err
	}
	conn, err := connect(db.file.path, url.Values{"mode": {"rw"}})
	if err != nil {
		return nil, err
	}
	w := &Writer{db: db, conn: conn}
	if err := errors.Join(w.setUp(), db.file.check()); err != nil {
		w.closeReadOnly()
		conn.close()
		return nil, err
	}
	return w, nil
}

func (w *Writer) setUp() (err error) {
	if err := w.configure(); err != nil {
		return err
	}
	if err := w.migrate(); err != nil {
		return err
	}
	w.log, err = os.Stat(w.db.file.path + "-wal")
	if err != nil {
		return err
	}
	w.readOnly, err = connect(w.db.file.path, url.Values{"mode": {"ro"}, "_pragma": {"busy_timeout(5000)"}})
	if err != nil {
		return err
	}
	// A connection takes its shared lock on the file at its first read.
	return w.readOnly.queryRow("SELECT version FROM epay_format", new(int))
}

func (w *Writer) configure() error {
	// When several processes start together, all but one find the file busy for a moment.
	err := w.conn.exec(writerPragmas)
	for tries := 0; errorCode(err) == codes.SQLITE_BUSY && tries < 5; tries++ {
		time.Sleep(20 * time.Millisecond)
		err = w.conn.exec(writerPragmas)
	}
	if err != nil {
		return err
	}
	// With full auto-vacuum the file would shrink at any time, which looks like an older copy put over it.
	const fullAutoVacuum = 1
	var autoVacuum int
	if err := w.conn.queryRow("PRAGMA auto_vacuum", &autoVacuum); err != nil || autoVacuum != fullAutoVacuum {
		return err
	}
	return w.conn.exec("PRAGMA auto_vacuum = INCREMENTAL")
}

func (w *Writer) migrate() error {
	if err := w.conn.exec("BEGIN IMMEDIATE"); err != nil {
		return err
	}
	var hasTables bool
	if err := w.conn.queryRow("SELECT count(*) > 0 FROM sqlite_schema WHERE name = 'epay_format'", &hasTables); err != nil {
		return err
	}
	format := 0
	if hasTables {
		if err := w.conn.queryRow("SELECT version FROM epay_format", &format); err != nil {
			return err
		}
	}
	if format >= migrations.Format {
		return errors.Join(migrations.RefuseNewer(format), w.conn.exec("COMMIT"))
	}
	script, err := migrations.Script(format, dialect)
	if err != nil {
		return err
	}
	return w.conn.exec(script + "COMMIT")
}

// checkAttached returns ErrDetached if a commit would not be found at the next start.
func (w *Writer) checkAttached() error {
	file := &w.db.file
	err := file.check()
	if err == nil && !isAt(file.path+"-wal", w.log) {
		err = ErrDetached
	}
	wasDetached := file.detached.Swap(err != nil)
	if err != nil && !wasDetached && !file.overwritten.Load() {
		// This completes the file wherever it is now, and leaves no log that could damage a new file of its name.
		_ = w.Checkpoint()
	}
	return err
}

// Begin starts a transaction, checks the format and runs the statements.
func (w *Writer) Begin(statements ...database.Statement) error {
	if err := w.checkAttached(); err != nil {
		return err
	}
	var format int
	w.inTransaction = true
	err := w.Run(database.NewQuery(nil, "BEGIN IMMEDIATE"),
		database.NewQuery(database.Into(&format), "SELECT version FROM epay_format"))
	if err != nil {
		return err
	}
	if err := migrations.RequireCurrent(format); err != nil {
		return err
	}
	return w.Run(statements...)
}

// Run runs the statements in order.
func (w *Writer) Run(statements ...database.Statement) error {
	for _, statement := range statements {
		if err := w.conn.run(statement); err != nil {
			return err
		}
	}
	return nil
}

// Commit runs the statements, and returns when the transaction is synced to disk.
func (w *Writer) Commit(statements ...database.Statement) error {
	if err := w.Run(statements...); err != nil {
		return err
	}
	if err := w.Run(database.NewQuery(nil, "COMMIT")); err != nil {
		return err
	}
	w.inTransaction = false
	return w.checkAttached()
}

// Rollback keeps the connection to a detached file, because it may be the only way left to read that file.
func (w *Writer) Rollback(cause error) bool {
	if w.inTransaction {
		w.inTransaction = false
		// After some errors SQLite has rolled back by itself, and answers SQLITE_ERROR here.
		err := w.conn.exec("ROLLBACK")
		if err != nil && errorCode(err) != codes.SQLITE_ERROR {
			return false
		}
	}
	return errors.Is(cause, ErrDetached) || errors.Is(cause, database.ErrRejected) || errors.Is(cause, ErrLogInUse) ||
		w.db.file.detached.Load()
}

// Close closes the connection. The last connection to close copies the write-ahead log into the
// file, unless it is read-only. So the writer normally goes last. If the file has been
// overwritten, the log must not go into it, and the read-only connection goes last.
func (w *Writer) Close() {
	_ = w.checkAttached()
	w.db.readers.SetMaxIdleConns(0)
	if !w.db.file.overwritten.Load() {
		w.closeReadOnly()
	}
	w.conn.close()
	w.closeReadOnly()
	w.db.readers.SetMaxIdleConns(maxReaders)
	_ = w.db.file.check()
}

func (w *Writer) closeReadOnly() {
	if w.readOnly != nil {
		w.readOnly.close()
		w.readOnly = nil
	}
}
