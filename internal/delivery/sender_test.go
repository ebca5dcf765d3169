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
	s, err := NewSender(append(secrets, NewSecret()))
	if err != nil {
		t.Fatal(err)
	}
	s.Targets = []Target{Remote(url)}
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
	if r := s.Ping(t.Context()); r.Problem() != "" {
		t.Error(r.Problem())
	}
	if r, err := s.ForgedPing(t.Context()); err != nil || r.Status != http.StatusUnauthorized {
		t.Errorf("a forged ping got %+v, %v", r, err)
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
		if _, err := NewSender([]string{secret}); err == nil || strings.Contains(err.Error(), "c2Vj") {
			t.Errorf("%s: got %v", secret, err)
		}
	}
}
