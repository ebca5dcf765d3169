package epay

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig"
	_ "github.com/caddyserver/caddy/v2/modules/standard"
	"github.com/spf13/cobra"
	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/caddy-epay/caddy-epay/internal/porttest"
)

const (
	testSecret        = "TESTSECRET0123456789TESTSECRET0123456789TESTSECRET0123456789TEST"
	testWebhookSecret = "whsec_dGVzdCB3ZWJob29rIHNlY3JldCwgMzIgYnl0ZXMuLi4="
	testAPIKey        = "test-api-key-0123456789-abcdef"
	testEGN           = "7523169263"
)

func TestMain(m *testing.M) {
	home, err := os.MkdirTemp("", "epay-test-")
	if err != nil {
		panic(err)
	}
	for name, value := range map[string]string{
		"EPAY_SECRET": testSecret, "EPAY_WEBHOOK_SECRET": testWebhookSecret, "EPAY_API_KEY": testAPIKey,
		"EPAY_DATABASE": "postgres://epay@127.0.0.1:1/epay", "EPAY_ALERT_URL": "http://127.0.0.1:1/alerts",
		// No test can reach another host through these. Go never proxies loopback.
		"HTTP_PROXY": "http://127.0.0.1:1", "HTTPS_PROXY": "http://127.0.0.1:1",
		"XDG_DATA_HOME": home, "XDG_CONFIG_HOME": home,
	} {
		_ = os.Setenv(name, value)
	}
	caddy.DefaultStorage.Path = filepath.Join(home, "caddy")
	code := m.Run()
	_ = os.RemoveAll(home)
	os.Exit(code)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func contains(t *testing.T, what, got string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			t.Errorf("%s lacks %q:\n%.3000s", what, want, got)
		}
	}
}

func freeAddress(t *testing.T) string {
	port, err := porttest.Free()
	check(t, err)
	return fmt.Sprintf("127.0.0.1:%d", port)
}

func adapt(caddyfile string) ([]byte, error) {
	config, _, err := caddyconfig.GetAdapter("caddyfile").Adapt([]byte(caddyfile), nil)
	return config, err
}

// server is Caddy running in this process, in front of a shop.
type server struct {
	*testing.T
	dir, address, admin string
	shop                *httptest.Server
	pages               *http.ServeMux
	events              chan map[string]any

	mu sync.Mutex
	// eventStatus is the shop's answer to a well-signed event, forgedStatus to any other.
	eventStatus, forgedStatus int
}

// serve starts a site. options are added to its epay block, or replace those of the same name.
func serve(t *testing.T, options, directives string) *server {
	s := &server{
		T: t, dir: t.TempDir(), address: freeAddress(t), admin: freeAddress(t), pages: http.NewServeMux(),
		events: make(chan map[string]any, 100), eventStatus: 204, forgedStatus: 401,
	}
	s.pages.HandleFunc("/events", s.takeEvent)
	s.pages.HandleFunc("/buy", func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		w.Header().Set(checkoutHeader, string(body))
	})
	s.shop = httptest.NewServer(s.pages)
	t.Cleanup(func() {
		check(t, caddy.Stop())
		s.shop.Close()
		for _, secret := range []string{testSecret, testWebhookSecret, testAPIKey, testEGN} {
			if strings.Contains(s.log(), secret) {
				t.Errorf("the log holds %s", secret)
			}
		}
	})
	check(t, s.load(s.block(options)+"\n"+directives))
	return s
}

func (s *server) block(options string) string {
	block := "epay {\n" + options + "\n"
	for _, option := range []string{
		"min 1000000000", "secret {env.EPAY_SECRET}", "environment sandbox", "upstream " + s.shop.URL + "/events",
		"webhook_secret {env.EPAY_WEBHOOK_SECRET}", "api_key {env.EPAY_API_KEY}", "database " + filepath.Join(s.dir, "ledger.db"),
	} {
		if name, _, _ := strings.Cut(option, " "); !strings.Contains("\n"+options, "\n"+name+" ") {
			block += option + "\n"
		}
	}
	return block + "}"
}

func (s *server) load(site string) error {
	_, port, _ := net.SplitHostPort(s.address)
	config, err := adapt(fmt.Sprintf("{\nadmin %s\npersist_config off\nlog {\noutput file %s\n}\n}\n:%s {\nbind 127.0.0.1\n%s\nreverse_proxy %s\n}",
		s.admin, filepath.Join(s.dir, "log"), port, site, s.shop.URL))
	if err != nil {
		return err
	}
	defer s.awaitOldListeners()
	return caddy.Load(config, true)
}

