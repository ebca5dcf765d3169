// Package rig runs the built Caddy binary, and what stands around it, for tests
// and benchmarks. It owns their processes, ports and temporary files: all of it
// listens on loopback only and ends with the test that started it.
//
// It imports nothing from the product, so a test sees only what a user would.
package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/porttest"
)

// Patience bounds every wait. It is long enough for a loaded machine, and a
// passing test never uses it up.
const Patience = 60 * time.Second

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Root returns the repository's root. It looks upwards from the working
// directory, since -trimpath hides where the source is.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	Must(t, err)
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "e2e", "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("the working directory is outside the repository")
	return ""
}

// Binary returns the Caddy under test: $EPAY_CADDY, or what `make build` made.
// A relative path starts at the repository's root.
func Binary(t testing.TB) string {
	t.Helper()
	path := os.Getenv("EPAY_CADDY")
	if path == "" {
		path = "caddy"
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(Root(t), path)
	}
	if _, err := os.Stat(path); err != nil {
		t.Fatalf("run `make build`, or set EPAY_CADDY: %v", err)
	}
	return path
}

// Need returns a tool's path, or skips the test with "missing tool: <tool>".
func Need(t testing.TB, tool string) string {
	t.Helper()
	candidates := []string{tool, "/usr/sbin/" + tool, "/sbin/" + tool}
	switch tool {
	case "chromium":
		candidates = append(candidates, "chromium-browser", "google-chrome")
	case "php-fpm":
		candidates = append(candidates, newestFirst("/usr/sbin/php-fpm*")...)
	case "initdb", "pg_ctl", "postgres":
		candidates = append(candidates, newestFirst("/usr/lib/postgresql/*/bin/"+tool)...)
	}
	for _, candidate := range candidates {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	t.Skip("missing tool: " + tool)
	return ""
}

// newestFirst finds the tools that Debian installs under versioned names.
func newestFirst(pattern string) []string {
	paths, _ := filepath.Glob(pattern) // Fails only on a malformed pattern.
	slices.Reverse(paths)
	return paths
}

// FreePort returns a loopback port that stays free while its server starts or restarts.
func FreePort(t testing.TB) int {
	t.Helper()
	port, err := porttest.Free()
	Must(t, err)
	return port
}

// Loopback returns a port's address, as "127.0.0.1:port".
func Loopback(port int) string {
	return fmt.Sprintf("127.0.0.1:%d", port)
}

// Eventually waits until done reports true, or fails the test naming what it waited for.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// TempDir is like t.TempDir, but its path is short enough to hold a Unix socket.
func TempDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "epay")
	Must(t, err)
	t.Cleanup(func() {
		// A browser's helpers can still be writing just after it has exited.
		Eventually(t, "the removal of "+dir, func() bool { return os.RemoveAll(dir) == nil })
	})
	return dir
}

// Library returns the path of a file in one of the npm packages that the Makefile
// lists, such as "htmx2/dist/htmx.min.js", or skips the test.
func Library(t testing.TB, file string) string {
	t.Helper()
	path := filepath.Join(Root(t), ".cache", "npm", "node_modules", file)
	if _, err := os.Stat(path); err != nil {
		t.Skip("missing tool: npm, with which `make test` installs " + file)
	}
	return path
}
