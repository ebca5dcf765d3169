package dashboard

import (
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func TestLanguageFollowsTheSwitchThenTheBrowser(t *testing.T) {
	f := newFixture(t)
	for accepted, title := range map[string]string{
		"": "Преглед", "bg-BG,en;q=0.8": "Преглед", "de,bg;q=0.5": "Преглед",
		"bg;q=0.2,en-GB": "Overview", "fr": "Overview", ";;": "Преглед",
	} {
		f.get("/", "Accept-Language", accepted).shows(title)
	}
	switched := f.request(http.MethodGet, f.get("/payments?status=paid").find(`class="switch" href="([^"]*)"`)[0], "")
	p := page{t, switched.Body.String()}.shows("Плащания")
	if !slices.Equal(p.find(`value="(\w+)" selected`), []string{"paid"}) {
		t.Error("the switch dropped the filter")
	}
	cookie, _, _ := strings.Cut(switched.Header().Get("Set-Cookie"), ";")
	f.get("/", "Cookie", cookie).shows("Преглед")
}

func TestEveryPhraseThatAPageNeedsExists(t *testing.T) {
	var needed []string
	names, err := fs.Glob(files, "templates/*")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range names {
		markup, err := files.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		needed = append(needed, page{t, string(markup)}.find(`\{\{t "([^"]+)"`)...)
	}
	for group, members := range map[string]any{
		"status": payment.Statuses, "count": payment.Statuses, "state": outbox.AllStates, "lifetime": linkLifetimes,
		"environment": "production demo sandbox", "method": "epay card easypay budget transfer deposit",
		"order": payment.Statuses, "verdict": "paid paid_again denied expired",
		"step": historyKinds(t), "concern": payment.ConcernNames,
	} {
		for member := range strings.FieldsSeq(strings.Trim(fmt.Sprint(members), "[]")) {
			needed = append(needed, group+"."+member)
		}
	}
	for _, key := range needed {
		if !i18n.Dashboard.Has(key) {
			t.Errorf("there is no phrase %s", key)
		}
	}
}

// historyKinds reads the constants from the source, so that a new one cannot be forgotten here.
func historyKinds(t *testing.T) []string {
	source, err := os.ReadFile("../payment/decision.go")
	kinds := page{t, string(source)}.find(`Kind = "(\w+)"`)
	if !slices.Contains(kinds, string(payment.HistoryErased)) {
		t.Fatalf("the kinds are %v: %v", kinds, err)
	}
	return kinds
}

func TestAFailedDeliveryIsExplainedInBulgarian(t *testing.T) {
	f := newFixture(t)
	f.notify("INVOICE=1:STATUS=PAID")
	stored := outbox.Failure{Kind: outbox.NotFound, Detail: "HTTP 404"}
	f.deliver(outbox.Attempt{Status: 404, Failure: stored})
	f.notify("INVOICE=2:STATUS=PAID")
	f.deliver(failure)
	f.get("/events?lang=bg").shows("Магазинът няма такъв адрес ( HTTP 404 ). Проверете", failure.Problem()).
		lacks("no such route")
	f.get("/events").shows(stored.String())
}
