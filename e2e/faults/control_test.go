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

// change replaces a text that a source file has exactly once.
type change struct{ file, old, replacement string }

// writeOverlay returns a file for Go's -overlay flag. The compiler then sees the changes, and the source stays as it is.
func writeOverlay(t *testing.T, changes ...change) string {
	t.Helper()
	if !full {
		t.Skip("builds faulty code, so it runs only with EPAY_FAULTS=full")
	}
	root, dir := rig.Root(t), rig.TempDir(t)
	sources := map[string]string{"mutant/main.go": mutantMain}
	for _, c := range changes {
		if sources[c.file] == "" {
			original, err := os.ReadFile(filepath.Join(root, c.file))
			rig.Must(t, err)
			sources[c.file] = string(original)
		}
		if n := strings.Count(sources[c.file], c.old); n != 1 {
			t.Fatalf("%s has %q %d times, not once: bring this control up to date", c.file, c.old, n)
		}
		sources[c.file] = strings.Replace(sources[c.file], c.old, c.replacement, 1)
	}
	write := func(name, text string) string {
		path := filepath.Join(dir, strings.ReplaceAll(name, "/", "-"))
		rig.Must(t, os.WriteFile(path, []byte(text), 0o600))
		return path
	}
	replace := map[string]string{}
	for file, text := range sources {
		replace[filepath.Join(root, file)] = write(file, text)
	}
	overlay, err := json.Marshal(map[string]any{"Replace": replace})
	rig.Must(t, err)
	return write("overlay.json", string(overlay))
}

// useMutant makes this test run a Caddy that was built with changes.
func useMutant(t *testing.T, changes ...change) {
	t.Helper()
	overlay := writeOverlay(t, changes...)
	root, dir := rig.Root(t), rig.TempDir(t)
	binary := filepath.Join(dir, "caddy")
	build := exec.CommandContext(t.Context(), rig.Need(t, "go"), "build", "-trimpath", "-tags", "nobadger,nomysql,nopgx",
		"-buildvcs=false", "-ldflags=-s -w", "-overlay", overlay, "-o", binary, "./mutant")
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
			useMutant(t, change{"internal/ledger/sqlite/writer.go", "PRAGMA synchronous = FULL", "PRAGMA synchronous = " + level})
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
	useMutant(t, change{"internal/ledger/notifications.go", "if err := a.submit(ctx, j); err != nil {",
		"go a.submit(context.Background(), j); if err := ctx.Err(); err != nil {"})
	s := newStage(t, newSQLite(t), 1)
	s.epay.pace = busyPace
	s.start()
	s.load()
	s.killAtRandom(dice(t, "kills"), 100)
	s.expectLosses()
}

func TestControlStoriesCatchEachFaultInTheRules(t *testing.T) {
	const order, retry, code = "internal/payment/order.go", "internal/payment/retry.go", "internal/payment/code.go"
	for name, fault := range map[string]struct {
		finding string
		changes []change
	}{
		"an order ends while its link can be paid": {"sold the item twice", []change{
			{order, "o.addNextInvoice(d, p)", ""},
			{retry, "case !p.Payable(d.Now):", "case !p.Payable(d.Now) && !p.canBeFollowed(d.Now):"},
			{retry, "return p.Status == Pending && p.canBeFollowed(now)", "return p.canBeFollowed(now)"},
		}},
		"an older call to ePay overtakes a withdrawal": {"is payable at ePay until", []change{
			{code, "case !isCurrent:", "case !isCurrent && answer != CodeAccepted:"},
		}},
		"extend revives the code of a paid order": {"pending invoice", []change{
			{"internal/payment/extend.go", "case p.OrderStatus == Paid:", "case false:"},
			{code, "&& !o.paidInFull() {", "&& (p.Extended || !o.paidInFull()) {"},
		}},
		"the caller of cancel leaves": {"pending invoice", []change{
			{"internal/checkout/change.go", "ctx = context.WithoutCancel(ctx)", ""},
			{code, "p.CodeUpdateAt = now.Add(codeCallTime)", ""},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			overlay := writeOverlay(t, fault.changes...)
			test := exec.CommandContext(t.Context(), rig.Need(t, "go"), "test", "-trimpath", "-tags", "nobadger,nomysql,nopgx",
				"-overlay", overlay, "-run", "EveryStory", "./internal/checkout")
			test.Dir, test.Env = rig.Root(t), append(os.Environ(), "CGO_ENABLED=0")
			out, err := test.CombinedOutput()
			if err == nil || !strings.Contains(string(out), fault.finding) {
				t.Errorf("the stories did not report %q:\n%s", fault.finding, out)
			}
		})
	}
}
