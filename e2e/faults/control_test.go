package faults

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

const mutantMain = `package main

import (
	caddycmd "github.com/caddyserver/caddy/v2/cmd"

	_ "github.com/caddy-epay/caddy-epay"
)

func main() { caddycmd.Main() }
`

// useMutant makes this test's Caddy one built with changes to a file, given as
// old, new, old, new. The compiler sees them through an overlay, so the source
// stays as it is.
func useMutant(t *testing.T, file string, changes ...string) {
	t.Helper()
	if !full {
		t.Skip("builds a faulty Caddy, so it runs only with EPAY_FAULTS=full")
	}
	root, dir := rig.Root(t), rig.TempDir(t)
	original, err := os.ReadFile(filepath.Join(root, file))
	rig.Must(t, err)
	source := string(original)
	for i := 0; i < len(changes); i += 2 {
		if n := strings.Count(source, changes[i]); n != 1 {
			t.Fatalf("%s has %q %d times, not once: bring this control up to date", file, changes[i], n)
		}
		source = strings.Replace(source, changes[i], changes[i+1], 1)
	}

	write := func(name, text string) string {
		rig.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
		return filepath.Join(dir, name)
	}
	overlay, err := json.Marshal(map[string]any{"Replace": map[string]string{
		filepath.Join(root, file):                write("changed.go", source),
		filepath.Join(root, "mutant", "main.go"): write("main.go", mutantMain),
	}})
	rig.Must(t, err)
	binary := filepath.Join(dir, "caddy")
	build := exec.CommandContext(t.Context(), rig.Need(t, "go"), "build", "-trimpath", "-tags", "nobadger,nomysql,nopgx",
		"-buildvcs=false", "-ldflags=-s -w", "-overlay", write("overlay.json", string(overlay)), "-o", binary, "./mutant")
	build.Dir, build.Env = root, append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("build the mutant: %v\n%s", err, out)
	}
	t.Setenv("EPAY_CADDY", binary)
}

func (s *stage) expectLosses() {
	s.t.Helper()
	found := s.settle()
	s.t.Logf("%v, of which %d are payments", found, found.lostPayments())
	if found.lostPayments() == 0 {
		s.t.Error("the audit found no lost payment, so this scenario cannot vouch for the real binary")
	}
}

func TestControlPowerCutsCatchMissingSync(t *testing.T) {
	// NORMAL is the quieter fault: it syncs at checkpoints, but not at commits.
	for _, level := range []string{"OFF", "NORMAL"} {
		t.Run(level, func(t *testing.T) {
			d := newDisk(t)
			useMutant(t, "internal/ledger/sqlite.go", "synchronous = FULL", "synchronous = "+level)
			s := newStage(t, d.ledger(), 1)
			s.start()
			s.load()
			s.cutPowerAtRandom(d, 4)
			s.feed.startOver()
			s.expectLosses()
		})
	}
}

func TestControlKillsCatchOKBeforeCommit(t *testing.T) {
	useMutant(t, "handler_notify.go",
		`"errors"`, `"context"; "errors"`,
		"if err := m.account.Record(r.Context(), ledger.Packet(envelope), reports); err != nil {",
		"go m.account.Record(context.Background(), ledger.Packet(envelope), reports); if err != nil {")
	s := newStage(t, newSQLite(t), 1)
	s.epay.pace = busyPace
	s.start()
	s.load()
	s.killAtRandom(dice(t, "kills"), 100)
	s.expectLosses()
}
