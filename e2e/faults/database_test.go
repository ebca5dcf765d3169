package faults

import (
	"database/sql"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
	"github.com/caddy-epay/caddy-epay/internal/pgtest"
)

// A database is the value of the option: a file or a PostgreSQL URL.
type database string

func newSQLite(t *testing.T) database { return database(filepath.Join(rig.TempDir(t), "ledger.db")) }

// newPostgres starts a server for one test, with an empty database in it.
func newPostgres(t *testing.T) (database, *pgtest.Cluster) {
	t.Helper()
	server, err := pgtest.New()
	if errors.Is(err, pgtest.ErrMissing) {
		t.Skip(err)
	}
	rig.Must(t, err)
	t.Cleanup(server.Remove)
	url, err := server.NewDatabase()
	rig.Must(t, err)
	return database(url), server
}

func onBothDatabases(t *testing.T, test func(*testing.T, database)) {
	t.Run("SQLite", func(t *testing.T) {
		t.Parallel()
		test(t, newSQLite(t))
	})
	t.Run("PostgreSQL", func(t *testing.T) {
		t.Parallel()
		db, _ := newPostgres(t)
		test(t, db)
	})
}

func (d database) isPostgres() bool { return strings.HasPrefix(string(d), "postgres://") }

// ask runs a query on a connection of its own and returns its first column.
func (d database) ask(t *testing.T, query string) (values []string) {
	t.Helper()
	driver, source := "sqlite", "file:"+string(d)+"?mode=rw&_pragma=busy_timeout(30000)"
	if d.isPostgres() {
		driver, source = "pgx", string(d)
	}
	db, err := sql.Open(driver, source)
	rig.Must(t, err)
	defer func() { rig.Must(t, db.Close()) }()
	rows, err := db.QueryContext(t.Context(), query)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	for rows.Next() {
		var value string
		rig.Must(t, rows.Scan(&value))
		values = append(values, value)
	}
	rig.Must(t, errors.Join(rows.Err(), rows.Close()))
	return values
}

// expect fails the test unless a query's rows, joined by commas, are as given.
func (d database) expect(t *testing.T, want, query string) {
	t.Helper()
	if got := strings.Join(d.ask(t, query), ","); got != want {
		t.Errorf("got %.500q, want %q, from %s", got, want, query)
	}
}

// miscounted names the tallies that differ from the rows that they count.
const miscounted = `SELECT what FROM (
	SELECT CASE kind WHEN 'status' THEN name ELSE kind || ' tally' END AS what, -value AS n
		FROM epay_tallies WHERE kind IN ('status', 'backlog', 'attention', 'paid', 'takings')
	UNION ALL SELECT status, 1 FROM epay_payments
	UNION ALL SELECT 'attention tally', attention FROM epay_payments
	UNION ALL SELECT 'paid tally', 1 FROM epay_payments WHERE status = 'paid'
	UNION ALL SELECT 'takings tally', paid_amount FROM epay_payments WHERE status = 'paid' AND method <> ''
	UNION ALL SELECT 'backlog tally', 1 FROM epay_events WHERE state IN ('new', 'retry', 'waiting')
) AS entries GROUP BY what HAVING sum(n) <> 0`

// wrongOrderStatus names the invoices whose order_status is not what their order's rows add up to.
const wrongOrderStatus = `SELECT invoice FROM epay_payments p WHERE order_status <> coalesce((
	SELECT status FROM epay_payments o WHERE o.merchant = p.merchant AND o.order_ref = p.order_ref AND o.order_ref <> ''
	ORDER BY status = 'paid' DESC, status = 'pending' DESC, id DESC LIMIT 1), status)`

// checkIntegrity has the database check its own pages, then checks the tallies and the orders.
func (d database) checkIntegrity(t *testing.T) {
	t.Helper()
	if d.isPostgres() {
		const ours = " WHERE relname LIKE 'epay%' AND relkind = "
		d.ask(t, "CREATE EXTENSION IF NOT EXISTS amcheck")
		d.expect(t, "", "SELECT msg FROM pg_class, verify_heapam(oid, check_toast => true)"+ours+"'r'")
		// This one raises an error for an index that is damaged or lacks a row.
		if len(d.ask(t, "SELECT relname || bt_index_check(oid, true)::text FROM pg_class"+ours+"'i'")) == 0 {
			t.Error("amcheck found no index to check")
		}
	} else {
		d.expect(t, "ok", "PRAGMA integrity_check")
	}
	d.expect(t, "", miscounted)
	d.expect(t, "", wrongOrderStatus)
}

func TestTallyCheckNamesEachWrongTally(t *testing.T) {
	t.Parallel()
	s := newStage(t, newSQLite(t), 1)
	s.start()
	p := s.create(s.nodes[0], `{"order":"A-1","amount":"5.00"}`)
	s.epay.mustNotify(s.nodes[0].url, report{p.Invoice, "paid", "A-1", "5.00", 1}, s.epay.foreignPayment())
	s.verify()
	s.db.ask(t, "UPDATE epay_tallies SET value = value + 1 WHERE name <> 'pending'")
	s.db.expect(t, "attention tally,backlog tally,paid,paid tally,takings tally", miscounted+" ORDER BY what")
	s.db.ask(t, "UPDATE epay_payments SET order_status = 'denied' WHERE order_ref <> ''")
	s.db.expect(t, p.Invoice, wrongOrderStatus)
}
