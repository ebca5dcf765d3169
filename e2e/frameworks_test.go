package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// snippet is the first block of code under a heading of the manual.
func snippet(t *testing.T, page, heading string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(rig.Root(t), "docs", page))
	rig.Must(t, err)
	_, section, found := strings.Cut(string(text), "# "+heading+"\n")
	if !found {
		t.Fatalf("%s has no heading %q", page, heading)
	}
	_, code, _ := strings.Cut(strings.SplitN(section, "```", 3)[1], "\n")
	return code
}

func writeFile(t *testing.T, dir, name, content string) {
	t.Helper()
	rig.Must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
	rig.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
}

func copyShop(t *testing.T, name string) string {
	dir := rig.TempDir(t)
	rig.Must(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "shops", name))))
	return dir
}

// manualSite is the manual's site block at an origin, with the sandbox, and with
// directives in place of its reverse_proxy. Further pairs replace more of it.
func manualSite(t *testing.T, origin, directives string, more ...string) string {
	return strings.NewReplacer(append(more, "shop.example.bg", origin, "production", "sandbox",
		"reverse_proxy 127.0.0.1:8000", directives)...).Replace(snippet(t, "frameworks.md",
		"Frameworks and front ends"))
}

func startSite(t *testing.T, origin, sites string) *rig.Caddy {
	caddy := rig.NewCaddy(t, sites)
	caddy.Start()
	rig.Eventually(t, "the certificate", func() bool {
		_, err := rig.Try(http.MethodGet, origin+"/epay/pay/", "")
		return err == nil
	})
	return caddy
}

// doctor returns each finding as "result: detail", by its check.
func doctor(t *testing.T, caddy *rig.Caddy) map[string]string {
	t.Helper()
	out, _ := caddy.Command("epay", "doctor", "--json", "--address", caddy.Admin).Output() // A failed check is an exit status too.
	var findings []struct{ Check, Result, Detail string }
	rig.Must(t, json.Unmarshal(out, &findings))
	said := map[string]string{}
	for _, f := range findings {
		said[f.Check] = f.Result + ": " + f.Detail
	}
	return said
}

func wantShort(t *testing.T, code string) {
	t.Helper()
	if lines := strings.Count(strings.ReplaceAll(code, "\n\n", "\n"), "\n"); lines >= 25 {
		t.Errorf("the shop's part has %d lines", lines)
	}
}

func startPythonShop(t *testing.T, framework string) (directives string) {
	const python = "/usr/bin/python3" // The one that sees Debian's packages.
	name := strings.ToLower(framework)
	if exec.Command(python, "-c", "import "+name).Run() != nil {
		t.Skip("missing tool: python3-" + name)
	}
	dir, port := copyShop(t, name), rig.FreePort(t)
	verifier, views := snippet(t, "events.md", "Python"), snippet(t, "frameworks.md", framework)
	wantShort(t, verifier+views)
	writeFile(t, dir, "epay.py", verifier)
	writeFile(t, dir, "views.py", views)
	shop := rig.NewProcess(t, python, filepath.Join(dir, "main.py"), fmt.Sprint(port))
	shop.Env = []string{"EPAY_WEBHOOK_SECRET=" + strings.TrimRight(rig.WebhookSecret, "=")}
	shop.Ready = func() bool { return rig.Listening("tcp", rig.Loopback(port)) }
	shop.Start()
	return "reverse_proxy " + rig.Loopback(port)
}

func startLaravelShop(t *testing.T, framework string) (directives string) {
	php := rig.NewPHP(t)
	if _, err := os.Stat("/usr/share/php/Illuminate/autoload.php"); err != nil {
		t.Skip("missing tool: php-laravel-framework")
	}
	dir, routes := copyShop(t, "laravel"), snippet(t, "frameworks.md", framework)
	wantShort(t, routes)
	writeFile(t, dir, "web.php", "<?php\nuse Illuminate\\Http\\{Request, Response};\n"+routes)
	rig.Must(t, os.MkdirAll(filepath.Join(dir, "bootstrap", "cache"), 0o755))
	php.Start()
	return "root * " + dir + "/public\nphp_fastcgi unix/" + php.Socket
}

func TestTheManualsSnippetsTakeAnOrderFromCheckoutToPaid(t *testing.T) {
	for _, framework := range []struct {
		name  string
		start func(*testing.T, string) string
		// mistakes maps a wrong upstream to what the doctor says of it.
		mistakes map[string]string
	}{
		{"Flask", startPythonShop, map[string]string{"/thanks": "a route that takes POST"}},
		{"Django", startPythonShop, map[string]string{"/guarded": "CSRF", "http://PROXIED/epay-events": "ALLOWED_HOSTS"}},
		{"Laravel", startLaravelShop, map[string]string{"/guarded": "(HTTP 419): in Laravel"}},
	} {
		t.Run(framework.name, func(t *testing.T) {
			origin, directives := fmt.Sprint("https://localhost:", rig.FreePort(t)), framework.start(t, framework.name)
			caddy := startSite(t, origin, manualSite(t, origin, directives))
			payURL := rig.Do(t, http.StatusSeeOther, http.MethodPost, origin+"/checkout", "").Header.Get("Location")
			wantIn(t, rig.Do(t, http.StatusOK, http.MethodGet, payURL, "").Body, "Под игото", "59,70 EUR")
			thanks := rig.Do(t, http.StatusSeeOther, http.MethodGet, payInSandbox(t, origin, payURL),
				"").Header.Get("Location")
			wantIn(t, rig.Do(t, http.StatusOK, http.MethodGet, origin+strings.TrimPrefix(thanks, origin), "").Body,
				"order paid")
			wantIn(t, doctor(t, caddy)["forged ping"], "ok: ", "401")

			for upstream, want := range framework.mistakes {
				upstream = strings.Replace(upstream, "PROXIED", strings.TrimPrefix(directives, "reverse_proxy "), 1)
				rig.Must(t, caddy.Reload(manualSite(t, origin, directives, "/epay-events", upstream)))
				wantIn(t, doctor(t, caddy)["signed ping"], "fail: ", want)
			}
		})
	}
}
