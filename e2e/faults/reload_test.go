package faults

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// A brokenConfig is one that Caddy must reject, with some words of its reason.
type brokenConfig struct{ sites, reason string }

func (s *stage) brokenConfigs(n *node) []brokenConfig {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	rig.Must(s.t, err)
	s.t.Cleanup(func() { rig.Must(s.t, taken.Close()) })
	good := s.site(n)
	// A second merchant lets the first be provisioned or opened before the fault is met.
	second := func(old, new string) string {
		return good + strings.NewReplacer(n.url, strings.Replace(n.url, "127.0.0.1", "second.localhost", 1), rig.MIN, "2000000000", old, new).Replace(good)
	}
	return []brokenConfig{
		{s.site(n, "no_such_option 1"), "no_such_option"},
		{second("EPAY_SECRET", "EPAY_NEVER_SET"), "EPAY_NEVER_SET"},
		{second(string(s.db), n.Dir), "is a directory"},
		{good + fmt.Sprintf("http://%s {\n\trespond 204\n}\n", taken.Addr()), "address already in use"},
	}
}

// holdings are what a process may leak. Connections to PostgreSQL count as ledger files.
type holdings struct{ goroutines, ledgerFiles, otherFiles int }

func (s *stage) holdings(n *node) (h holdings, profile string) {
	s.t.Helper()
	profile = rig.Do(s.t, http.StatusOK, http.MethodGet, "http://"+n.Admin+"/debug/pprof/goroutine?debug=1", "").Body
	_, err := fmt.Sscanf(profile, "goroutine profile: total %d", &h.goroutines)
	rig.Must(s.t, err)
	handles, err := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", n.PID()))
	rig.Must(s.t, err)
	for _, handle := range handles {
		if target, _ := os.Readlink(handle); strings.HasPrefix(target, string(s.db)) {
			h.ledgerFiles++
		} else {
			h.otherFiles++
		}
	}
	if s.db.isPostgres() {
		h.ledgerFiles = len(s.db.ask(s.t, `SELECT pid::text FROM pg_stat_activity
			WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()`))
		h.otherFiles -= h.ledgerFiles
	}
	return h, profile
}

// holdingsAtRest waits out the start. Caddy answers before its chores have begun,
// and they begin with a burst, so an early count may be ten too low or too high.
func (s *stage) holdingsAtRest(n *node) (h holdings) {
	s.t.Helper()
	same := 0
	rig.Eventually(s.t, "Caddy to come to rest", func() bool {
		now, profile := s.holdings(n)
		if same++; now != h || !strings.Contains(profile, "(*sendLoop).run") {
			h, same = now, 0
		}
		return same == 5
	})
	return h
}

// within allows for what does not grow with reloads: a request or two in
// passing, and the ledger's pool of eight readers.
func (h holdings) within(before holdings, db database) bool {
	pool := 8
	if !db.isPostgres() {
		pool *= 2 // Each reader opens the file and its log.
	}
	return h.goroutines <= before.goroutines+4 && h.otherFiles <= before.otherFiles+4 && h.ledgerFiles <= before.ledgerFiles+pool
}

func TestReloadsLoseNothingAndLeaveNothingBehind(t *testing.T) {
	t.Parallel()
	needProc(t)
	onBothDatabases(t, func(t *testing.T, db database) {
		s := newStage(t, db, 1)
		n, r := s.nodes[0], dice(t, "reloads")
		broken := s.brokenConfigs(n)
		s.start()
		before := s.holdingsAtRest(n)
		s.load()

		reloads, rejected := count(24, 200), 0
		for i := range reloads {
			s.epay.progress(1)
			time.Sleep(upTo(r, 50*time.Millisecond))
			if i%3 != 0 {
				rig.Must(t, n.Reload(s.site(n, fmt.Sprintf("return_wait %ds", 1+r.IntN(3)))))
			} else {
				c := broken[rejected%len(broken)]
				if err := n.Reload(c.sites); err == nil || !strings.Contains(err.Error(), c.reason) {
					t.Fatalf("a reload that should fail with %q gave: %v", c.reason, err)
				}
				rejected++
			}
			if i%8 == 0 {
				if out, err := n.Command("validate", "--config", n.Caddyfile()).CombinedOutput(); err != nil {
					t.Fatalf("caddy validate: %v\n%s", err, out)
				}
			}
		}
		s.epay.finish()
		// A rejected config that was still listening would get some of these.
		for range 30 {
			s.epay.mustNotify(n.url, s.epay.foreignPayment())
		}
		s.drain()

		// One more reload closes the idle connections to the shop.
		rig.Must(t, n.Reload(s.site(n)))
		after, profile := s.holdings(n)
		for deadline := time.Now().Add(rig.Patience); !after.within(before, db); after, profile = s.holdings(n) {
			if time.Now().After(deadline) {
				t.Errorf("the reloads left something behind: before %+v, after %+v\n%s", before, after, profile)
				break
			}
			time.Sleep(200 * time.Millisecond)
		}
		t.Logf("%d reloads, %d of them rejected; before %+v, after %+v", reloads, rejected, before, after)
		s.verify()
	})
}

func needProc(t *testing.T) {
	t.Helper()
	if _, err := os.Stat("/proc/self/fd"); err != nil {
		t.Skip("missing tool: /proc")
	}
}
