package findings

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// proxied is a site behind nginx or Apache, set up from the blocks in docs/behind-a-proxy.md.
type proxied struct {
	*site
	dir     string
	address string
	// local replaces the guide's names, ports and files with those of the test.
	local *strings.Replacer
}

func newProxied(t *testing.T, form string) *proxied {
	s, port := newSite(t), rig.FreePort(t)
	p := &proxied{site: s, dir: rig.TempDir(t), address: rig.Loopback(port)}
	caddyPort := rig.FreePort(t)
	s.url = fmt.Sprint("https://localhost:", port)
	p.local = strings.NewReplacer("https://shop.example.bg", s.url, "shop.example.bg", "localhost",
		":8080", fmt.Sprint(":", caddyPort), "127.0.0.1:8000", s.others.Listener.Addr().String(),
		"/epay-events", "/events", "listen 443", "listen "+p.address, "*:443", p.address, "/etc/ssl/shop", p.dir)
	p.writeCertificate()

	globalOptions, sites, _ := strings.Cut(p.fromGuide("Caddyfile for "+form), "\n}\n")
	s.Options = strings.TrimPrefix(globalOptions, "{")
	s.Env = append(s.Env, "SSL_CERT_FILE="+filepath.Join(p.dir, "fullchain.pem"))
	s.Configure(sites)
	s.Start()
	return p
}

func (p *proxied) fromGuide(heading string) string {
	guide, err := os.ReadFile(filepath.Join(rig.Root(p.t), "docs", "behind-a-proxy.md"))
	rig.Must(p.t, err)
	_, section, found := strings.Cut(string(guide), "### "+heading+"\n")
	if !found {
		p.t.Fatalf("the guide has no heading %q", heading)
	}
	_, block, _ := strings.Cut(strings.Split(section, "```")[1], "\n")
	return p.local.Replace(block)
}

func (p *proxied) write(name, text string) (path string) {
	path = filepath.Join(p.dir, name)
	rig.Must(p.t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func (p *proxied) writeCertificate() {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	rig.Must(p.t, err)
	template := &x509.Certificate{DNSNames: []string{"localhost"}, NotAfter: time.Now().Add(time.Hour)}
	template.Subject.CommonName = "localhost"
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	rig.Must(p.t, err)
	encodedKey, err := x509.MarshalPKCS8PrivateKey(key)
	rig.Must(p.t, err)
	p.write("fullchain.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})))
	p.write("privkey.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: encodedKey})))
}

func (p *proxied) run(command ...string) *rig.Process {
	proxy := rig.NewProcess(p.t, command...)
	proxy.Ready = func() bool { return rig.Listening("tcp", p.address) }
	proxy.Start()
	return proxy
}

func (p *proxied) startNginx(server string) *rig.Process {
	config := "daemon off; master_process off; pid " + p.dir + "/pid; events {} http { access_log off;\n"
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		config += fmt.Sprintf("%s_temp_path %s/%[1]s;\n", kind, p.dir)
	}
	return p.run(rig.Need(p.t, "nginx"), "-e", "stderr", "-c", p.write("nginx.conf", config+server+"}"))
}

func (p *proxied) startApache(virtualHost string) *rig.Process {
	config := fmt.Sprintf("ServerRoot %s\nServerName localhost\nPidFile pid\nErrorLog \"|/bin/cat\"\nListen %s\n"+
		"User nobody\nGroup nogroup\n", p.dir, p.address)
	for _, module := range []string{"mpm_event", "authz_core", "ssl", "proxy", "proxy_http", "headers"} {
		config += fmt.Sprintf("LoadModule %s_module /usr/lib/apache2/modules/mod_%[1]s.so\n", module)
	}
	// NO_DETACH keeps it our child, but in a process group of its own, which it signals when it stops.
	return p.run(rig.Need(p.t, "apache2"), "-DNO_DETACH", "-f", p.write("apache.conf", config+virtualHost))
}

// doctor returns the report's lines for one check, each as "result: detail".
func (s *site) doctor(check string) (lines string) {
	out, _ := s.Command("epay", "doctor", "--json", "--address", s.Admin).Output() // A failed check is an exit status too.
	var report []finding
	rig.Must(s.t, json.Unmarshal(out, &report))
	for _, f := range report {
		if f.Check == check {
			lines += f.Result + ": " + f.Detail + "\n"
		}
	}
	return lines
}

func TestTheGuidesProxiesCarryAPayment(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]func(*proxied, string) *rig.Process{
		"nginx": (*proxied).startNginx, "Apache": (*proxied).startApache,
	} {
		for _, form := range []string{"all traffic", "/epay/"} {
			t.Run(name+" for "+strings.Trim(form, "/"), func(t *testing.T) {
				p := newProxied(t, form)
				start(p, p.fromGuide(name+" for "+form))
				p.contains("the doctor's report", p.command("doctor"), "reached the plugin", "acknowledged it")

				const order = `"invoice":1,"amount":5`
				byHeader, err := rig.Try(http.MethodPost, p.url+"/buy", "{"+order+"}")
				rig.Must(t, err)
				link, leakedHeader := byHeader.Header.Get("Location"), byHeader.Header.Get("Epay-Checkout")
				if (leakedHeader != "") != (form == "/epay/") {
					t.Errorf("the browser got the header %q", leakedHeader)
				}
				if form == "/epay/" {
					link = p.create(order)["checkout_url"].(string)
				}
				if strings.HasPrefix(link, "/") {
					link = p.url + link
				}
				p.contains("the buyer's page", rig.Do(t, http.StatusOK, http.MethodGet, link, "").Body, "ENCODED")

				// The padding makes it larger than nginx takes by default.
				notification := rig.Notification("INVOICE=1:STATUS=PAID") + "&padding=" + strings.Repeat("x", 2<<20)
				p.contains("ePay's answer", p.post("/epay/notify", notification), "INVOICE=1:STATUS=OK")
				rig.Eventually(t, "the event", func() bool {
					_, events := p.received()
					return strings.Contains(strings.Join(events, ""), "payment.paid")
				})
			})
		}
	}
}

func TestTheDoctorNamesWhatTheProxyDoesToANotification(t *testing.T) {
	p := newProxied(t, "/epay/")
	p.contains("with no proxy", p.doctor("from outside"), "warn: ", "could not check")
	for _, c := range []struct{ old, new, want string }{
		{"proxy_set_header Host $http_host;", "", "gets an empty 200"},
		{"server_name", "return 301 https://www.localhost$request_uri?token=1; server_name", "redirected to https://www.localhost/epay/notify,"},
		{"server_name", "ssl_verify_client on; ssl_client_certificate " + p.dir + "/fullchain.pem; server_name", "client certificate"},
		{"^~ /epay/", "/elsewhere/", "gets 404"},
	} {
		nginx := p.startNginx(strings.Replace(p.fromGuide("nginx for /epay/"), c.old, c.new, 1))
		p.contains(c.want, p.doctor("from outside"), "fail: ", c.want)
		nginx.Stop()
	}
}
