package delivery

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

func newSender(t *testing.T, url string, secrets ...string) *Sender {
	t.Helper()
	s, err := NewSender(url, append(secrets, NewSecret()))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func TestTheOfficialLibraryVerifiesEachSecretOfARotation(t *testing.T) {
	secrets := []string{NewSecret(), NewSecret()}
	shop := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		for _, secret := range secrets {
			verifier, _ := webhooks.NewWebhook(secret)
			if _, password, _ := r.BasicAuth(); verifier.Verify(body, r.Header) != nil || password != "word" {
				w.WriteHeader(http.StatusUnauthorized)
				return
			}
		}
	}))
	defer shop.Close()
	s := newSender(t, strings.Replace(shop.URL, "//", "//user:word@", 1), secrets...)
	if r := s.Ping(t.Context()); r.Problem != "" {
		t.Error(r.Problem)
	}
	if r, err := s.ForgedPing(t.Context()); err != nil || r.Status != http.StatusUnauthorized {
		t.Errorf("a forged ping got %+v, %v", r, err)
	}
}

func TestAnswersAreJudged(t *testing.T) {
	for _, c := range []struct {
		status                int
		header, body, problem string
	}{
		{204, "", "", ""},
		{202, "", "<html>queued</html>", ""},
		{200, "Content-Type: text/html", "", ""},
		{200, "Content-Type: text/html", "OK", ""},
		{200, "Content-Type: text/html", "<br />\n<b>Deprecated</b>: x", ""},
		{200, "", `{"note":"<html> Fatal error: none"}`, ""},
		{200, "Server: Caddy|Via: 1.1 Caddy", "", ""},
		{200, "Server: Caddy", "", "empty 200"},
		{200, "", "\n<!DOCTYPE html><p>Home", "HTML page"},
		{200, "", "<br />\n<b>Fatal error</b>:  Uncaught Error in check('whsec_c2VjcmV0')", "PHP fatal error"},
		{200, "", "\nParse error: syntax error", "PHP fatal error"},
		{200, "", "ERR=Not valid CHECKSUM\n", "ePay's notifications"},
		{302, "Location: /login", "", "redirects are not followed"},
		{403, "", "\xe7\xe0\xe1\xf0\xe0\xed\xe5\xed\xee\x00", "webhook secret"},
		{500, "", strings.Repeat("я", 1000), "answered 500"},
	} {
		shop := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			for header := range strings.SplitSeq(c.header, "|") {
				if name, value, ok := strings.Cut(header, ": "); ok {
					w.Header().Set(name, value)
				}
			}
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, c.body)
		}))
		r := newSender(t, shop.URL).Ping(t.Context())
		shop.Close()
		if (r.Problem == "") != (c.problem == "") || !strings.Contains(r.Problem, c.problem) {
			t.Errorf("%d %q %.30q: got %q, want %q", c.status, c.header, c.body, r.Problem, c.problem)
		}
		if strings.Contains(r.Answer, "c2VjcmV0") || c.status == 403 && r.Answer != "забранено" || c.status == 500 && r.Answer != strings.Repeat("я", 256) {
			t.Errorf("kept the answer %q", r.Answer)
		}
	}
}

func TestRetryAfterIsReadInBothForms(t *testing.T) {
	for header, want := range map[string]time.Duration{
		"120": 2 * time.Minute, "99999999999999": maxRetryAfter, "-1": 0, "soon": 0, "Fri, 01 Jan 2100 00:00:00 GMT": maxRetryAfter,
	} {
		if got := retryAfter(header); got != want {
			t.Errorf("%s: got %s, want %s", header, got, want)
		}
	}
}

func TestABadSecretIsRefusedWithoutBeingQuoted(t *testing.T) {
	for _, secret := range []string{"c2VjcmV0c2VjcmV0c2VjcmV0", "whsec_c2VjcmV0", "whsec_c2VjcmV0c2VjcmV0c2VjcmV0!"} {
		if _, err := NewSender("http://shop.invalid", []string{secret}); err == nil || strings.Contains(err.Error(), "c2Vj") {
			t.Errorf("%s: got %v", secret, err)
		}
	}
}
