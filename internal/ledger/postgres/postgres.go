// Package postgres owns the ledger's connections to PostgreSQL.
package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
)

// maxReaders is how many connections read at once.
const maxReaders = 4

var (
	errEncoding = errors.New("make one with createdb --encoding=UTF8 --template=template0")
	// ErrRefused says that PostgreSQL is there, but that the URL or its user's rights are wrong.
	ErrRefused = errors.New("PostgreSQL refuses the database option")
)

// checkEncoding refuses a database that would fail a payment over one character
// in it. SQL_ASCII keeps whatever bytes it is given.
func checkEncoding(_ context.Context, conn *pgconn.PgConn) error {
	if encoding := conn.ParameterStatus("server_encoding"); encoding != "UTF8" && encoding != "SQL_ASCII" {
		return fmt.Errorf("the PostgreSQL database is in %s, which cannot hold every text: %w", encoding, errEncoding)
	}
	return nil
}

// explain adds advice to an error that will not go away by waiting, and marks it as ErrRefused.
func explain(err error) error {
	e, fromServer := errors.AsType[*pgconn.PgError](err)
	if !fromServer {
		return err
	}
	const noDatabase, noSchema, noRight = "3D000", "3F000", "42501"
	const unknownParameter, badParameterValue = "42704", "22023"
	has := func(text string) bool { return strings.Contains(e.Message, text) }
	var advice string
	// PgBouncer gives one code to all of its errors.
	switch {
	case strings.HasPrefix(e.Code, "28"), e.Code == noDatabase, has("authentication failed"), has("no such "):
		advice = "check its user, password and database name"
	case e.Code == noRight:
		advice = "make its user the owner of the database, or grant it CREATE on the schema and the use of the tables"
	case e.Code == noSchema:
		advice = "create the schema that search_path names, or correct that"
	case e.Severity == "FATAL" && (e.Code == unknownParameter || e.Code == badParameterValue):
		advice = "the URL has a parameter that PostgreSQL does not know or accept, so remove or correct it"
	case has("unsupported startup parameter"):
		advice = "the pooler does not know that parameter of the URL, so remove it, or set it with ALTER ROLE"
	default:
		return err
	}
	return fmt.Errorf("%w (%s): %s", ErrRefused, e.Message, advice)
}

// Describe names the place that a URL leads to, without its user or password.
func Describe(url string) string {
	pool, err := parseURL(url)
	if err != nil {
		return "PostgreSQL"
	}
	c := pool.ConnConfig
	place := fmt.Sprintf("PostgreSQL at %s, database %s", net.JoinHostPort(c.Host, fmt.Sprint(c.Port)), c.Database)
	if schemas := c.RuntimeParams["search_path"]; schemas != "" {
		place += ", schema " + schemas
	}
	return place
}

// CheckURL reports whether pgx can read a URL. It connects to nothing.
func CheckURL(url string) error {
	_, err := parseURL(url)
	return err
}

func parseURL(url string) (*pgxpool.Config, error) {
	_, rest, _ := strings.Cut(url, "://")
	pool, err := pgxpool.ParseConfig("postgres://" + rest)
	if err != nil {
		// pgx quotes the URL, and cannot always find the password in a broken one.
		return nil, errors.New("the PostgreSQL URL cannot be used: write it as postgres://user:password@host:5432/name, " +
			"with special characters percent-encoded, and check its options and the files that they name")
	}
	config := pool.ConnConfig
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, 3*time.Second)
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], "caddy-epay")
	config.RuntimeParams["client_encoding"] = "UTF8"
	config.AfterConnect = checkEncoding
	// Of several hosts, only the primary is used, for reads too: a standby may lack the newest link.
	config.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	// Nothing is kept in a session, so a pooler may give each transaction another one.
	// Nor is a plan kept that was made when a table was nearly empty.
	config.DefaultQueryExecMode = pgx.QueryExecModeExec

	// An idle ledger keeps the writer and one reader, so that many ledgers fit on one server.
	pool.MaxConns, pool.MaxConnIdleTime, pool.HealthCheckPeriod = maxReaders, 10*time.Second, 5*time.Second
	// The server counts a ping as a transaction. The background checks find a broken connection within seconds anyway.
	pool.ShouldPing = func(_ context.Context, p pgxpool.ShouldPingParams) bool { return p.IdleDuration > pool.MaxConnIdleTime }
	pool.PrepareConn = func(_ context.Context, conn *pgx.Conn) (bool, error) {
		return conn.PgConn().ParameterStatus("default_transaction_read_only") != "on", nil
	}
	return pool, nil
}

// Database is a ledger in PostgreSQL.
type Database struct {
	config  *pgx.ConnConfig
	readers *pgxpool.Pool
}

// Open makes no connection yet.
func Open(url string) (*Database, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	readers, err := pgxpool.NewWithConfig(context.Background(), config)
	return &Database{config.ConnConfig, readers}, err
}

// Read calls scan for each row of a query on the latest committed state.
func (db *Database) Read(ctx context.Context, scan database.Scanner, query string, args ...any) error {
	rows, err := db.readers.Query(ctx, numberPlaceholders(query), args...)
	if err != nil {
		return explain(err)
	}
	return explain(scanRows(rows, scan))
}

func scanRows(rows pgx.Rows, scan database.Scanner) error {
	defer rows.Close()
	for rows.Next() {
		if scan == nil {
			continue
		}
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// IsTemporary counts a refusal too: the shop's other pages need no ledger, and a finding names the cause.
func (*Database) IsTemporary(err error) bool { return !errors.Is(err, errEncoding) }

// Close closes the readers. The writer is closed by its owner.
func (db *Database) Close() error {
	db.readers.Close()
	return nil
}

// Connect opens the writer's connection and migrates the tables.
func (db *Database) Connect() (database.Writer, error) {
	ctx, cancel := context.WithTimeout(context.Background(), roundTripTimeout)
	defer cancel()
	conn, err := pgx.ConnectConfig(ctx, db.config)
	if err != nil {
		return nil, explain(err)
	}
	c := &Writer{conn}
	if err := c.migrate(); err != nil {
		c.Close()
		return nil, explain(err)
	}
	// The primary may be another server now, and reads must follow it.
	db.readers.Reset()
	return c, nil
}
