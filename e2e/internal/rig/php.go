package rig

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// PHP is a PHP-FPM with the example shop's pool: four workers that see
// EPAY_WEBHOOK_SECRET and SHOP_DATABASE, and no other variable.
type PHP struct {
	*Process
	// Socket is what to give to Caddy, as `php_fastcgi unix/<Socket>`.
	Socket string
}

// NewPHP prepares a PHP-FPM with an empty database, and any further arguments. Start starts it.
func NewPHP(t testing.TB, arguments ...string) *PHP {
	t.Helper()
	fpm, dir := Need(t, "php-fpm"), TempDir(t)
	modules, err := exec.Command(fpm, "-m").Output()
	Must(t, err)
	if !bytes.Contains(modules, []byte("pdo_sqlite")) {
		t.Skip("missing tool: php-sqlite3")
	}
	command := []string{fpm, "--nodaemonize", "--force-stderr", "--fpm-config", filepath.Join(Root(t), "examples", "php", "php-fpm.conf")}
	command = append(command, arguments...)
	if os.Geteuid() == 0 {
		command = append(command, "-R")
	}
	p := &PHP{Process: NewProcess(t, command...), Socket: filepath.Join(dir, "fpm")}
	p.Env = []string{
		"PHP_FPM_SOCKET=" + p.Socket,
		"SHOP_DATABASE=" + filepath.Join(dir, "shop.db"),
		"EPAY_WEBHOOK_SECRET=" + WebhookSecret,
	}
	p.Ready = func() bool { return Listening("unix", p.Socket) }
	return p
}
