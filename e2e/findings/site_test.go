package findings

import (
	"database/sql"
	"encoding/json"
	"flag"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	_ "modernc.org/sqlite"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func TestMain(m *testing.M) {
	// The tests mostly wait for an alert, so more fit than there are cores.
	if err := flag.Set("test.parallel", "16"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

type finding struct{ Check, Result, Detail string }

type alert struct {
	finding
	Text     string
	Findings []finding
}

const alertPath = "/hooks/a-secret-token"

// site is a production Caddy. One server plays its shop, its chat and ePay's code service.
type site struct {
	*rig.Caddy
	t             *testing.T
	url, database string
	others        *httptest.Server
	mux           *http.ServeMux
	// The status that each of them answers with.
	shop, chat, gateway atomic.Int64
	// chatDelay is how long the chat takes, as a time.Duration.
	chatDelay atomic.Int64
	// codeService, if set, answers requests for a code.
	codeService atomic.Pointer[http.HandlerFunc]

	mu     sync.Mutex
	alerts []alert
	events []string
}

func newSite(t *testing.T) *site {
	t.Parallel()
	s := &site{t: t, url: "http://" + rig.Loopback(rig.FreePort(t)),
		database: filepath.Join(rig.TempDir(t), "ledger.db"), mux: http.NewServeMux()}
	s.shop.Store(http.StatusNoContent)
	s.chat.Store(http.StatusOK)
	s.gateway.Store(http.StatusOK)
	s.mux.HandleFunc("POST /events", s.takeEvent)
	s.mux.HandleFunc("POST "+alertPath, s.takeAlert)
	s.mux.HandleFunc("POST /buy", func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		w.Header().Set("Epay-Checkout", string(body))
	})
	s.mux.HandleFunc("GET /ezp/reg_bill.cgi", func(w http.ResponseWriter, r *http.Request) {
		answer := s.codeService.Load()
		if answer != nil {
			answer.ServeHTTP(w, r)
			return
		}
		_, _ = io.WriteString(w, "IDN=1234567890")
	})
	s.others = httptest.NewServer(s.mux)
	t.Cleanup(s.others.Close)
	s.Caddy = rig.NewCaddy(t, "")
	t.Cleanup(func() {
		if strings.Contains(s.Log(), alertPath) {
			t.Error("the log holds alert_url")
		}
	})
	return s
}

// block is the site block. An option replaces the default of the same name, or removes it if
// it has no value. A line that starts with | is a directive.
func (s *site) block(lines ...string) string {
	var options, directives []string
	for _, line := range append(lines,
		"min "+rig.MIN, "secret {env.EPAY_SECRET}", "environment production", "upstream /events", "return_wait 0s",
		"webhook_secret {env.EPAY_WEBHOOK_SECRET}", "api_key {env.EPAY_API_KEY}", "dashboard "+rig.DashboardUser,
		"database "+s.database, "gateway_url "+s.others.URL, "alert_url "+s.others.URL+alertPath,
		"public_url https://shop.example.bg",
	) {
		name, _, _ := strings.Cut(line, " ")
		if directive, is := strings.CutPrefix(line, "|"); is {
			directives = append(directives, directive)
		} else if !slices.ContainsFunc(options, func(o string) bool { return strings.HasPrefix(o, name+" ") }) {
			options = append(options, line)
		}
	}
	options = slices.DeleteFunc(options, func(o string) bool { return strings.HasSuffix(o, " ") })
	return fmt.Sprintf("%s {\nepay {\n%s\n}\nbasic_auth /epay/dashboard* {\n%s %s\n}\n%s\nreverse_proxy %s\n}\n",
		s.url, strings.Join(options, "\n"), rig.DashboardUser, rig.DashboardHash, strings.Join(directives, "\n"),
		s.others.URL)
}

func (s *site) start(lines ...string) *site {
	s.Configure(s.block(lines...))
	s.Start()
	return s
}

// inUse starts the site with a payment, and with no finding that its ledger is new.
func (s *site) inUse(lines ...string) *site {
	s.start(lines...)
	// On a busy machine, the command could take long enough for an alert to be sent.
	_, err := rig.Try(http.MethodPost, "http://"+s.Admin+"/epay/seen?check=ledger_new", "")
	rig.Must(s.t, err)
	s.create(`"invoice":999,"amount":5`)
	return s
}

// reload waits for the old listeners, which may take a connection only to drop it.
func (s *site) reload(lines ...string) {
	rig.Must(s.t, s.Reload(s.block(lines...)))
	rig.Eventually(s.t, "an answer", func() bool {
		_, err := rig.Try(http.MethodGet, s.url+"/epay/notify", "")
		return err == nil || strings.Contains(err.Error(), "certificate required")
	})
}

// twin is another process on the same ledger, with the same shop and chat.
func (s *site) twin() *site {
	return &site{Caddy: rig.NewCaddy(s.t, ""), t: s.t, url: "http://" + rig.Loopback(rig.FreePort(s.t)),
		database: s.database, others: s.others}
}

func (s *site) takeEvent(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	if r.Header.Get("Webhook-Signature") != rig.EventSignature(r.Header.Get("Webhook-Id"),
		r.Header.Get("Webhook-Timestamp"), string(body)) {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.events = append(s.events, string(body))
	if w.WriteHeader(int(s.shop.Load())); s.shop.Load() != http.StatusNoContent {
		_, _ = io.WriteString(w, "<!channel> see <https://evil.example|this>")
	}
}

func (s *site) takeAlert(w http.ResponseWriter, r *http.Request) {
	var a alert
	if err := json.NewDecoder(r.Body).Decode(&a); err != nil || a.Text == "" || a.finding != a.Findings[0] {
		s.t.Errorf("a malformed alert: %+v, %v", a, err)
	}
	if strings.Contains(a.Text, "channel") || strings.Contains(a.Text, "evil") {
		s.t.Errorf("an alert quotes someone else: %s", a.Text)
	}
	select {
	case <-time.After(time.Duration(s.chatDelay.Load())):
	case <-r.Context().Done():
		return
	}
	status := int(s.chat.Load())
	if status == 0 {
		<-r.Context().Done()
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if w.WriteHeader(status); status == http.StatusOK {
		s.alerts = append(s.alerts, a)
	}
}

func (s *site) received() (alerts []alert, events []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.alerts), slices.Clone(s.events)
}

func (s *site) api(status int, method, route, body string) (answer map[string]any) {
	s.t.Helper()
	reply := rig.Do(s.t, status, method, s.url+"/epay/v1/"+route, body, "Authorization", "Bearer "+rig.APIKey)
	rig.Must(s.t, json.Unmarshal([]byte(reply.Body), &answer))
	return answer
}

func (s *site) create(fields string) map[string]any {
	s.t.Helper()
	return s.api(http.StatusCreated, http.MethodPost, "payments", "{"+fields+"}")
}

func (s *site) status(invoice string) any {
	return s.api(http.StatusOK, http.MethodGet, "payments/"+invoice, "")["status"]
}

func (s *site) post(path, form string) string {
	s.t.Helper()
	return rig.Do(s.t, http.StatusOK, http.MethodPost, s.url+path, form, "Content-Type", rig.FormType).Body
}

// notify takes lines as "1 PAID".
func (s *site) notify(lines ...string) string {
	s.t.Helper()
	for i := range lines {
		lines[i] = "INVOICE=" + strings.Replace(lines[i], " ", ":STATUS=", 1)
	}
	return s.post("/epay/notify", rig.Notification(lines...))
}

// command runs `caddy epay`, and returns what it printed followed by its error.
func (s *site) command(args ...string) string {
	out, err := s.Command(append(append([]string{"epay"}, args...), "--address", s.Admin)...).CombinedOutput()
	return fmt.Sprintf("%serror: %v", out, err)
}

func (s *site) sql(statement string) {
	db, err := sql.Open("sqlite", "file:"+s.database+"?_pragma=busy_timeout(30000)")
	rig.Must(s.t, err)
	_, err = db.Exec(statement)
	rig.Must(s.t, err)
	rig.Must(s.t, db.Close())
}

func (s *site) findings() (found []finding, ok bool) {
	reply, err := rig.Try(http.MethodGet, s.url+"/epay/v1/health", "", "Authorization", "Bearer "+rig.APIKey)
	var health struct {
		Status   string
		Findings []finding
	}
	if err != nil || json.Unmarshal([]byte(reply.Body), &health) != nil {
		return nil, false
	}
	if (reply.Status == http.StatusServiceUnavailable) != (health.Status == "fail") ||
		(health.Status == "ok") != (len(health.Findings) == 0) {
		s.t.Errorf("health answered %d %s", reply.Status, reply.Body)
	}
	return health.Findings, true
}

func (s *site) alerted(check string, cleared bool) (times int) {
	alerts, _ := s.received()
	for _, a := range alerts {
		if slices.ContainsFunc(a.Findings,
			func(f finding) bool { return f.Check == check && (f.Result == "ok") == cleared }) {
			times++
		}
	}
	return times
}

func (s *site) contains(what, text string, wanted ...string) {
	s.t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			s.t.Errorf("%s lacks %q:\n%.2000s", what, want, text)
		}
	}
}

// finds waits for a finding and its alert, and sees it in every other place too.
func (s *site) finds(check string, words ...string) {
	s.t.Helper()
	var found finding
	rig.Eventually(s.t, "the finding "+check, func() bool {
		all, _ := s.findings()
		at := slices.IndexFunc(all, func(f finding) bool { return f.Check == check })
		if at >= 0 {
			found = all[at]
		}
		return at >= 0
	})
	s.contains(check, found.Detail, words...)
	rig.Eventually(s.t, "the alert for "+check, func() bool { return s.alerted(check, false) > 0 })
	s.contains("the doctor's report", s.command("doctor", "--json"),
		`"check": "`+check+`",`+"\n"+`    "result": "`+found.Result)
	s.contains("the metrics", rig.Do(s.t, http.StatusOK, http.MethodGet, "http://"+s.Admin+"/metrics", "").Body,
		`caddy_epay_findings{check="`+check+`"`)
	rig.Eventually(s.t, "the log line for "+check, func() bool {
		return strings.Contains(s.Log(), `"check":"`+check+`","result"`)
	})
	page, err := rig.Try(http.MethodGet, strings.Replace(s.url, "//",
		"//"+rig.DashboardUser+":"+rig.DashboardPassword+"@", 1)+"/epay/dashboard/?lang=en", "")
	rig.Must(s.t, err)
	s.contains("the dashboard", html.UnescapeString(page.Body[strings.Index(page.Body, "<body"):]), found.Detail[1:30])
}

// clears waits for findings to go, and for the alert that says so.
func (s *site) clears(checks ...string) {
	s.t.Helper()
	for _, check := range checks {
		rig.Eventually(s.t, check+" to clear", func() bool {
			all, ok := s.findings()
			return ok && !slices.ContainsFunc(all, func(f finding) bool { return f.Check == check }) &&
				s.alerted(check, true) > 0
		})
		if times := s.alerted(check, false); times != 1 {
			s.t.Errorf("%s was alerted %d times", check, times)
		}
	}
}
