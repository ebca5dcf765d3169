package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func TestNoWayInWhichBarePHPFailsIsAcknowledged(t *testing.T) {
	dir, origin := rig.TempDir(t), fmt.Sprint("http://localhost:", rig.FreePort(t))
	writeFile(t, dir, "fpm.conf", "[global]\nerror_log = /dev/null\n[bare]\nlisten = ${PHP_FPM_SOCKET}\n"+
		"pm = static\npm.max_children = 2\nenv[EPAY_WEBHOOK_SECRET] = $EPAY_WEBHOOK_SECRET\n")
	php := rig.NewPHP(t, "--no-php-ini", "--fpm-config", dir+"/fpm.conf")
	php.Start()
	caddy := startSite(t, origin,
		manualSite(t, origin, "root * "+dir+"\nphp_fastcgi unix/"+php.Socket, "/epay-events", "/events.php"))

	manual := snippet(t, "events.md", "PHP")
	applying := func(code string) string { return manual + "function apply_event($event) { " + code + " }" }
	const bom, neither, diagnostic = "\uFEFF", "neither 204 nor a JSON object", "PHP fatal error or warning"
	for _, c := range []struct{ name, script, want string }{
		{"the manual's snippet", applying(""), "ok: "},
		{"a JSON object after a byte-order mark", bom + `<?php echo '{"ok":true}';`, "ok: "},
		{"an exception", applying("throw new Exception('x');"), diagnostic},
		{"a byte-order mark, then an exception", bom + applying("throw new Exception('x');"), diagnostic},
		{"the same, with errors hidden", bom + "<?php ini_set('display_errors', '0'); throw new Exception('x');", neither},
		{"a blank line, then 500", "\n<?php @http_response_code(500);", neither},
		{"a warning, then 401", "<?php echo $unset; http_response_code(401);", diagnostic},
		{"204, then an exception", "<?php http_response_code(204); throw new Exception('x');", diagnostic},
		{"204, then die", "<?php http_response_code(204); die('no database');", neither},
		{"a JSON object, then an exception", "<?php echo '{}'; throw new Exception('x');", diagnostic},
		{"half a JSON object", `<?php echo '{"ok":'; exit;`, neither},
		{"a syntax error", "<?php }", diagnostic},
		{"a missing file", applying("require 'gone.php';"), diagnostic},
		{"no memory", applying("ini_set('memory_limit', '4M'); str_repeat('x', 1 << 26);"), diagnostic},
		{"no time", applying("set_time_limit(1); while (true);"), diagnostic},
		{"exit", applying("exit;"), neither},
		{"die", applying("die('Could not connect');"), neither},
		{"an error handler that prints", applying("echo 'Error: Call to a member function get() on null<br/>'; exit;"), "markup"},
		{"a killed worker", applying("exec('kill -9 ' . getmypid());"), "fail: "},
		{"a killed worker after a JSON object", "<?php echo '{}'; flush(); exec('kill -9 ' . getmypid());", "fail: "},
		{"endless output", "<?php echo '{}'; while (true) echo str_repeat(' ', 4096);", "64 KiB"},
		{"a login", "<?php header('Location: /login');", "Location: /login"},
		{"an empty file", "", neither},
		{"no opening tag", "http_response_code(204);", neither},
		{"an old ePay script", "<?php echo 'STATUS=ERR:ERR=INVALID CHECKSUM';", "STATUS=ERR"},
	} {
		writeFile(t, dir, "events.php", c.script)
		said := doctor(t, caddy)["signed ping"]
		if !strings.Contains(said, c.want) || strings.HasPrefix(said, "ok: ") != (c.want == "ok: ") {
			t.Errorf("%s: got %q, want %q", c.name, said, c.want)
		}
	}
	rig.Must(t, os.Remove(dir+"/events.php"))
	wantIn(t, doctor(t, caddy)["signed ping"], "fail: ")
}

func TestAShopAtAURLAcknowledgesWithAnEmptyOrPlain200(t *testing.T) {
	for _, answer := range []string{"", "OK"} {
		shop := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			_, _ = fmt.Fprint(w, answer)
		}))
		t.Cleanup(shop.Close)
		origin := fmt.Sprint("http://localhost:", rig.FreePort(t))
		caddy := startSite(t, origin,
			manualSite(t, origin, "", "/epay-events", shop.URL+"\napi_key {env.EPAY_API_KEY}"))
		rig.Do(t, http.StatusOK, http.MethodPost, origin+"/epay/notify", rig.Notification("INVOICE=1:STATUS=PAID"))
		rig.Eventually(t, "the event to be delivered", func() bool {
			feed := rig.Do(t, http.StatusOK, http.MethodGet, origin+"/epay/v1/events?delivered=true", "",
				"Authorization", "Bearer "+rig.APIKey)
			return strings.Contains(feed.Body, "payment.paid")
		})
		wantIn(t, doctor(t, caddy)["acknowledge"], "warn: ", "acknowledge strict")
	}
}

func TestTheManualsGuardKeepsOutsidersFromTheAPI(t *testing.T) {
	origin := fmt.Sprint("http://localhost:", rig.FreePort(t))
	caddy := rig.NewCaddy(t, "")
	caddy.Options = "servers {\ntrusted_proxies static 127.0.0.1\n}"
	caddy.Configure(strings.NewReplacer("shop.example.bg", origin, "production", "sandbox",
		"reverse_proxy 127.0.0.1:8000",
		"rewrite * /index.php\nrespond 204").Replace(snippet(t, "frameworks.md", "Guarding a route")))
	caddy.Start()
	for client, status := range map[string]int{"192.0.2.1": http.StatusForbidden, "10.0.0.1": http.StatusOK} {
		rig.Do(t, status, http.MethodGet, origin+"/epay/v1/payments", "", "Authorization", "Bearer "+rig.APIKey,
			"X-Forwarded-For", client)
	}
}
