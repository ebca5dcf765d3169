package faults

import (
	"os"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// cutPowerAtRandom cuts the power under load. The shop is down for every other
// cut, so that the ledger alone stands between an OK and its loss.
func (s *stage) cutPowerAtRandom(d *disk, cuts int) {
	s.t.Helper()
	r := dice(s.t, "cuts")
	for i := range cuts {
		s.shop.behave([]manner{beDown, accept}[i%2])
		s.epay.progress(50)
		time.Sleep(upTo(r, 500*time.Millisecond))
		s.kill(s.nodes[0])
		d.cutPower()
		s.start()
	}
	s.shop.behave(accept)
	s.t.Logf("%d power cuts", cuts)
}

func TestPowerCutsLoseNothing(t *testing.T) {
	t.Parallel()
	d := newDisk(t)
	s := newStage(t, d.ledger(), 1)
	s.start()
	s.load()
	s.cutPowerAtRandom(d, count(4, 50))
	s.verify()
}

func TestFullDiskGetsERRUntilThereIsRoom(t *testing.T) {
	t.Parallel()
	d := newDisk(t)
	s := newStage(t, d.ledger(), 1)
	n := s.nodes[0]

	d.fill()
	s.start()
	s.expectOutage(n)
	d.makeRoom()
	s.load()
	if info, err := os.Stat(string(s.db)); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("a ledger that had to wait for room is not private: %v, %v", info, err)
	}

	// A kill leaves the log to be recovered, and a clean stop leaves it to be
	// made anew. Each has to be survived with no room.
	for _, end := range []func(){nil, n.Kill, n.Stop} {
		d.fill()
		s.exhaustLog(n)
		s.expectOutage(n)
		if end != nil {
			end()
			d.fill()
			s.start()
			s.exhaustLog(n)
			s.expectOutage(n)
		}
		d.makeRoom()
		s.epay.progress(50)
	}
	s.verify()
}

// exhaustLog waits until writes have used up the room that SQLite's files
// already had. Small ones may fit after large ones have failed.
func (s *stage) exhaustLog(n *node) {
	s.t.Helper()
	oks, refusals := s.epay.okCount(), s.epay.refusals.Load()
	rig.Eventually(s.t, "a run of notifications that all get ERR", func() bool {
		s.mustRun(n)
		if now := s.epay.okCount(); now != oks {
			oks, refusals = now, s.epay.refusals.Load()
		}
		return s.epay.refusals.Load() > refusals+50
	})
}
