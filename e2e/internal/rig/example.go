package rig

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
)

// Shops names the example shops.
var Shops = []string{"python", "php"}

// An Example is a shop from examples/ behind its own Caddyfile, over HTTPS, with
// the sandbox, the API and the dashboard on.
type Example struct {
	// URL is the site's origin, such as https://localhost:20443.
	URL string
	// EventsURL is where Caddy posts events.
	EventsURL string
	// Sites is the example's Caddyfile, to pass to Caddy.Reload.
	Sites string
	Caddy *Caddy
	Shop  *Process
}

// StartExample starts the shop "python" or "php", and Caddy in front of it.
func StartExample(t testing.TB, shop string) *Example {
	t.Helper()
	dir, port := filepath.Join(Root(t), "examples", shop), FreePort(t)
	sites, err := os.ReadFile(filepath.Join(dir, "Caddyfile"))
	Must(t, err)
	e := &Example{
		URL:   fmt.Sprintf("https://localhost:%d", FreePort(t)),
		Sites: string(sites),
	}
	e.EventsURL = e.URL + "/epay-events"
	shopPort := fmt.Sprint("SHOP_PORT=", port)
	e.Caddy = NewCaddy(t, e.Sites, shopPort, "SITE_ADDRESS="+e.URL,
		"EPAY_MIN="+MIN, "EPAY_ENVIRONMENT=sandbox", "DASHBOARD_PASSWORD_HASH="+DashboardHash)

	if shop == "php" {
		php := NewPHP(t)
		e.Shop = php.Process
		e.Caddy.Env = append(e.Caddy.Env, "PHP_FPM_SOCKET="+php.Socket, "SHOP_ROOT="+filepath.Join(dir, "public"))
	} else {
		database := filepath.Join(TempDir(t), "shop.db")
		e.Shop = NewProcess(t, Need(t, "python3"), "-B", filepath.Join(dir, "shop.py"))
		e.Shop.Env = []string{shopPort, "SHOP_DATABASE=" + database, "EPAY_WEBHOOK_SECRET=" + WebhookSecret}
		e.Shop.Ready = func() bool { return Listening("tcp", Loopback(port)) }
	}

	// The certificate is made in the background. The path is none of the
	// plugin's, so that waiting tells the sandbox nothing.
	loaded := e.Caddy.Ready
	e.Caddy.Ready = func() bool {
		_, err := Try(http.MethodGet, e.URL+"/", "")
		return err == nil && loaded()
	}
	e.Shop.Start()
	e.Caddy.Start()
	return e
}
