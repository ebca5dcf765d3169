package ledger

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/caddy-epay/caddy-epay/internal/ledger/postgres"
	"github.com/caddy-epay/caddy-epay/internal/ledger/sqlite"
)

// copiedTables are all the ledger's tables except epay_format, which the target has already.
var copiedTables = []string{
	"epay_payments", "epay_packets", "epay_history", "epay_events", "epay_attempts", "epay_tallies", "epay_notes",
}

// TableCount is the number of rows found in a table on both sides of a copy.
type TableCount struct {
	Table string `json:"table"`
	Rows  int64  `json:"rows"`
}

// Copy copies a SQLite ledger that no process has open into an empty PostgreSQL one.
// It copies everything or nothing, and compares each table's count before it commits.
func Copy(ctx context.Context, file, url string) ([]TableCount, error) {
	if IsPostgres(file) || !IsPostgres(url) {
		return nil, errors.New("a copy goes from a SQLite file to a postgres:// URL")
	}
	file, err := filepath.Abs(file)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(file); err != nil {
		return nil, err
	}
	if err := migrate(ctx, file); err != nil {
		return nil, fmt.Errorf("open %s as a ledger: %w", file, err)
	}
	source, err := sqlite.OpenExclusive(ctx, file)
	if errors.Is(err, sqlite.ErrInUse) {
		return nil, fmt.Errorf("%s is in use: stop Caddy first, so that no payment arrives during the copy", file)
	}
	if err != nil {
		return nil, err
	}
	defer func() { _ = source.Close() }()
	if err := migrate(ctx, url); err != nil {
		return nil, err
	}
	rows, err := postgres.Import(ctx, url, source, copiedTables)
	if err != nil {
		return nil, err
	}
	counts := make([]TableCount, len(rows))
	for i, table := range copiedTables {
		counts[i] = TableCount{Table: table, Rows: rows[i]}
	}
	return counts, nil
}

// migrate brings a ledger's tables up to this release's format.
func migrate(ctx context.Context, place string) error {
	l, err := Open(ctx, place)
	if err != nil {
		return err
	}
	return errors.Join(l.ready(ctx), l.Close())
}
