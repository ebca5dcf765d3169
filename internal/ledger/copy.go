package ledger

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/jackc/pgx/v5"
	sqlite3 "modernc.org/sqlite/lib"
)

var tables = []string{"epay_payments", "epay_packets", "epay_history", "epay_events", "epay_attempts", "epay_tallies",
	"epay_notes"}

// TableCount is the number of rows found in a table on both sides of a copy.
type TableCount struct {
	Table string `json:"table"`
	Rows  int64  `json:"rows"`
}

// Copy moves a SQLite ledger that nothing has open into an empty PostgreSQL one,
// whole or not at all, and checks each table's count before it commits.
func Copy(ctx context.Context, file, url string) ([]TableCount, error) {
	if IsPostgres(file) || !IsPostgres(url) {
		return nil, errors.New("a copy goes from a SQLite file to a postgres:// URL")
	}
	source, err := openAlone(ctx, file)
	if err != nil {
		return nil, err
	}
	defer func() { _ = source.Close() }()
	if err := prepare(ctx, url); err != nil {
		return nil, err
	}
	config, err := postgresConfig(url)
	if err != nil {
		return nil, err
	}
	conn, err := pgx.ConnectConfig(ctx, config.ConnConfig)
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close(ctx) }()

	var used bool
	if _, err := conn.Exec(ctx,
		beginPostgres+"; "+waitForDisks+"; LOCK TABLE epay_format IN EXCLUSIVE MODE"); err != nil {
		return nil, err
	}
	if err := conn.QueryRow(ctx, "SELECT EXISTS (SELECT 1 FROM epay_payments) OR EXISTS (SELECT 1 FROM epay_packets)").Scan(&used); err != nil {
		return nil, err
	}
	if used {
		return nil, errors.New("the PostgreSQL ledger already holds payments: copy into an empty database")
	}
	if _, err := conn.Exec(ctx, "DELETE FROM epay_tallies; DELETE FROM epay_notes"); err != nil {
		return nil, err
	}
	var counts []TableCount
	for _, table := range tables {
		rows, err := copyTable(ctx, source, conn, table)
		if err != nil {
			return nil, fmt.Errorf("copy %s: %w", table, err)
		}
		counts = append(counts, TableCount{table, rows})
	}
	_, err = conn.Exec(ctx, "COMMIT")
	return counts, err
}

// prepare brings a ledger's tables up to this release's format.
func prepare(ctx context.Context, database string) error {
	l, err := Open(ctx, database)
	if err != nil {
		return err
	}
	return errors.Join(l.ready(ctx), l.Close())
}

// openAlone locks the file for good: a payment that a running Caddy took during
// the copy would be missing from PostgreSQL.
func openAlone(ctx context.Context, file string) (*sql.DB, error) {
	file, err := filepath.Abs(file)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(file); err != nil {
		return nil, err
	}
	if err := prepare(ctx, file); err != nil {
		return nil, fmt.Errorf("open %s as a ledger: %w", file, err)
	}
	db, err := sqliteDB(file, "locking_mode(EXCLUSIVE)")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	if _, err = db.ExecContext(ctx, "BEGIN EXCLUSIVE; COMMIT"); err == nil {
		return db, nil
	}
	if sqliteCode(err) == sqlite3.SQLITE_BUSY {
		err = fmt.Errorf("%s is in use: stop Caddy first, so that no payment arrives during the copy", file)
	}
	return nil, errors.Join(err, db.Close())
}

func copyTable(ctx context.Context, source *sql.DB, target *pgx.Conn, table string) (int64, error) {
	var want, got int64
	if err := source.QueryRowContext(ctx, "SELECT count(*) FROM "+table).Scan(&want); err != nil {
		return 0, err
	}
	rows, err := source.QueryContext(ctx, "SELECT * FROM "+table)
	if err != nil {
		return 0, err
	}
	defer func() { _ = rows.Close() }()
	columns, err := rows.Columns()
	if err != nil {
		return 0, err
	}
	values, pointers := make([]any, len(columns)), make([]any, len(columns))
	for i := range values {
		pointers[i] = &values[i]
	}
	_, err = target.CopyFrom(ctx, pgx.Identifier{table}, columns, pgx.CopyFromFunc(func() ([]any, error) {
		if !rows.Next() {
			return nil, rows.Err()
		}
		return values, rows.Scan(pointers...)
	}))
	if err == nil {
		err = target.QueryRow(ctx, "SELECT count(*) FROM "+table).Scan(&got)
	}
	if err == nil && got != want {
		err = fmt.Errorf("SQLite has %d rows but PostgreSQL got %d; nothing was kept", want, got)
	}
	return got, err
}
