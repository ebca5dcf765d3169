package postgres

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/ledger/migrations"
)

const roundTripTimeout = 15 * time.Second

var dialect = strings.NewReplacer("{{id}}", "BIGINT PRIMARY KEY", "{{clustered}}", "",
	"{{name_format_row}}", "ALTER TABLE epay_format REPLICA IDENTITY FULL;")

const (
	begin = "BEGIN ISOLATION LEVEL READ COMMITTED"
	// A commit waits for the server's disk and for any synchronous standby's, whatever the server is set to.
	waitForDisks = `SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') <> 'remote_apply'`
	// A node that freezes while it holds the lock is cut off after ten seconds. Each row is found
	// by an index, even if the planner's statistics say that the table is still small.
	writerSettings = `SELECT set_config('idle_in_transaction_session_timeout', '10s', true), set_config('lock_timeout', '11s', true),
		set_config('enable_seqscan', 'off', true), set_config('enable_hashjoin', 'off', true),
		set_config('enable_mergejoin', 'off', true), set_config('jit', 'off', true)`
	// A node that froze in the middle of a round trip does not count as idle, so the node that waits for it disconnects it.
	disconnectFrozenNode = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
		WHERE wait_event IN ('ClientRead', 'ClientWrite') AND xact_start < now() - interval '10s' AND pid IN (
			SELECT pid FROM pg_locks WHERE relation = 'epay_format'::regclass AND mode = 'RowShareLock' AND granted
			AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))`
)

// Writer is the one connection that writes.
type Writer struct{ conn *pgx.Conn }

func command(sql string) database.Statement { return database.NewQuery(nil, sql) }

// readFormat returns 0 if there is no ledger yet. Inside a transaction, it also selects
// the schema that holds the ledger, which need not be first in the search path.
func (w *Writer) readFormat() (format int, err error) {
	var schema string
	err = w.Run(database.NewQuery(database.Into(&schema), `SELECT set_config('search_path', relnamespace::regnamespace::text, true)
		FROM pg_class WHERE oid = to_regclass('epay_format')`))
	if err != nil || schema == "" {
		return 0, err
	}
	err = w.Run(database.NewQuery(database.Into(&format), "SELECT version FROM epay_format"))
	return format, errors.Join(err, migrations.RefuseNewer(format))
}

// migrate has no time limit, because a large ledger may need minutes.
func (w *Writer) migrate() error {
	format, err := w.readFormat()
	if err != nil || format == migrations.Format {
		return err
	}
	// The advisory lock keeps other nodes out while there may be no table to lock. Its number is "epay" in ASCII.
	err = w.Run(command(begin), command(waitForDisks), command("SELECT pg_advisory_xact_lock(1701863801)"),
		command("SET LOCAL statement_timeout = 0"))
	if err != nil {
		return err
	}
	format, err = w.readFormat()
	if err != nil {
		return err
	}
	if format == migrations.Format { // another node has migrated it meanwhile
		return w.Commit()
	}
	script, err := migrations.Script(format, dialect)
	if err != nil {
		return err
	}
	if format > 0 {
		script = "LOCK TABLE epay_format;\n" + script
	}
	_, err = w.conn.Exec(context.Background(), script+"COMMIT")
	return err
}

// Begin starts a transaction and runs the statements. The lock on the row of epay_format makes the nodes take turns.
func (w *Writer) Begin(statements ...database.Statement) error {
	format := migrations.Format
	opening := []database.Statement{
		command(begin), command(waitForDisks), command(writerSettings),
		database.NewQuery(database.Into(&format), "SELECT version FROM epay_format FOR UPDATE"),
	}
	err := w.Run(append(opening, statements...)...)
	// A wrong format comes first, because it may be why a later statement failed.
	if wrongFormat := migrations.RequireCurrent(format); wrongFormat != nil {
		return wrongFormat
	}
	const lockTimedOut = "55P03"
	if errorCode(err) == lockTimedOut {
		_ = w.Run(command("ROLLBACK"))
		_ = w.Run(command(disconnectFrozenNode))
	}
	if err != nil && !errors.Is(err, database.ErrRejected) && !pgconn.Timeout(err) {
		// The server may have closed the connection while it was idle, or become a standby.
		return fmt.Errorf("%w: %w", database.ErrStale, err)
	}
	return err
}

// Commit runs the statements, and returns when the transaction is synced to disk.
func (w *Writer) Commit(statements ...database.Statement) error {
	return w.Run(append(statements, command("COMMIT"))...)
}

// Run sends all the statements before it reads any answer.
func (w *Writer) Run(statements ...database.Statement) error {
	if len(statements) == 0 {
		return nil
	}
	var pipeline pgx.Batch
	for _, statement := range statements {
		query := toQuery(statement)
		pipeline.Queue(query.SQL, query.Args...).Query(func(rows pgx.Rows) error {
			return scanRows(rows, rejectUnreadable(query.Scan))
		})
	}
	ctx, cancel := context.WithTimeout(context.Background(), roundTripTimeout)
	defer cancel()
	err := w.conn.SendBatch(ctx, &pipeline).Close()
	// These classes are bad data, a broken constraint, a value that is too large, and an error raised by a trigger.
	isOfClass := func(class string) bool { return strings.HasPrefix(errorCode(err), class) }
	if slices.ContainsFunc([]string{"22", "23", "54", "P0"}, isOfClass) {
		return fmt.Errorf("%w: %w", database.ErrRejected, err)
	}
	return explain(err)
}

// rejectUnreadable makes a row that cannot be read fail only the write that needs it.
func rejectUnreadable(scan database.Scanner) database.Scanner {
	if scan == nil {
		return nil
	}
	return func(row database.Row) error {
		if err := scan(row); err != nil {
			return fmt.Errorf("%w: %w", database.ErrRejected, err)
		}
		return nil
	}
}

// errorCode is the SQLSTATE of an error from the server, or "".
func errorCode(err error) string {
	if e, fromServer := errors.AsType[*pgconn.PgError](err); fromServer {
		return e.Code
	}
	return ""
}

// Rollback keeps the connection only if the database itself is known to work.
func (w *Writer) Rollback(cause error) bool {
	return errors.Is(cause, database.ErrRejected) && w.Run(command("ROLLBACK")) == nil
}

// Close closes the connection.
func (w *Writer) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = w.conn.Close(ctx)
}
