package pages

import (
	"html"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
)

func TestAContactIsLinkedByItsKind(t *testing.T) {
	link := regexp.MustCompile(`<footer>.*href="([^"]*)"`)
	for contact, want := range map[string]string{
		"help@shop.example.bg":           "mailto:help@shop.example.bg",
		"a?b@shop.example.bg":            "mailto:a%3Fb@shop.example.bg",
		"+359 (0)2 000-00-00":            "tel:+35920000000",
		"02/000 00 00":                   "tel:020000000",
		"https://shop.example.bg/c?a&b":  "https://shop.example.bg/c?a&b",
		"/contact":                       "/contact",
		"javascript:alert(1)":            "",
		"<b>Ask at the desk</b> 9 to 17": "",
	} {
		w := httptest.NewRecorder()
		Site{Contact: contact}.Error(w, httptest.NewRequest(http.MethodGet, "/", nil), http.StatusNotFound)
		var got string
		if m := link.FindStringSubmatch(w.Body.String()); m != nil {
			got = html.UnescapeString(m[1])
		}
		if got != want || !strings.Contains(html.UnescapeString(w.Body.String()), contact) ||
			strings.Contains(w.Body.String(), "<b>") {
			t.Errorf("%s leads to %q, want %q:\n%s", contact, got, want, w.Body)
		}
	}
}

func TestBothLanguagesHaveEveryPhraseOfTheTemplate(t *testing.T) {
	needed := regexp.MustCompile(`\.(?:T|Unbroken) "([^"]+)"`).FindAllStringSubmatch(markup, -1)
	if needed == nil {
		t.Fatal("the template has no phrases")
	}
	for _, m := range needed {
		if both := i18n.Buyer[m[1]]; both.Bulgarian == "" || both.English == "" {
			t.Errorf("%s is %q", m[1], both)
		}
	}
}
