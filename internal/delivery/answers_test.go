package delivery_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/caddy-epay/caddy-epay/internal/caddysite"
	. "github.com/caddy-epay/caddy-epay/internal/delivery"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
)

func newSender(t *testing.T, url string, secrets ...string) *Sender {
	t.Helper()
	s, err := NewSender(append(secrets, NewSecret()))
	if err != nil {
		t.Fatal(err)
	}
	s.Targets = []Target{Remote(url)}
	t.Cleanup(s.Close)
	return s
}

func TestAnswersAreJudged(t *testing.T) {
	const bom, html = "\uFEFF", "Content-Type: text/html"
	for _, c := range []struct {
		status          int
		header, body    string
		lenient, strict outbox.FailureKind
		says            string
	}{
		{204, "", "", "", "", ""},
		{200, "", `{"note":"<html> Fatal error: ERR=none"}`, "", "", ""},
		{201, "", bom + " {}\r\n", "", "", ""},
		{200, html, "", "", outbox.NotStrict, "200 with an empty body"},
		{200, html, bom, "", outbox.NotStrict, "byte-order mark"},
		{200, html, "OK", "", outbox.NotStrict, `200 with "OK"`},
		{200, "", "1 < 2", "", outbox.NotStrict, ""},
		{200, "", "[]", "", outbox.NotStrict, ""},
		{200, "", "{}{}", "", outbox.NotStrict, ""},
		{200, "Server: Caddy|Via: 1.1 Caddy", "", "", outbox.NotStrict, ""},
		{200, "Content-Length: 9", "{}", "", outbox.Incomplete, "unexpected EOF"},
		{200, "", "{}" + strings.Repeat(" ", 2*MaxAnswerSize), "", outbox.Incomplete, "64 KiB"},
		{200, "Server: Caddy", "", outbox.NoRoute, outbox.NoRoute, "empty 200"},
		{202, "", "<html>Checking your browser</html>", outbox.Markup, outbox.Markup, "HTTP 202"},
		{200, "", "\n<!DOCTYPE html>Home", outbox.Markup, outbox.Markup, ""},
		{200, "", "Error: Call to a member function get() on null<br/>", outbox.Markup, outbox.Markup, ""},
		{200, "", bom + "<br />\n<b>Fatal error</b>:  in check('whsec_c2VjcmV0')", outbox.PHPError, outbox.PHPError, ""},
		{200, html, "<br />\n<b>Deprecated</b>: x", outbox.PHPError, outbox.PHPError, ""},
		{200, "", "\nWarning: Undefined array key in /a.php on line 3\n{}", outbox.PHPError, outbox.PHPError, ""},
		{200, "", "{}\nParse error: syntax error", outbox.PHPError, outbox.PHPError, ""},
		{200, "", "ERR=Not valid CHECKSUM\n", outbox.OldScript, outbox.OldScript, "ePay's notifications"},
		{200, "", "STATUS=ERR:ERR=INVALID CHECKSUM", outbox.OldScript, outbox.OldScript, ""},
		{200, "", "INVOICE=1:STATUS=ERR", outbox.OldScript, outbox.OldScript, ""},
		{302, "Location: /login", "", outbox.Redirected, outbox.Redirected, "302 with Location: /login"},
		{400, "", "", outbox.BadRequest, outbox.BadRequest, "ALLOWED_HOSTS"},
		{401, "WWW-Authenticate: Basic", "", outbox.LoginWanted, outbox.LoginWanted, "basic_auth"},
		{403, "", "\xe7\xe0\xe1\xf0\xe0\xed\xe5\xed\xee\x00", outbox.Refused, outbox.Refused, "webhook secret"},
		{419, "", "", outbox.TokenWanted, outbox.TokenWanted, "Laravel"},
		{500, "", strings.Repeat("я", 1000), outbox.Failed, outbox.Failed, "HTTP 500"},
	} {
		handler := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			for header := range strings.SplitSeq(c.header, "|") {
				if name, value, ok := strings.Cut(header, ": "); ok {
					w.Header().Set(name, value)
				}
			}
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, c.body)
		})
		shop := httptest.NewServer(handler)
		s := newSender(t, shop.URL)
		for _, target := range []Target{s.Targets[0], {URL: shop.URL, Transport: &caddysite.Transport{Server: handler}}} {
			for strict, want := range map[bool]outbox.FailureKind{false: c.lenient, true: c.strict} {
				s.Targets[0], s.Strict = target, strict
				r := s.Ping(t.Context())
				if r.Kind != want || want != "" && !strings.Contains(r.Problem(), c.says) {
					t.Errorf("%d %.30q, strict %t: got %q, want %q with %q", c.status, c.body, strict, r.Problem(), want,
						c.says)
				}
				if strings.Contains(r.Answer, "c2VjcmV0") || c.status == 403 && r.Answer != "забранено" ||
					c.status == 500 && r.Answer != strings.Repeat("я", 256) {
					t.Errorf("kept the answer %q", r.Answer)
				}
			}
		}
		shop.Close()
	}
}

func TestASiteThatPanicsOrHangsIsAFailedAttempt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		defer close(release)
		for want, handler := range map[outbox.FailureKind]http.HandlerFunc{
			outbox.NoRoute: func(http.ResponseWriter, *http.Request) {},
			outbox.Dropped: func(http.ResponseWriter, *http.Request) { panic("a bug") },
			outbox.Incomplete: func(w http.ResponseWriter, _ *http.Request) {
				_, _ = w.Write([]byte("{}"))
				panic(http.ErrAbortHandler)
			},
			outbox.TimedOut: func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(204); <-release },
		} {
			s := newSender(t, "http://shop.invalid")
			s.Strict, s.Targets[0].Transport = true, &caddysite.Transport{Server: handler}
			if r := s.Ping(t.Context()); r.Kind != want {
				t.Errorf("got %q, want %s", r.Problem(), want)
			}
		}
	})
}
