package ledger

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// tripTimeout bounds one round trip.
const tripTimeout = 15 * time.Second

var postgresSchema = strings.NewReplacer("{{id}}", "BIGINT PRIMARY KEY", "{{clustered}}", "",
	"{{name_format_row}}", "ALTER TABLE epay_format REPLICA IDENTITY FULL;")

const (
	beginPostgres = "BEGIN ISOLATION LEVEL READ COMMITTED"
	// A commit waits for the server's disk and for any synchronous standby's, whatever the server is set to.
	waitForDisks = `SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') <> 'remote_apply'`
	// A node that freezes while it holds the lock is cut off after ten seconds. Each row is found
	// by an index, whatever the planner believes of a table that has grown since it last looked.
	writerSettings = `SELECT set_config('idle_in_transaction_session_timeout', '10s', true), set_config('lock_timeout', '11s', true),
		set_config('enable_seqscan', 'off', true), set_config('enable_hashjoin', 'off', true),
		set_config('enable_mergejoin', 'off', true), set_config('jit', 'off', true)`
	// One that froze in the middle of a round trip is not idle, so the node that waits for it ends it.
	evictFrozen = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
		WHERE wait_event IN ('ClientRead', 'ClientWrite') AND xact_start < now() - interval '10s' AND pid IN (
			SELECT pid FROM pg_locks WHERE relation = 'epay_format'::regclass AND mode = 'RowShareLock' AND granted
			AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))`
)

type postgresConnection struct{ conn *pgx.Conn }

// migrate works in the schema that has the ledger, wherever that is in the search path.
// It has no time limit, as a large ledger takes what it takes.
func (c *postgresConnection) migrate() error {
	const findLedger = `SELECT set_config('search_path', relnamespace::regnamespace::text, true)
		FROM pg_class WHERE oid = to_regclass('epay_format')`
	var schema string
	var version int
	readVersion := func(first ...*statement) error {
		err := c.run(append(first, once(into(&schema), findLedger))...)
		if err == nil && schema != "" {
			err = c.run(once(into(&version), "SELECT version FROM epay_format"))
		}
		return errors.Join(err, checkFormat(version))
	}
	if err := readVersion(); err != nil || version == Format {
		return err
	}
	// The lock's number is "epay" in ASCII. It shuts out other nodes while there may be no table to lock.
	err := readVersion(once(nil, beginPostgres), once(nil, waitForDisks),
		once(nil, "SELECT pg_advisory_xact_lock(1701863801)"),
		once(nil, "SET LOCAL statement_timeout = 0"))
	script := ""
	if err == nil && version < Format {
		if script, err = upgrade(version, postgresSchema); version > 0 {
			script = "LOCK TABLE epay_format;\n" + script
		}
	}
	if err == nil {
		_, err = c.conn.Exec(context.Background(), script+"COMMIT")
	}
	return err
}

func (c *postgresConnection) begin(statements ...*statement) error {
	err := c.run(append([]*statement{
		once(nil, beginPostgres), once(nil, waitForDisks), once(nil, writerSettings),
		requireFormat("SELECT version FROM epay_format FOR UPDATE"),
	}, statements...)...)
	const lockTimedOut = "55P03"
	if e, said := errors.AsType[*pgconn.PgError](err); said && e.Code == lockTimedOut {
		_ = c.run(once(nil, "ROLLBACK"))
		_ = c.run(once(nil, evictFrozen))
	}
	if err != nil && !errors.Is(err, errBadJob) && !errors.Is(err, errNewer) && !pgconn.Timeout(err) {
		// The server may have closed the connection while it was idle, or become a standby.
		return fmt.Errorf("%w: %w", errStale, err)
	}
	return err
}

func (c *postgresConnection) commit(statements ...*statement) error {
	return c.run(append(statements, once(nil, "COMMIT"))...)
}

// run sends all the statements before it reads any answer.
func (c *postgresConnection) run(statements ...*statement) error {
	if len(statements) == 0 {
		return nil
	}
	var pipeline pgx.Batch
	for _, s := range statements {
		sql, args := setBased(s)
		pipeline.Queue(sql, args...).Query(func(rows pgx.Rows) error {
			if s.scan == nil {
				return scanRows(rows, nil)
			}
			return scanRows(rows, func(r row) error {
				if err := s.scan(r); err != nil {
					return blameRow(err)
				}
				return nil
			})
		})
	}
	ctx, cancel := context.WithTimeout(context.Background(), tripTimeout)
	defer cancel()
	err := c.conn.SendBatch(ctx, &pipeline).Close()
	// These classes are bad data, a broken constraint, a value too large and an error raised by a trigger.
	if e, said := errors.AsType[*pgconn.PgError](err); said &&
		slices.Contains([]string{"22", "23", "54", "P0"}, e.Code[:2]) {
		return fmt.Errorf("%w: %w", errBadJob, err)
	}
	return explain(err)
}

// setBased rewrites a statement to run once for all of its sets of values, which it takes as arrays.
func setBased(s *statement) (sql string, args []any) {
	if s.sets == 1 {
		for _, v := range s.values {
			if v.kind == numberValue {
				args = append(args, v.number)
			} else {
				args = append(args, v.text)
			}
		}
		return replacePlaceholders(s.sql, "$"), args
	}
	var arrays, names []string
	for i := range s.width() {
		kind := "text"
		if s.values[i].kind == numberValue {
			kind, args = "bigint", append(args, columnOf(s, i, func(v value) int64 { return v.number }))
		} else {
			args = append(args, columnOf(s, i, func(v value) string { return v.text }))
		}
		arrays, names = append(arrays, fmt.Sprintf("$%d::%s[]", i+1, kind)), append(names, fmt.Sprint("v", i+1))
	}
	sets := "unnest(" + strings.Join(arrays, ", ") + ") AS sets (" + strings.Join(names, ", ") + ")"
	switch sql = replacePlaceholders(s.sql, "sets.v"); sql[:len("SELECT")] {
	case "INSERT":
		head, rest, _ := strings.Cut(sql, "VALUES (")
		values, tail, _ := strings.Cut(rest, ")")
		return head + "SELECT " + values + " FROM " + sets + tail, args
	case "UPDATE":
		return strings.Replace(sql, " WHERE ", " FROM "+sets+" WHERE ", 1), args
	case "DELETE":
		return strings.Replace(sql, " WHERE ", " USING "+sets+" WHERE ", 1), args
	}
	// OFFSET keeps the lookup from being turned into a join.
	return "SELECT found.* FROM " + sets + ", LATERAL (" + sql + " OFFSET 0) AS found", args
}

func columnOf[T any](s *statement, index int, of func(value) T) []T {
	values, width := make([]T, s.sets), s.width()
	for i := range values {
		values[i] = of(s.values[i*width+index])
	}
	return values
}

func (c *postgresConnection) abandon(cause error) bool {
	return errors.Is(cause, errBadJob) && c.run(once(nil, "ROLLBACK")) == nil
}

func (c *postgresConnection) close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = c.conn.Close(ctx)
}