// awaitOldListeners waits until the previous config's servers have stopped. Until
// then they share the ports, and may take a connection only to drop it.
func (s *server) awaitOldListeners() {
	stacks := make([]byte, 8<<20)
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		running := stacks[:runtime.Stack(stacks, true)]
		if !bytes.Contains(running, []byte("caddyhttp.(*App).Stop")) && !bytes.Contains(running, []byte("caddy/v2.replaceLocalAdminServer.func1")) {
			return
		}
	}
	s.Fatal("the previous config's servers did not stop")
}

func (s *server) log() string {
	text, _ := os.ReadFile(filepath.Join(s.dir, "log"))
	return string(text)
}

func (s *server) answerEvents(signed, forged int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.eventStatus, s.forgedStatus = signed, forged
}

func (s *server) takeEvent(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	body, _ := io.ReadAll(r.Body)
	conforms(s.T, "/webhooks/event/post/requestBody/content/application~1json/schema", body)
	if verifier, _ := webhooks.NewWebhook(testWebhookSecret); verifier.Verify(body, r.Header) != nil {
		w.WriteHeader(s.forgedStatus)
		return
	}
	var event map[string]any
	if _ = json.Unmarshal(body, &event); s.eventStatus == 204 && event["type"] != "ping" {
		select {
		case s.events <- event:
		default:
		}
	}
	w.WriteHeader(s.eventStatus)
}

// nextEvent returns the payment in the next event that the shop acknowledges.
func (s *server) nextEvent(kind string) map[string]any {
	s.Helper()
	select {
	case event := <-s.events:
		equal(s.T, "event", event["type"], any(kind))
		return event["data"].(map[string]any)
	case <-time.After(time.Minute):
		s.Fatalf("no %s came", kind)
		return nil
	}
}

type reply struct {
	*http.Response
	text string
	json map[string]any
}

func (r reply) field(name string) string { return fmt.Sprint(r.json[name]) }

var client = &http.Client{
	Timeout: time.Minute, Transport: &http.Transport{DisableKeepAlives: true},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// do takes a path or a URL, and headers as "Name: value".
func (s *server) do(method, target, body string, headers ...string) reply {
	s.Helper()
	if strings.HasPrefix(target, "/") {
		target = "http://" + s.address + target
	}
	req, err := http.NewRequest(method, target, strings.NewReader(body))
	check(s.T, err)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		req.Header.Set(name, value)
		if name == "Host" {
			req.Host = value
		}
	}
	resp, err := client.Do(req)
	check(s.T, err)
	text, err := io.ReadAll(resp.Body)
	check(s.T, err)
	check(s.T, resp.Body.Close())
	r := reply{Response: resp, text: string(text)}
	_ = json.Unmarshal(text, &r.json)
	return r
}

// api expects a status, and checks the answer against docs/openapi.yaml.
func (s *server) api(status int, method, path, body string) reply {
	s.Helper()
	r := s.do(method, "/epay/v1"+path, body, "Authorization: Bearer "+testAPIKey)
	if r.StatusCode != status {
		s.Fatalf("%s %s: got %d, want %d: %s", method, path, r.StatusCode, status, r.text)
	}
	answerConforms(s.T, r)
	return r
}

func (s *server) create(fields string) reply {
	s.Helper()
	return s.api(201, "POST", "/payments", "{"+fields+"}")
}

func signedForm(secret, text string) string {
	e := signer{[]byte(secret)}.Seal([]byte(text))
	return url.Values{"encoded": {e.Encoded}, "checksum": {e.Checksum}}.Encode()
}

func (s *server) notify(text string) string {
	s.Helper()
	return s.do("POST", "/epay/notify", signedForm(testSecret, text)).text
}

func run(stdin string, args ...string) (string, error) {
	root, out := &cobra.Command{Use: "epay", SilenceUsage: true, SilenceErrors: true}, new(bytes.Buffer)
	commands.AddCommands(root)
	root.SetArgs(args)
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(out)
	err := root.Execute()
	return out.String(), err
}

// command runs `caddy epay`, and returns what it printed followed by its error.
func (s *server) command(args ...string) string {
	out, err := run("", append(args, "--address", s.admin)...)
	return fmt.Sprintf("%serror: %v", out, err)
}
