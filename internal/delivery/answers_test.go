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
		lenient, strict Kind
		says            string
	}{
		{204, "", "", "", "", ""},
		{200, "", `{"note":"<html> Fatal error: ERR=none"}`, "", "", ""},
		{201, "", bom + " {}\r\n", "", "", ""},
		{200, html, "", "", NotStrict, "200 with an empty body"},
		{200, html, bom, "", NotStrict, "byte-order mark"},
		{200, html, "OK", "", NotStrict, `200 with "OK"`},
		{200, "", "1 < 2", "", NotStrict, ""},
		{200, "", "[]", "", NotStrict, ""},
		{200, "", "{}{}", "", NotStrict, ""},
		{200, "Server: Caddy|Via: 1.1 Caddy", "", "", NotStrict, ""},
		{200, "Content-Length: 9", "{}", "", Incomplete, "unexpected EOF"},
		{200, "", "{}" + strings.Repeat(" ", 2*MaxAnswerSize), "", Incomplete, "64 KiB"},
		{200, "Server: Caddy", "", NoRoute, NoRoute, "empty 200"},
		{202, "", "<html>Checking your browser</html>", Markup, Markup, "answered 202"},
		{200, "", "\n<!DOCTYPE html>Home", Markup, Markup, ""},
		{200, "", "Error: Call to a member function get() on null<br/>", Markup, Markup, ""},
		{200, "", bom + "<br />\n<b>Fatal error</b>:  in check('whsec_c2VjcmV0')", PHPError, PHPError, ""},
		{200, html, "<br />\n<b>Deprecated</b>: x", PHPError, PHPError, ""},
		{200, "", "\nWarning: Undefined array key in /a.php on line 3\n{}", PHPError, PHPError, ""},
		{200, "", "{}\nParse error: syntax error", PHPError, PHPError, ""},
		{200, "", "ERR=Not valid CHECKSUM\n", OldScript, OldScript, "ePay's notifications"},
		{200, "", "STATUS=ERR:ERR=INVALID CHECKSUM", OldScript, OldScript, ""},
		{200, "", "INVOICE=1:STATUS=ERR", OldScript, OldScript, ""},
		{302, "Location: /login", "", Redirected, Redirected, "302 with Location: /login"},
		{400, "", "", BadRequest, BadRequest, "ALLOWED_HOSTS"},
		{401, "WWW-Authenticate: Basic", "", LoginWanted, LoginWanted, "basic_auth"},
		{403, "", "\xe7\xe0\xe1\xf0\xe0\xed\xe5\xed\xee\x00", Refused, Refused, "webhook secret"},
		{419, "", "", TokenWanted, TokenWanted, "Laravel"},
		{500, "", strings.Repeat("я", 1000), Failed, Failed, "answered 500"},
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
			for strict, want := range map[bool]Kind{false: c.lenient, true: c.strict} {
				s.Targets[0], s.Strict = target, strict
				r := s.Ping(t.Context())
				if r.Kind != want || KindOf(r.Problem) != want || want != "" && !strings.Contains(r.Problem, c.says) {
					t.Errorf("%d %.30q, strict %t: got %q, want %q with %q", c.status, c.body, strict, r.Problem, want,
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
		for want, handler := range map[Kind]http.HandlerFunc{
			NoRoute: func(http.ResponseWriter, *http.Request) {},
			Dropped: func(http.ResponseWriter, *http.Request) { panic("a bug") },
			Incomplete: func(w http.ResponseWriter, _ *http.Request) {
				_, _ = w.Write([]byte("{}"))
				panic(http.ErrAbortHandler)
			},
			TimedOut: func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(204); <-release },
		} {
			s := newSender(t, "http://shop.invalid")
			s.Strict, s.Targets[0].Transport = true, &caddysite.Transport{Server: handler}
			if r := s.Ping(t.Context()); r.Kind != want {
				t.Errorf("got %q, want %s", r.Problem, want)
			}
		}
	})
}
