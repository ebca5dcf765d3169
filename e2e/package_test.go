package e2e

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// debian is a clean Debian with no Go, in a folder of its own.
type debian struct {
	*testing.T
	root, admin, site string
	// env is what systemd would give the service.
	env []string
}

func newDebian(t *testing.T) *debian {
	if os.Geteuid() != 0 {
		t.Skip("installs a package, so it runs only as root")
	}
	d := &debian{T: t, root: filepath.Join(rig.TempDir(t), "root"), admin: rig.Loopback(rig.FreePort(t)), site: rig.Loopback(rig.FreePort(t))}
	version, err := os.ReadFile(filepath.Join(rig.Root(t), "internal/version/VERSION"))
	rig.Must(t, err)
	for _, file := range [][2]string{
		{".cache/debian-root", ""}, {".cache/previous-release", "opt/previous-caddy"},
		{"dist/caddy-epay_" + strings.TrimSpace(string(version)) + "_amd64.deb", "opt/new.deb"},
	} {
		from := filepath.Join(rig.Root(t), file[0])
		if _, err := os.Stat(from); err != nil {
			t.Skipf("missing tool: %s, which `make %[1]s` builds", file[0])
		}
		rig.Must(t, exec.Command("cp", "-a", from, filepath.Join(d.root, file[1])).Run())
	}
	return d
}

func (d *debian) try(script string) (string, error) {
	shell := exec.CommandContext(d.Context(), rig.Need(d, "chroot"), d.root, "sh", "-ec", script)
	shell.Env = []string{"PATH=/usr/sbin:/usr/bin:/sbin:/bin", "HOME=/root", "CADDY_ADMIN=" + d.admin}
	out, err := shell.CombinedOutput()
	return string(out), err
}

// run returns what a script printed, which must hold each of the texts.
func (d *debian) run(script string, wants ...string) string {
	d.Helper()
	out, err := d.try(script)
	for _, want := range wants {
		if !strings.Contains(out, want) {
			err = fmt.Errorf("it did not print %q", want)
		}
	}
	if err != nil {
		d.Fatalf("%s: %v\n%s", script, err, out)
	}
	return out
}

// start runs the unit's command as the unit's user. There is no systemd in the folder.
func (d *debian) start(binary, config string) *rig.Process {
	unit := d.run("cat /lib/systemd/system/caddy-epay.service")
	setting := func(name string) string {
		return regexp.MustCompile(`(?m)^` + name + `=(.*)`).FindStringSubmatch(unit)[1]
	}
	command := strings.NewReplacer("/usr/bin/caddy ", binary+" ", "/etc/caddy-epay/Caddyfile", config).Replace(setting("ExecStart"))
	d.env = regexp.MustCompile(`(?m)^\w+=.*`).FindAllString(d.run("cat "+setting("EnvironmentFile")), -1)
	caddy := rig.NewProcess(d, append([]string{rig.Need(d, "chroot"), "--userspec", setting("User"), d.root}, strings.Fields(command)...)...)
	caddy.Env = append([]string{"HOME=/var/lib/caddy-epay", "XDG_DATA_HOME=", "XDG_CONFIG_HOME=", "CADDY_ADMIN=" + d.admin}, d.env...)
	caddy.Ready = func() bool { return rig.Listening("tcp", d.site) }
	caddy.Start()
	return caddy
}

func (d *debian) api(status int, method, path, body string) string {
	d.Helper()
	key := regexp.MustCompile(`EPAY_API_KEY=(\S+)`).FindStringSubmatch(strings.Join(d.env, " "))[1]
	return rig.Do(d, status, method, "http://"+d.site+"/epay/v1"+path, body, "Authorization", "Bearer "+key).Body
}

func (d *debian) pay(invoice string) {
	d.Helper()
	d.api(http.StatusCreated, http.MethodPost, "/payments", `{"amount":5,"invoice":`+invoice+`}`)
	d.run("caddy epay trigger pay " + invoice)
}

func (d *debian) expectPaid(want int) {
	d.Helper()
	if got := strings.Count(d.api(http.StatusOK, http.MethodGet, "/payments", ""), `"status":"paid"`); got != want {
		d.Errorf("%d payments are paid, want %d", got, want)
	}
}

func TestThePackageFromInstallingToRestoring(t *testing.T) {
	d := newDebian(t)
	const config = "/etc/caddy-epay/Caddyfile"
	d.run("! command -v go; dpkg -i /opt/new.deb", "caddy epay init")
	d.run("caddy epay version", "caddy-epay 1.", "ledger format")
	var setup struct{ Dashboard, User, Password string }
	rig.Must(t, json.Unmarshal([]byte(d.run("caddy epay init --json --shop none --address "+d.site)), &setup))
	d.run("stat -c '%U %a' /etc/caddy-epay/epay.env", "root 600")

	// The previous release has none of the new options, and needs a shop.
	d.run(`sed -e '/backup_dir\|alert_language/d' -e 's|upstream none|upstream http://127.0.0.1:1\nwebhook_secret {env.EPAY_WEBHOOK_SECRET}|' ` +
		config + " >/opt/Caddyfile")
	previous := d.start("/opt/previous-caddy", "/opt/Caddyfile")
	d.pay("1")
	previous.Stop()

	caddy := d.start("/usr/bin/caddy", config)
	d.expectPaid(1)
	rig.Eventually(t, "the daily backup", func() bool {
		_, err := d.try("ls /var/backups/caddy-epay/*.db")
		return err == nil
	})
	d.pay("2")
	d.expectPaid(2)
	rig.Do(t, http.StatusUnauthorized, http.MethodGet, setup.Dashboard, "")
	login := base64.StdEncoding.EncodeToString([]byte(setup.User + ":" + setup.Password))
	rig.Do(t, http.StatusOK, http.MethodGet, setup.Dashboard, "", "Authorization", "Basic "+login)
	if out := d.run("caddy epay doctor --config "+config, "caddy-epay 1."); strings.Contains(out, `"level"`) {
		t.Errorf("--config printed log lines: %s", out)
	}
	caddy.Stop()

	d.run("dpkg -i /opt/new.deb; dpkg --remove caddy-epay; dpkg -i /opt/new.deb")
	caddy = d.start("/usr/bin/caddy", config)
	d.expectPaid(2)
	caddy.Stop()

	manual, err := os.ReadFile(filepath.Join(rig.Root(t), "docs/backups.md"))
	rig.Must(t, err)
	restore := regexp.MustCompile(`(?m)^\s*sudo (caddy epay restore .*)`).FindStringSubmatch(string(manual))[1]
	d.run("rm /var/lib/caddy-epay/ledger.db; "+strings.Replace(restore, "2027-01-15", "*", 1), "Restored")
	caddy = d.start("/usr/bin/caddy", config)
	d.expectPaid(1)
	d.pay("3")
	caddy.Stop()

	d.run("dpkg --purge caddy-epay; ls /var/lib/caddy-epay /var/backups/caddy-epay", "ledger.db", "epay-daily-ledger")
}
