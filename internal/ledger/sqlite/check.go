package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
)

// CheckFile reads every page of a ledger that no process has open, and returns its format.
func CheckFile(ctx context.Context, path string) (format int, _ error) {
	db, err := sql.Open("sqlite", fileURI(path, url.Values{"mode": {"ro"}, "immutable": {"1"}}))
	if err != nil {
		return 0, err
	}
	defer func() { _ = db.Close() }()
	var verdict string
	if err := db.QueryRowContext(ctx, "PRAGMA integrity_check(1)").Scan(&verdict); err != nil {
		return 0, fmt.Errorf("it is damaged, or is not a ledger: %w", err)
	}
	if verdict != "ok" {
		return 0, fmt.Errorf("it is damaged: %s", verdict)
	}
	if err := db.QueryRowContext(ctx, "SELECT version FROM epay_format").Scan(&format); err != nil {
		return 0, fmt.Errorf("it is not a ledger: %w", err)
	}
	return format, nil
}

// InUse reports whether a process has the file open as a database.
func InUse(ctx context.Context, path string) bool {
	db, err := OpenExclusive(ctx, path)
	if err == nil {
		_ = db.Close()
	}
	return errors.Is(err, ErrInUse)
}
