package faults

import (
	"strconv"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func TestPostgreSQLCrashesLoseNothing(t *testing.T) {
	t.Parallel()
	db, server := newPostgres(t)
	s := newStage(t, db, 2)
	s.start()
	s.load()
	r, crashes := dice(t, "crashes"), count(2, 20)
	for range crashes {
		time.Sleep(upTo(r, time.Second))
		rig.Must(t, server.Crash())
		s.expectOutage(pick(r, s.nodes))
		rig.Must(t, server.Start())
		s.epay.progress(50)
	}
	t.Logf("%d crashes", crashes)
	s.verify()
}

func TestCaddyStartsWhilePostgreSQLIsAway(t *testing.T) {
	t.Parallel()
	db, server := newPostgres(t)
	s := newStage(t, db, 1)
	n := s.nodes[0]
	s.epay.start()
	s.feed.follow()
	// The first time there are no tables yet, and the second there is a backlog.
	for _, shop := range []manner{beDown, accept} {
		n.Stop()
		rig.Must(t, server.Crash())
		s.shop.behave(shop)
		s.start()
		s.expectOutage(n)
		rig.Must(t, server.Start())
		s.epay.progress(100)
	}
	s.verify()
}

func TestCopiedLedgerDeliversItsBacklogFromPostgreSQL(t *testing.T) {
	t.Parallel()
	to, _ := newPostgres(t)
	s := newStage(t, newSQLite(t), 1)
	n := s.nodes[0]
	s.start()
	s.load()
	s.epay.progress(count(100, 1000))
	s.shop.behave(beDown)
	s.epay.progress(count(100, 1000))
	// A kill leaves the latest commits in the log alone, where the copy must find them.
	s.kill(n)

	if out, err := n.Command("epay", "copy", "--from", string(s.db), "--to", string(to)).CombinedOutput(); err != nil {
		t.Fatalf("caddy epay copy: %v\n%s", err, out)
	}
	to.checkIntegrity(t)
	backlog, err := strconv.Atoi(to.ask(t, "SELECT count(*) FROM epay_events WHERE state <> 'delivered'")[0])
	if err != nil || backlog == 0 {
		t.Fatalf("the copy has no undelivered events: %v", err)
	}
	t.Logf("%d undelivered events copied", backlog)

	s.db = to
	n.Configure(s.site(n))
	s.shop.behave(accept)
	s.start()
	s.epay.progress(100)
	s.verify()
}
