package e2e

import (
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func TestDemoTakesAPaymentAndLeavesNothingRunning(t *testing.T) {
	forEachShop(t, func(t *testing.T, shop string) {
		signal := syscall.SIGINT
		if shop == "php" {
			rig.NewPHP(t) // Skips without PHP.
			signal = syscall.SIGTERM
		}
		pgrep := rig.Need(t, "pgrep")
		taken, err := net.Listen("tcp", "127.0.0.1:0")
		rig.Must(t, err)
		defer func() { rig.Must(t, taken.Close()) }()

		dir := rig.TempDir(t)
		demo := rig.NewProcess(t, rig.Need(t, "python3"), filepath.Join(rig.Root(t), "examples", "demo.py"),
			"--caddy", rig.Binary(t), "--shop", shop, "--dir", dir, "--port", strconv.Itoa(taken.Addr().(*net.TCPAddr).Port))
		demo.Ready = func() bool { return strings.Contains(demo.Log(), "Ctrl-C stops it") }
		demo.Start()
		printed := regexp.MustCompile(`(?s)Shop +(\S+)/\n.*Dashboard +(\S+).*user (\w+), password (\S+).*doctor --address (\S+)`).FindStringSubmatch(demo.Log())
		if printed == nil {
			t.Fatal("the demo does not say how to use it")
		}
		origin, dashboard, login, admin := printed[1], printed[2], printed[3]+":"+printed[4], printed[5]

		back := payInSandbox(t, origin, placeOrder(t, origin, anOrder))
		rig.Do(t, http.StatusSeeOther, http.MethodGet, back, "")
		if status := orderStatus(t, origin, anOrder); status != "paid" {
			t.Errorf("the order is %s", status)
		}
		rig.Do(t, http.StatusUnauthorized, http.MethodGet, dashboard, "")
		rig.Do(t, http.StatusOK, http.MethodGet, strings.Replace(dashboard, "://", "://"+login+"@", 1), "")
		if out, err := exec.Command(rig.Binary(t), "epay", "doctor", "--address", admin).CombinedOutput(); err != nil {
			t.Errorf("doctor: %v\n%s", err, out)
		}
		secrets, err := os.Stat(filepath.Join(dir, shop, "secrets.json"))
		rig.Must(t, err)
		if secrets.Mode().Perm() != 0o600 {
			t.Errorf("the secrets have mode %o", secrets.Mode().Perm())
		}

		// Each child leads a process group, which holds its workers too.
		children, err := exec.Command(pgrep, "-P", strconv.Itoa(demo.PID())).Output()
		rig.Must(t, err)
		demo.End(signal)
		if code := demo.ExitCode(); code != 0 {
			t.Errorf("the demo exited with status %d", code)
		}
		for child := range strings.FieldsSeq(string(children)) {
			if left, err := exec.Command(pgrep, "-g", child).Output(); err == nil {
				t.Errorf("still running: %s", left)
			}
		}
	})
}
