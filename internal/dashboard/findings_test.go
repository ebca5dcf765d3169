package dashboard

import (
	"context"
	"net/http"
	"slices"
	"testing"

	"github.com/caddy-epay/caddy-epay/internal/health"
)

func withFindings(f *fixture) (seen *[]string) {
	seen = new([]string)
	findings := []health.Finding{
		{Check: "fresh", Result: health.Warn, Detail: "It began empty.", Bulgarian: "Започна празен.", Dismissible: true},
		{Check: "fine", Result: health.OK, Detail: "All is well."},
		{Check: "away", Result: health.Fail, Detail: "It is <b>away</b>."},
	}
	f.Findings = func(context.Context) []health.Finding { return findings }
	f.Seen = func(_ context.Context, check, by string) error {
		*seen = append(*seen, check, by)
		findings = slices.DeleteFunc(findings, func(each health.Finding) bool { return each.Check == check })
		return nil
	}
	return seen
}

func TestFindingsAreListedWorstFirstInThePagesLanguage(t *testing.T) {
	f := newFixture(t)
	withFindings(f)
	f.get("/").shows("Problem: It is <b>away</b>.", "Warning: It began empty.").lacks("All is well", "Nothing needs")
	f.get("/?lang=bg").shows("It is <b>away</b>.", "Започна празен.", "Видях това").lacks("It began empty")

	f.must(f.account.Close())
	f.expect(http.StatusServiceUnavailable, http.MethodGet, "/", "").shows("cannot be reached", "It is <b>away</b>.")
}

func TestOnlyADismissibleFindingIsClearedBySeeingIt(t *testing.T) {
	f := newFixture(t)
	seen := withFindings(f)
	buttons := f.get("/").find(`action="([^"]*/seen)"`)
	if len(buttons) != 1 {
		t.Fatalf("the buttons post to %v", buttons)
	}
	f.post(buttons[0], "").shows("marked as seen").lacks("It began empty")
	f.post(buttons[0], "").shows("Overview")
	f.post("/findings/away/seen", "").shows("It is <b>away</b>.").lacks("marked as seen")
	if !slices.Equal(*seen, []string{"fresh", "operator"}) {
		t.Errorf("seen: %v", *seen)
	}

	withFindings(f)
	f.Seen = nil
	f.post(buttons[0], "").shows("It began empty").lacks("I have seen this")
}
