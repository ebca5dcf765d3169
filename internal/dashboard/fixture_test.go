package dashboard

import (
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/checkout"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

const (
	prefix   = "/epay/dashboard"
	baseURL  = "https://shop.example.bg/epay"
	testCode = "0123456789"
)

// fixture is a dashboard on a real ledger, with a code service on loopback.
type fixture struct {
	Dashboard
	t           testing.TB
	account     *ledger.Account
	database    string
	refuseCodes atomic.Bool
}

type unsigned struct{}

func (unsigned) Seal([]byte) protocol.Envelope {
	return protocol.Envelope{Encoded: "packet", Checksum: "sum"}
}

func newFixture(t testing.TB) *fixture {
	f := &fixture{t: t, database: filepath.Join(t.TempDir(), "ledger.db")}
	l, err := ledger.Open(t.Context(), f.database)
	f.must(err)
	t.Cleanup(func() { f.must(l.Close()) })
	codes := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		reply := "IDN=" + testCode + "\nSYS_CODE=OK"
		if f.refuseCodes.Load() {
			reply = "ERR=not today"
		}
		_, _ = io.WriteString(w, reply)
	}))
	t.Cleanup(codes.Close)
	f.account = l.Account(payment.Merchant{Environment: "sandbox", MIN: "1000000000"})
	gateway := &protocol.Gateway{Origin: codes.URL, Sealer: unsigned{}, Transport: codes.Client().Transport}
	f.Dashboard = Dashboard{
		Service:  &checkout.Service{Account: f.account, Gateway: gateway, Log: zap.NewNop()},
		Defaults: request.Defaults{Currency: "EUR", MIN: "1000000000"}, Log: zap.NewNop(),
	}
	return f
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) create(request string) *payment.Payment {
	f.t.Helper()
	p, _, err := f.Service.Start(f.t.Context(), []byte(request), f.Defaults, baseURL)
	f.must(err)
	return p
}

func (f *fixture) notify(lines string) {
	f.t.Helper()
	reports, err := protocol.ParseNotification([]byte(lines), time.Now())
	f.must(err)
	err = f.account.Record(f.t.Context(), ledger.Packet{}, reports)
	f.must(err)
}

// deliver gives each untried event one attempt, and returns their ids.
func (f *fixture) deliver(attempt outbox.Attempt) (ids []string) {
	f.t.Helper()
	events, err := f.account.Claim(f.t.Context(), ledger.Claim{State: outbox.New, Limit: 1000, Lease: time.Minute})
	f.must(err)
	urgent, err := f.account.Claim(f.t.Context(), ledger.Claim{State: outbox.New, Urgent: true, Limit: 1000, Lease: time.Minute})
	f.must(err)
	events = append(events, urgent...)
	attempt.At = time.Now()
	var outcomes []ledger.Outcome
	for _, e := range events {
		outcomes, ids = append(outcomes, ledger.Outcome{Event: e, Attempt: &attempt, RetryIn: time.Hour}), append(ids, e.ID)
	}
	f.must(f.account.Finish(f.t.Context(), outcomes))
	return ids
}

func (f *fixture) payments() []*payment.Payment {
	f.t.Helper()
	all, _, err := f.account.Payments(f.t.Context(), payment.Filter{Limit: 1000})
	f.must(err)
	return all
}

// request is made by an English browser. Headers are name, value, name, value.
func (f *fixture) request(method, path, form string, headers ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, prefix+strings.TrimPrefix(path, prefix), strings.NewReader(form))
	r.Header = http.Header{
		"Accept-Language": {"en"}, "Sec-Fetch-Site": {"same-origin"}, "Content-Type": {"application/x-www-form-urlencoded"},
	}
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	w := httptest.NewRecorder()
	f.Serve(w, r, prefix, baseURL, "operator")
	return w
}

// page is a response's markup, to be checked.
type page struct {
	t      testing.TB
	markup string
}

func (f *fixture) expect(status int, method, path, form string, headers ...string) page {
	f.t.Helper()
	w := f.request(method, path, form, headers...)
	p := page{f.t, w.Body.String()}
	if w.Code != status {
		f.t.Fatalf("%s %s answered %d, want %d: %s", method, path, w.Code, status, p.text())
	}
	if status == http.StatusSeeOther {
		cookie, _, _ := strings.Cut(w.Header().Get("Set-Cookie"), ";")
		return f.get(w.Header().Get("Location"), append(headers, "Cookie", cookie)...)
	}
	return p
}

func (f *fixture) get(path string, headers ...string) page {
	f.t.Helper()
	return f.expect(http.StatusOK, http.MethodGet, path, "", headers...)
}

// post returns the page to which a successful form leads.
func (f *fixture) post(path, form string) page {
	f.t.Helper()
	return f.expect(http.StatusSeeOther, http.MethodPost, path, form)
}

var tag = regexp.MustCompile(`(?s)<script>.*?</script>|<[^>]*>`)

func (p page) text() string {
	return strings.Join(strings.Fields(html.UnescapeString(tag.ReplaceAllString(p.markup, " "))), " ")
}

// shows checks that the texts are on the page in this order.
func (p page) shows(texts ...string) page {
	p.t.Helper()
	rest := p.text()
	for _, text := range texts {
		var found bool
		if _, rest, found = strings.Cut(rest, text); !found {
			p.t.Fatalf("%q is missing or out of place in: %s", text, p.text())
		}
	}
	return p
}

func (p page) lacks(texts ...string) page {
	p.t.Helper()
	for _, text := range texts {
		if strings.Contains(p.markup, text) || strings.Contains(p.text(), text) {
			p.t.Errorf("%q is in: %s", text, p.text())
		}
	}
	return p
}

// find returns what a pattern's one group matches, each time it does.
func (p page) find(pattern string) (found []string) {
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(p.markup, -1) {
		found = append(found, html.UnescapeString(m[1]))
	}
	return found
}

var failure = outbox.Attempt{Status: 500, Failure: outbox.FailureFromSentence("the shop answered 500"), Answer: "no such table: orders"}
