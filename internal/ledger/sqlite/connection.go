package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"slices"

	codes "modernc.org/sqlite/lib"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
)

// maxPrepared limits the prepared statements that a connection keeps. Each set of updated columns makes one.
const maxPrepared = 256

// connection is a single connection, outside any pool, with its prepared statements.
type connection struct {
	pool     *sql.DB
	conn     *sql.Conn
	prepared map[string]*sql.Stmt
}

func connect(path string, options url.Values) (*connection, error) {
	pool, err := sql.Open("sqlite", fileURI(path, options))
	if err != nil {
		return nil, err
	}
	conn, err := pool.Conn(context.Background())
	if err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	return &connection{pool: pool, conn: conn, prepared: map[string]*sql.Stmt{}}, nil
}

func (c *connection) close() {
	c.closePrepared()
	_ = c.conn.Close()
	_ = c.pool.Close()
}

func (c *connection) closePrepared() {
	for _, statement := range c.prepared {
		_ = statement.Close()
	}
	clear(c.prepared)
}

// exec runs one or more statements whose results are not needed.
func (c *connection) exec(script string, args ...any) error {
	_, err := c.conn.ExecContext(context.Background(), script, args...)
	return err
}

// queryRow reads a query that has one row.
func (c *connection) queryRow(query string, dest ...any) error {
	return c.conn.QueryRowContext(context.Background(), query).Scan(dest...)
}

func placeholders(n int) []string { return slices.Repeat([]string{"?"}, n) }

// run runs a statement once for each of its rows or keys.
func (c *connection) run(statement database.Statement) error {
	switch s := statement.(type) {
	case *database.Query:
		return c.runEach(s.SQL, [][]any{s.Args}, s.Scan)
	case *database.Lookup:
		// SQLite prepares a statement again for each value that could select a partial index.
		// The plus sign hides the value from the planner, so one plan serves all keys.
		return c.runEach(s.SQL(slices.Repeat([]string{"+?"}, len(s.Match))), s.Keys, s.Scan)
	case *database.Insert:
		query := fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s) %s",
			s.Table, database.List(s.Columns), database.List(placeholders(len(s.Columns))), s.OnConflict)
		return c.runEach(query, s.Rows, nil)
	case *database.Update:
		set, where := s.Clauses(placeholders(len(s.Columns) + len(s.Keys)))
		return c.runEach(fmt.Sprintf("UPDATE %s SET %s WHERE %s", s.Table, set, where), s.Rows, nil)
	}
	return fmt.Errorf("%w: a %T cannot be run", database.ErrRejected, statement)
}

func (c *connection) runEach(query string, argLists [][]any, scan database.Scanner) error {
	statement, err := c.prepare(query)
	if err != nil {
		return markRejected(err)
	}
	for _, args := range argLists {
		if err := runOnce(statement, args, scan); err != nil {
			return markRejected(err)
		}
	}
	return nil
}

func runOnce(statement *sql.Stmt, args []any, scan database.Scanner) error {
	if scan == nil {
		_, err := statement.Exec(args...)
		return err
	}
	rows, err := statement.Query(args...)
	if err != nil {
		return err
	}
	return scanRows(rows, scan)
}

func (c *connection) prepare(query string) (*sql.Stmt, error) {
	if statement, found := c.prepared[query]; found {
		return statement, nil
	}
	if len(c.prepared) >= maxPrepared {
		c.closePrepared()
	}
	statement, err := c.conn.PrepareContext(context.Background(), query)
	if err != nil {
		return nil, err
	}
	c.prepared[query] = statement
	return statement, nil
}

// markRejected marks the errors that one row or statement can cause while all others work.
// An error that is not SQLite's comes from a row that could not be read.
func markRejected(err error) error {
	switch errorCode(err) {
	case 0, codes.SQLITE_ERROR, codes.SQLITE_CONSTRAINT, codes.SQLITE_TOOBIG, codes.SQLITE_MISMATCH, codes.SQLITE_CORRUPT:
		return fmt.Errorf("%w: %w", database.ErrRejected, err)
	}
	return err
}
