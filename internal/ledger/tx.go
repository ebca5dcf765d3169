package ledger

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"time"
)

// connection is the writer's one connection, with its prepared statements.
type connection struct {
	*sql.Conn
	dialect    *dialect
	statements map[string]*sql.Stmt
	executed   int
}

func connect(db *sql.DB, d *dialect) (*connection, error) {
	if d.create != nil {
		if err := d.create(); err != nil {
			return nil, err
		}
	}
	c := &connection{dialect: d, statements: map[string]*sql.Stmt{}}
	ctx, cancel := c.context()
	defer cancel()
	var err error
	if c.Conn, err = db.Conn(ctx); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *connection) close() {
	for _, s := range c.statements {
		_ = s.Close()
	}
	// ErrBadConn makes the pool close the connection instead of keeping it.
	_ = c.Raw(func(any) error { return driver.ErrBadConn })
}

func (c *connection) context() (context.Context, context.CancelFunc) {
	if c.dialect.timeout == 0 {
		return context.Background(), func() {}
	}
	return context.WithTimeout(context.Background(), c.dialect.timeout)
}

// tx is a write transaction. Its first fault sticks: later statements do nothing
// and the transaction is dropped, so callers need not check each one.
type tx struct {
	conn    *connection
	err     error
	now     time.Time
	ids     map[string]int64
	tallies map[tally]int64
	marks   map[tally]bool
	// due holds the merchants whose workers have something new to send.
	due map[int64]bool
}

func (t *tx) fail(err error) {
	if t.err == nil {
		t.err = err
	}
}

// script runs statements that take no arguments.
func (t *tx) script(statements string) {
	if t.err != nil {
		return
	}
	ctx, cancel := t.conn.context()
	defer cancel()
	_, t.err = t.conn.ExecContext(ctx, statements)
}

// replanEvery is a number of statements. A plan made for a table that was nearly
// empty may read all of it for each row, and would be kept while the table grows.
const replanEvery = 1000

func (t *tx) prepared(query string, use func(context.Context, *sql.Stmt) error) {
	if t.err == nil && t.conn.dialect.replan != "" {
		if t.conn.executed++; t.conn.executed%replanEvery == 0 {
			t.script(t.conn.dialect.replan)
		}
	}
	if t.err != nil {
		return
	}
	ctx, cancel := t.conn.context()
	defer cancel()
	s := t.conn.statements[query]
	if s == nil {
		if s, t.err = t.conn.PrepareContext(ctx, t.conn.dialect.rebind(query)); t.err != nil {
			return
		}
		t.conn.statements[query] = s
	}
	t.err = use(ctx, s)
}

// exec returns the number of rows changed.
func (t *tx) exec(query string, args ...any) (changed int64) {
	t.prepared(query, func(ctx context.Context, s *sql.Stmt) error {
		r, err := s.ExecContext(ctx, args...)
		if err == nil {
			changed, err = r.RowsAffected()
		}
		return err
	})
	return changed
}

func (t *tx) query(scan func(*sql.Rows) error, query string, args ...any) {
	t.prepared(query, func(ctx context.Context, s *sql.Stmt) error {
		rows, err := s.QueryContext(ctx, args...)
		if err != nil {
			return err
		}
		return eachRow(rows, scan)
	})
}

// nextID needs no sequence, as writers take turns and no row is ever deleted.
func (t *tx) nextID(table string) int64 {
	id, known := t.ids[table]
	if !known {
		var last int64
		t.query(into(&last), "SELECT coalesce(max(id), 0) FROM "+table)
		id = last
	}
	t.ids[table] = id + 1
	return id + 1
}
