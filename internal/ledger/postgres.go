package ledger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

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

// explain tells a refusal, which waiting will not mend, from a server that is away.
func explain(err error) error {
	e, said := errors.AsType[*pgconn.PgError](err)
	if !said {
		return err
	}
	const noDatabase, noSchema, noRight = "3D000", "3F000", "42501"
	var advice string
	// PgBouncer gives one code to all of its errors.
	switch has := func(text string) bool { return strings.Contains(e.Message, text) }; {
	case strings.HasPrefix(e.Code, "28"), e.Code == noDatabase, has("authentication failed"), has("no such "):
		advice = "check its user, password and database name"
	case e.Code == noRight:
		advice = "make its user the owner of the database, or grant it CREATE on the schema and the use of the tables"
	case e.Code == noSchema:
		advice = "create the schema that search_path names, or correct that"
	case has("unsupported startup parameter"):
		advice = "the pooler does not pass that option, so set it with ALTER ROLE"
	default:
		return err
	}
	return fmt.Errorf("%w (%s): %s", ErrRefused, e.Message, advice)
}

// DescribePostgres names the place that a URL leads to, without its user or password.
func DescribePostgres(url string) string {
	pool, err := postgresConfig(url)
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

// replacePlaceholders numbers each ?, after a prefix.
func replacePlaceholders(query, prefix string) string {
	var b strings.Builder
	for i, part := range strings.Split(query, "?") {
		if i > 0 {
			b.WriteString(prefix + strconv.Itoa(i))
		}
		b.WriteString(part)
	}
	return b.String()
}

// CheckPostgresURL reports whether pgx can read a URL. It connects to nothing.
func CheckPostgresURL(url string) error {
	_, err := postgresConfig(url)
	return err
}

func postgresConfig(url string) (*pgxpool.Config, error) {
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
	// Of several hosts, only the primary will do, for reads too: a standby may lack the newest link.
	config.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	// Nothing is kept in a session, so a pooler may give each transaction another one.
	// Nor is a plan kept that was made when a table was nearly empty.
	config.DefaultQueryExecMode = pgx.QueryExecModeExec

	pool.MaxConns, pool.MaxConnIdleTime = maxReaders, 5*time.Minute
	pool.PrepareConn = func(_ context.Context, conn *pgx.Conn) (bool, error) {
		return conn.PgConn().ParameterStatus("default_transaction_read_only") != "on", nil
	}
	return pool, nil
}

type postgresDatabase struct {
	config  *pgx.ConnConfig
	readers *pgxpool.Pool
}

func openPostgres(url string) (database, error) {
	config, err := postgresConfig(url)
	if err != nil {
		return nil, err
	}
	readers, err := pgxpool.NewWithConfig(context.Background(), config)
	return &postgresDatabase{config.ConnConfig, readers}, err
}

func (db *postgresDatabase) read(ctx context.Context, scan scanner, query string, args ...any) error {
	rows, err := db.readers.Query(ctx, replacePlaceholders(query, "$"), args...)
	if err != nil {
		return explain(err)
	}
	return explain(scanRows(rows, scan))
}

func scanRows(rows pgx.Rows, scan scanner) error {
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

// passing includes a refusal: the shop's other pages need no ledger, and a finding names the cause.
func (*postgresDatabase) passing(err error) bool { return !errors.Is(err, errEncoding) }

func (db *postgresDatabase) close() error {
	db.readers.Close()
	return nil
}

func (db *postgresDatabase) connect() (connection, error) {
	ctx, cancel := context.WithTimeout(context.Background(), tripTimeout)
	defer cancel()
	conn, err := pgx.ConnectConfig(ctx, db.config)
	if err != nil {
		return nil, explain(err)
	}
	c := &postgresConnection{conn}
	if err := c.migrate(); err != nil {
		c.close()
		return nil, explain(err)
	}
	// The primary may be another server now, and reads must follow it.
	db.readers.Reset()
	return c, nil
}
