package rig

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// The merchant that tests configure. Every Caddy has the secrets in its
// environment, as EPAY_SECRET, EPAY_WEBHOOK_SECRET and EPAY_API_KEY.
const (
	MIN           = "1000000000"
	Secret        = "0123456789ABCDEF0123456789ABCDEF0123456789ABCDEF0123456789ABCDEF"
	WebhookSecret = "whsec_YSB3ZWJob29rIHNlY3JldCBmb3IgdGVzdHMgb25seSE="
	APIKey        = "an-api-key-for-tests-only-0123456789"

	DashboardUser     = "admin"
	DashboardPassword = "dashboard-password"
	// DashboardHash is bcrypt at its lowest cost, which keeps logins quick.
	DashboardHash = "$2y$04$.yztAC9iwJ92uTDE6kz0EuVNoJFw7t/26YmSCF4MTCw1Bj/79eoJi"
)

// globalOptions keep Caddy on loopback, away from ports 80 and 2019, and out of
// the machine's trust store. local_certs is `tls internal` for every site.
const globalOptions = `{
	admin %s
	default_bind 127.0.0.1
	auto_https disable_redirects
	local_certs
	skip_install_trust
	grace_period 5s
	%s
}

`

// Caddy is the binary under test, with folders and an admin port of its own.
type Caddy struct {
	*Process
	// Dir holds the Caddyfile, and Caddy's data under data/caddy.
	Dir string
	// Admin is the host and port of the admin API.
	Admin string
	// Options are more global options, for the next Configure or Reload.
	Options string
}

// NewCaddy prepares a Caddy to serve some site blocks. Start starts it.
func NewCaddy(t testing.TB, sites string, env ...string) *Caddy {
	t.Helper()
	c := &Caddy{Dir: TempDir(t), Admin: Loopback(FreePort(t))}
	c.Process = NewProcess(t, Binary(t), "run", "--config", c.Caddyfile())
	c.Env = append([]string{
		"HTTP_PROXY=http://127.0.0.1:1", "HTTPS_PROXY=http://127.0.0.1:1", // so that no test can reach another host
		"XDG_DATA_HOME=" + filepath.Join(c.Dir, "data"),
		"XDG_CONFIG_HOME=" + filepath.Join(c.Dir, "config"),
		"EPAY_SECRET=" + Secret,
		"EPAY_WEBHOOK_SECRET=" + WebhookSecret,
		"EPAY_API_KEY=" + APIKey,
	}, env...)
	// The admin API answers this only once the config has finished loading.
	c.Ready = func() bool {
		reply, err := Try(http.MethodGet, "http://"+c.Admin+"/config/", "")
		return err == nil && strings.HasPrefix(reply.Body, "{")
	}
	c.Configure(sites)
	return c
}

// Caddyfile returns the path of the config.
func (c *Caddy) Caddyfile() string { return filepath.Join(c.Dir, "Caddyfile") }

// Configure writes the Caddyfile that the next Start reads.
func (c *Caddy) Configure(sites string) {
	c.t.Helper()
	Must(c.t, os.WriteFile(c.Caddyfile(), []byte(fmt.Sprintf(globalOptions, c.Admin, c.Options)+sites+"\n"), 0o600))
}

// Reload loads site blocks into the running Caddy, even if they are unchanged.
// After an error the Caddyfile is again the one that Caddy is still running.
func (c *Caddy) Reload(sites string) error {
	c.t.Helper()
	before, err := os.ReadFile(c.Caddyfile())
	Must(c.t, err)
	c.Configure(sites)
	if out, err := c.Command("reload", "--force", "--config", c.Caddyfile()).CombinedOutput(); err != nil {
		Must(c.t, os.WriteFile(c.Caddyfile(), before, 0o600))
		return fmt.Errorf("caddy reload: %w: %s", err, out)
	}
	return nil
}

// Command prepares another run of the binary in this Caddy's environment, as in
// Command("epay", "doctor", "--address", c.Admin).
func (c *Caddy) Command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(c.t.Context(), Binary(c.t), args...)
	cmd.Env = append(os.Environ(), c.Env...)
	return cmd
}
