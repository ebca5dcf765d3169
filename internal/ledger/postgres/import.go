package postgres

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// Import fills an empty ledger with the same tables of another database, in one transaction.
// It returns the number of rows in each table, which it has compared with the source's.
func Import(ctx context.Context, url string, source *sql.DB, tables []string) ([]int64, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	conn, err := pgx.ConnectConfig(ctx, config.ConnConfig)
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close(ctx) }()

	if _, err := conn.Exec(ctx, begin+"; "+waitForDisks+"; LOCK TABLE epay_format IN EXCLUSIVE MODE"); err != nil {
		return nil, err
	}
	var used bool
	err = conn.QueryRow(ctx, "SELECT EXISTS (SELECT 1 FROM epay_payments) OR EXISTS (SELECT 1 FROM epay_packets)").Scan(&used)
	if err != nil {
		return nil, err
	}
	if used {
		return nil, errors.New("the PostgreSQL ledger already holds payments: copy into an empty database")
	}
	if _, err := conn.Exec(ctx, "DELETE FROM epay_tallies; DELETE FROM epay_notes"); err != nil {
		return nil, err
	}
	counts := make([]int64, len(tables))
	for i, table := range tables {
		counts[i], err = copyTable(ctx, source, conn, table)
		if err != nil {
			return nil, fmt.Errorf("copy %s: %w", table, err)
		}
	}
	_, err = conn.Exec(ctx, "COMMIT")
	return counts, err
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
