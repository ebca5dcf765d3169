package ledger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

var postgresDialect = dialect{
	// A node that freezes while it holds the lock is cut off after ten seconds.
	// A server that is set not to wait for its disk must wait for us.
	begin: `BEGIN ISOLATION LEVEL READ COMMITTED;
		SET LOCAL idle_in_transaction_session_timeout = '10s';
		SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`,
	lock:      "SELECT version FROM epay_format FOR UPDATE",
	migrating: "SELECT pg_advisory_xact_lock(1701863801)", // "epay" in ASCII
	schema:    strings.NewReplacer("{{id}}", "BIGINT PRIMARY KEY", "{{clustered}}", ""),
	rebind:    numberPlaceholders,
	replan:    "DISCARD PLANS",
	timeout:   15 * time.Second,
	passing:   func(err error) bool { return !errors.Is(err, errEncoding) },
}

var errEncoding = errors.New("make one with createdb --encoding=UTF8 --template=template0")

// checkEncoding refuses a database that would fail a payment over one character
// in it. SQL_ASCII keeps whatever bytes it is given.
func checkEncoding(_ context.Context, conn *pgconn.PgConn) error {
	if encoding := conn.ParameterStatus("server_encoding"); encoding != "UTF8" && encoding != "SQL_ASCII" {
		return fmt.Errorf("the PostgreSQL database is in %s, which cannot hold every text: %w", encoding, errEncoding)
	}
	return nil
}

func numberPlaceholders(query string) string {
	var b strings.Builder
	for i, part := range strings.Split(query, "?") {
		if i > 0 {
			b.WriteString("$" + strconv.Itoa(i))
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

func postgresConfig(url string) (*pgx.ConnConfig, error) {
	_, rest, _ := strings.Cut(url, "://")
	config, err := pgx.ParseConfig("postgres://" + rest)
	if err != nil {
		// pgx quotes the URL, and cannot always find the password in a broken one.
		return nil, errors.New("the PostgreSQL URL cannot be used: write it as postgres://user:password@host:5432/name, " +
			"with special characters percent-encoded, and check its options and the files that they name")
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, 3*time.Second)
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], "caddy-epay")
	config.RuntimeParams["client_encoding"] = "UTF8"
	config.AfterConnect = checkEncoding
	return config, nil
}

func (l *Ledger) openPostgres(url string) error {
	config, err := postgresConfig(url)
	if err != nil {
		return err
	}
	l.dialect = postgresDialect
	l.writes, l.reads = stdlib.OpenDB(*config), stdlib.OpenDB(*config)
	return nil
}
