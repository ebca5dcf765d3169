package epay

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
)

// initIn runs init with answers on standard input, and returns what it printed followed by its error.
func initIn(dir, answers string, args ...string) string {
	out, err := run(answers, append([]string{"init", "--dir", dir}, args...)...)
	return fmt.Sprint(out, "error: ", err)
}

func TestInitWritesACaddyfileThatLoadsForEachKindOfShop(t *testing.T) {
	for name, c := range map[string]struct {
		answers string
		args    []string
		want    []string
	}{
		"no shop": {args: []string{"--shop", "none"}, want: []string{"upstream none", "http://localhost:8080 {", "bind 127.0.0.1"}},
		"PHP":     {args: []string{"--shop", "HERE", "--backend", "/srv/my shop"}, want: []string{"upstream /epay-events", "php_fastcgi"}},
		"elsewhere, after some wrong answers": {
			answers: "maybe\n2\npay example\nPay.Пример.бг/\n/events\nhttps://shop.example.bg/?wc-api=x\nШкола \"Ми\"\n3\n1000 000 001\n",
			want:    []string{"https://pay.xn--e1afmkfd.xn--90ae {", "min 1000000001", "redir / https://shop.example.bg/", "production"},
		},
		"a proxy": {answers: "1\r\n\r\n\r\n\r\n\r\n\r\n", want: []string{"reverse_proxy 127.0.0.1:8000", "environment sandbox"}},
	} {
		dir := t.TempDir()
		contains(t, name, initIn(dir, c.answers, c.args...), "Password: ", "error: <nil>")
		written, err := os.ReadFile(filepath.Join(dir, "Caddyfile"))
		check(t, err)
		contains(t, name, string(written), append(c.want, "backup_dir", "dashboard admin", "api_key")...)
		equal(t, "as caddy fmt would write it", string(written), string(caddyfile.Format(written)))
		config, err := adapt(string(written))
		check(t, err)
		var parsed caddy.Config
		check(t, json.Unmarshal(config, &parsed))
		parsed.Logging = &caddy.Logging{Logs: map[string]*caddy.CustomLog{"default": {BaseLog: caddy.BaseLog{Level: "ERROR"}}}}
		check(t, caddy.Validate(&parsed))
		info, err := os.Stat(filepath.Join(dir, "epay.env"))
		check(t, err)
		equal(t, "the env file's mode", info.Mode().Perm(), 0o600)
	}
}

func TestInitRefusesBadAnswersAndOverwritesNothing(t *testing.T) {
	dir := t.TempDir()
	for want, args := range map[string][]string{
		"must be here, elsewhere or none": {},
		"must be a domain":                {"--shop", "none", "--address", "shop.bg/path"},
		"upstream must be a URL":          {"--shop", "elsewhere"},
		"without { }":                     {"--shop", "none", "--name", "{env.EPAY_SECRET}"},
		"customer number":                 {"--shop", "none", "--environment", "production"},
		"--backend does not fit":          {"--shop", "none", "--backend", "127.0.0.1:80"},
		"anyone could download":           {"--shop", "here", "--backend", filepath.Dir(dir)},
	} {
		contains(t, want, initIn(dir, "", args...), want)
	}
	check(t, os.WriteFile(filepath.Join(dir, "epay.env"), []byte("mine"), 0o600))
	contains(t, "a file that exists", initIn(dir, "", "--shop", "none"), "epay.env exists")
	entries, err := os.ReadDir(dir)
	check(t, err)
	equal(t, "files", len(entries), 1)
}

func TestAFailedDailyBackupIsAFindingAndRestoreRefusesALiveLedger(t *testing.T) {
	blocked := filepath.Join(t.TempDir(), "a file")
	check(t, os.WriteFile(blocked, nil, 0o600))
	s := serve(t, `backup_dir "`+blocked+`"`, "")
	waitFor := func(what string, done func() bool) {
		for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal("gave up waiting for ", what)
			}
		}
	}
	warns := func() bool {
		return strings.Contains(s.api(200, "GET", "/health", "").text, `"check":"backup","result":"warn"`)
	}
	waitFor("the finding", warns)
	check(t, os.Remove(blocked))
	check(t, s.load(s.block(`backup_dir "`+blocked+`"`)))
	waitFor("it to clear", func() bool { return !warns() })

	backups, err := filepath.Glob(filepath.Join(blocked, "*.db"))
	check(t, err)
	config := s.writeFile("Caddyfile", ":80 {\n"+s.block("")+"\n}")
	contains(t, "restore", s.command("restore", backups[0], "--config", config), "stop Caddy first")
	equal(t, "backup -", strings.HasPrefix(s.command("backup", "-"), "SQLite format 3"), true)
	check(t, os.Remove(filepath.Join(s.dir, "ledger.db")))
	contains(t, "restore after the file is gone", s.command("restore", backups[0], "--config", config), "stop Caddy first")
}
