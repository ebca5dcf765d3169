package sandbox

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"
	"golang.org/x/text/encoding/charmap"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	prefix     = "/epay/sandbox"
	notifyPath = "/epay/notify"
)

var (
	merchant = Merchant{MIN: "1000000000", Email: "a@merch.bg", Secret: strings.Repeat("0123456789ABCDEF", 4)}
	// Noon in Sofia, a week before the deadline in ePay's examples.
	epoch = time.Date(2020, 7, 25, 9, 0, 0, 0, time.UTC)
)

// A fixture is a sandbox mounted on a server that also takes its notifications.
type fixture struct {
	*Sandbox
	t         *testing.T
	stateFile string
	server    *httptest.Server
	skew      atomic.Int64
	answer    atomic.Value // "OK" or "ERR"
	notified  chan string
}

func newFixture(t *testing.T) *fixture {
	f := unstarted(t)
	f.server.Start()
	return f
}

func unstarted(t *testing.T) *fixture {
	f := &fixture{t: t, stateFile: filepath.Join(t.TempDir(), "sandbox", "state"), notified: make(chan string, 1000)}
	f.answer.Store("OK")
	f.open()
	f.server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == notifyPath {
			f.receive(w, r)
			return
		}
		f.Locate(r, notifyPath)
		f.Serve(w, r, prefix)
	}))
	t.Cleanup(func() {
		f.must(f.Close())
		f.server.Close()
	})
	return f
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) open() {
	started := time.Now()
	s, err := open(f.stateFile, zap.NewNop(), func() time.Time {
		return epoch.Add(time.Since(started) + time.Duration(f.skew.Load()))
	})
	f.must(err)
	s.Configure(merchant)
	f.Sandbox = s
}

func (f *fixture) advance(d time.Duration) {
	f.skew.Add(int64(d))
	f.wakeResendLoop()
}

func (f *fixture) receive(w http.ResponseWriter, r *http.Request) {
	text, err := base64.StdEncoding.DecodeString(r.PostFormValue("encoded"))
	if err != nil || signed(string(text)).Get("CHECKSUM") != r.PostFormValue("checksum") {
		f.t.Errorf("the notification is not signed in lower-case fields: %v", r.PostForm)
	}
	answer := f.answer.Load()
	for line := range strings.Lines(string(text)) {
		invoice, _, _ := strings.Cut(line, ":")
		_, _ = fmt.Fprintf(w, "%s:STATUS=%s\n", invoice, answer)
		f.notified <- line
	}
}

// expect waits for the next notified line, which must match pattern whole.
func (f *fixture) expect(pattern string) string {
	f.t.Helper()
	select {
	case line := <-f.notified:
		if !regexp.MustCompile("^" + pattern + "\n$").MatchString(line) {
			f.t.Fatalf("notified %q, want %s", line, pattern)
		}
		return line
	case <-time.After(20 * time.Second):
		f.t.Fatalf("no notification, want %s", pattern)
		return ""
	}
}

func (f *fixture) entries() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return len(f.Sandbox.state.entries)
}

type reply struct {
	status int
	header http.Header
	body   string
}

func (f *fixture) do(method, path, body string) reply {
	f.t.Helper()
	req, err := http.NewRequest(method, f.server.URL+prefix+path, strings.NewReader(body))
	f.must(err)
	req.Host = "shop.example"
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	resp, err := f.server.Client().Transport.RoundTrip(req)
	f.must(err)
	text, err := io.ReadAll(resp.Body)
	f.must(err)
	f.must(resp.Body.Close())
	return reply{resp.StatusCode, resp.Header, html.UnescapeString(string(text))}
}

func (r reply) want(t *testing.T, status int, texts ...string) reply {
	t.Helper()
	_, content, _ := strings.Cut(r.body, "</head>")
	if r.status != status {
		t.Fatalf("status %d, want %d\n%s", r.status, status, content)
	}
	for _, text := range texts {
		if !strings.Contains(r.body, text) {
			t.Errorf("the page lacks %q\n%s", text, content)
		}
	}
	return r
}

// press submits a page's form with one of its buttons.
func (f *fixture) press(page reply, action, bin string) reply {
	f.t.Helper()
	page.want(f.t, http.StatusOK, `<button name="action" value="`+action+`">`)
	form := url.Values{"action": {action}, "bin": {bin}}
	if request := regexp.MustCompile(`name="request" value="(.*?)"`).FindStringSubmatch(page.body); request != nil {
		form.Set("request", request[1])
	}
	path := regexp.MustCompile(`method="post" action="` + prefix + `(.*?)"`).FindStringSubmatch(page.body)[1]
	return f.do(http.MethodPost, path, form.Encode())
}

// ask calls the code service in process and decodes its reply.
func (f *fixture) ask(path string, query url.Values) string {
	f.t.Helper()
	resp, err := (&http.Client{Transport: f.Transport()}).Get("http://sandbox.invalid" + path + "?" + query.Encode())
	f.must(err)
	text, err := io.ReadAll(charmap.Windows1251.NewDecoder().Reader(resp.Body))
	f.must(err)
	f.must(resp.Body.Close())
	return strings.TrimSpace(string(text))
}

func signed(text string) url.Values {
	encoded := base64.StdEncoding.EncodeToString([]byte(text))
	mac := hmac.New(sha1.New, []byte(merchant.Secret))
	mac.Write([]byte(encoded))
	return url.Values{"ENCODED": {encoded}, "CHECKSUM": {fmt.Sprintf("%x", mac.Sum(nil))}}
}

// edit changes a packet: "KEY=value" sets a key, "-KEY" drops it, and "+line" adds a line.
func edit(packet string, changes ...string) string {
	lines := strings.Split(packet, "\n")
	for _, change := range changes {
		key, _, _ := strings.Cut(strings.TrimPrefix(change, "-"), "=")
		lines = slices.DeleteFunc(lines, func(line string) bool { return strings.HasPrefix(line, key+"=") })
		if change[0] != '-' {
			lines = append(lines, strings.TrimPrefix(change, "+"))
		}
	}
	return strings.Join(lines, "\n")
}

func cp1251(text string) string {
	raw, err := charmap.Windows1251.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return raw
}
