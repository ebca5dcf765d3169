package faults

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// fillFormat1 makes the tables as the first release did, with so many paid payments, one in ten of them flagged.
func (d database) fillFormat1(t *testing.T, payments int) {
	schema, err := os.ReadFile(filepath.Join(rig.Root(t), "internal", "ledger", "migrations", "001.sql"))
	rig.Must(t, err)
	dialect := strings.NewReplacer("{{id}}", "BIGINT PRIMARY KEY", "{{clustered}}", "")
	if !d.isPostgres() {
		dialect = strings.NewReplacer("{{id}}", "INTEGER PRIMARY KEY", "{{clustered}}", " WITHOUT ROWID")
		rig.Must(t, os.WriteFile(string(d), nil, 0o600))
		d.ask(t, "PRAGMA journal_mode = WAL")
	}
	statements := strings.Split(regexp.MustCompile(`--.*`).ReplaceAllString(dialect.Replace(string(schema)), ""), ";")
	for _, statement := range append(statements[:len(statements)-1],
		"CREATE TABLE epay_format (version BIGINT NOT NULL)", "INSERT INTO epay_format VALUES (1)",
		fmt.Sprintf(`INSERT INTO epay_payments WITH RECURSIVE each_one (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM each_one WHERE n < %d)
			SELECT n, 1, '' || n, '' || n, 'A-' || n, n, 'token' || n, 'card', 500, 'EUR', '{}', '{"description":"Two books"}', n, n, '',
			'paid', 'paid', 500, n, '' || n, '', '', 1 - (n %% 10 + 9) / 10, 0, 1 - (n %% 10 + 9) / 10, 1 FROM each_one`, payments),
		fmt.Sprintf(`INSERT INTO epay_tallies VALUES (1, 'status', 'paid', %d), (1, 'paid', 'x', %[1]d), (1, 'takings', 'x', %d), (1, 'attention', '', %d)`,
			payments, 500*payments, payments/10),
	) {
		d.ask(t, statement)
	}
}

// migrating reports whether a migration has begun to write, and has not committed.
func (d database) migrating(t *testing.T) bool {
	if d.isPostgres() {
		return len(d.ask(t, "SELECT pid FROM pg_stat_activity WHERE state = 'active' AND query LIKE 'LOCK TABLE "+
			"epay_format%'")) > 0
	}
	log, err := os.Stat(string(d) + "-wal")
	return err == nil && log.Size() > 0
}

func TestAKillInTheMiddleOfAMigrationLosesNothing(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, db database) {
		payments := count(100_000, 1_000_000)
		db.fillFormat1(t, payments)
		s := newStage(t, db, 1)
		n := s.nodes[0]
		n.Start()
		for deadline := time.Now().Add(rig.Patience); !db.migrating(t) && time.Now().Before(deadline); {
			time.Sleep(time.Millisecond)
		}
		s.kill(n)
		if db.isPostgres() { // which would finish the script that it has been sent
			db.ask(t, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'caddy-epay'")
		}
		if version := db.ask(t, "SELECT version FROM epay_format")[0]; version != "1" && full {
			t.Errorf("the kill came too late: the format is %s", version)
		}
		started := time.Now()
		s.start()
		rig.Eventually(t, "the first OK", func() bool { return s.epay.notify(n.url, s.epay.foreignPayment()) })
		t.Logf("%d payments were migrated, and ePay had an OK, in %.1f s", payments, time.Since(started).Seconds())
		n.Stop()
		db.checkIntegrity(t)
		db.expect(t, fmt.Sprint(payments),
			"SELECT count(*) FROM epay_payments WHERE merchant = 1 AND details LIKE '%Two books%' AND concerns = late")
		db.expect(t, fmt.Sprint(payments/10),
			"SELECT value FROM epay_tallies WHERE merchant = 1 AND kind = 'concern' AND name = 'late'")
	})
}
