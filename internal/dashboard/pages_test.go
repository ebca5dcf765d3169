package dashboard

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func TestOverviewNeverAddsCurrencies(t *testing.T) {
	f := newFixture(t)
	f.get("/").shows("Merchant 1000000000", "Sandbox", "ePay has not reached us yet", "Nothing needs attention", "Nothing was paid")

	f.create(`{"invoice": 1, "amount": "1200.50"}`)
	f.create(`{"invoice": 2, "amount": "30"}`)
	f.create(`{"invoice": 3, "amount": "7", "currency": "USD"}`)
	f.create(`{"invoice": 4, "amount": "900"}`)
	f.create(`{"invoice": 5, "amount": "11"}`)
	daysAgo := func(n int) string { return time.Now().In(payment.Sofia).AddDate(0, 0, -n).Format("20060102150405") }
	f.notify("INVOICE=1:STATUS=PAID:PAY_TIME=" + daysAgo(29) + "\nINVOICE=2:STATUS=PAID:AMOUNT=20\nINVOICE=3:STATUS=PAID\n" +
		"INVOICE=4:STATUS=PAID:PAY_TIME=" + daysAgo(30) + "\nINVOICE=99:STATUS=PAID")
	p := f.get("/").shows("ePay last reached us just now", "Pending 1 Paid 5",
		"Takings in EUR, last 30 days 1,220.50 EUR Payments 2 · Today 20.00 EUR", "Takings in USD, last 30 days 7.00 USD", "not issued here: 1").lacks("BGN")
	if heights := p.find(`<rect [^>]*height="(\d+)"`); !slices.Equal(heights, []string{"121", "2", "132"}) {
		t.Errorf("the bars are %v high", heights)
	}
	f.get("/?lang=bg").shows("1 220,50 EUR")
}

func TestChartHasEachDayOnceAcrossAChangeOfClocks(t *testing.T) {
	days := lastDays(time.Date(2026, 3, 31, 21, 30, 0, 0, time.UTC))
	if first, last := payment.Day(days[0]), payment.Day(days[len(days)-1]); first != "2026-03-03" || last != "2026-04-01" {
		t.Errorf("the chart runs from %s to %s", first, last)
	}
}

func TestOverviewListsWhatNeedsAttention(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 11, "order": "A", "amount": 5}`)
	f.create(`{"invoice": 12, "order": "A", "amount": 6}`)
	f.create(`{"invoice": 13, "method": "transfer", "amount": 6}`)
	f.notify("INVOICE=12:STATUS=PAID\nINVOICE=11:STATUS=PAID\nINVOICE=13:STATUS=PAID\nINVOICE=14:STATUS=PAID")
	f.get("/").lacks("Undelivered events")
	f.deliver(failure)
	f.get("/").shows("Needs attention", "Undelivered events: 4", failure.Problem(), "behind an earlier event",
		"Payments to review: 3", "Unknown 14", "the buyer could edit", "Late Duplicate 11", "Refund this payment")

	f.post("/payments/11/review", "").shows("marked as reviewed", "Payments to review: 2").lacks("Refund this payment")
	f.get("/payments/11").shows("Reviewed by operator").lacks("Mark as reviewed")
}

func TestTimelineTellsTheStoryInOrder(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 11, "order": "A", "amount": 5}`)
	f.create(`{"invoice": 12, "order": "A", "amount": 6, "method": "easypay"}`)
	f.deliver(outbox.Attempt{Status: 204})
	f.must(f.account.AddHistoryOnce(t.Context(), "12", payment.HistoryOpened, ""))
	const line = "INVOICE=12:STATUS=PAID:STAN=000042:BCODE=A1:NEW=x"
	f.notify(line)
	id := f.deliver(failure)[0]
	f.get("/payments/12").shows("Delivery to the shop", "Failing", failure.Problem(), "next attempt")
	f.must(f.account.Redeliver(t.Context(), id))
	f.deliver(outbox.Attempt{Status: 204})
	time.Sleep(2 * time.Millisecond) // The ledger's clock counts milliseconds.
	f.notify("INVOICE=12:STATUS=EXPIRED")

	f.get("/payments/0012").shows("Delivered", "Timeline", "Payment created", "ePay issued the code "+testCode, "Payment page opened", line,
		"Event raised payment.paid", "Delivery failed", "HTTP 500", failure.Problem(), failure.Answer,
		"The shop acknowledged", "Attempt 2 · HTTP 204", "INVOICE=12:STATUS=EXPIRED", "other invoices", "11", "Canceled")
	f.get("/payments/11").shows("Order status Paid", "Replaced by invoice 12")
}

func TestTimelineOwnsUpToAttemptsThatWereNotKept(t *testing.T) {
	f := newFixture(t)
	f.notify("INVOICE=1:STATUS=PAID")
	for range 23 {
		f.must(f.account.Redeliver(t.Context(), f.deliver(failure)[0]))
	}
	f.get("/payments/1").shows("Attempts 1–23, the latest on", "Attempts not kept: 3")
}

func TestSearchGoesStraightToItsOnlyHit(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 501, "order": "Поръчка 7/б", "amount": 5, "method": "easypay"}`)
	f.notify("INVOICE=501:STATUS=PAID:STAN=000042")
	f.create(`{"invoice": 502, "order": "B", "amount": 5}`)
	f.create(`{"invoice": 503, "order": "B", "amount": 6}`)
	for _, text := range []string{"501", " 00501 ", "Поръчка 7/б", "01234 56789", "42"} {
		f.expect(http.StatusSeeOther, http.MethodGet, "/search?q="+url.QueryEscape(text), "").shows("Invoice 501", "Timeline")
	}
	f.get("/search?q=B").shows("503", "502")
	f.get("/search?q=%00%ff").shows("No payment matches")
}

func TestPagingKeepsTheFilterAndMissesNothing(t *testing.T) {
	f := newFixture(t)
	f.create(`{"amount": 5}`)
	var lines string
	for i := range 2 * pageSize {
		lines += fmt.Sprintf("INVOICE=%d:STATUS=PAID:STAN=000042\n", i+1)
	}
	f.notify(lines)
	for _, first := range []string{"/payments?status=paid&from=&to=&order=", "/events", "/search?q=42"} {
		var invoices []string
		pages := 0
		for next := []string{first}; len(next) > 0; pages++ {
			p := f.get(next[0])
			invoices, next = append(invoices, p.find(`href="[^"]*/payments/(\d+)"`)...), p.find(`rel="next" href="([^"]*)"`)
		}
		if slices.Sort(invoices); pages != 2 || len(slices.Compact(invoices)) != 2*pageSize {
			t.Errorf("%s has %d pages with %v", first, pages, invoices)
		}
	}
}

func TestBadFilterOrCursorIsNamed(t *testing.T) {
	f := newFixture(t)
	for path, name := range map[string]string{
		"/payments?status=lost": "status must", "/payments?from=soon": "from must", "/payments?after=x": "after is not",
		"/payments?colour=red": "colour is not", "/events?after=x": "after is not", "/events?list=x": "list must",
		"/export?to=x": "to must", "/export?format=pdf": "format must",
	} {
		f.expect(http.StatusBadRequest, http.MethodGet, path, "").shows(name)
	}
	for _, path := range []string{"/payments/1", "/payments/x", "/payments/*", "/nothing", "/payments/1/2/3"} {
		f.expect(http.StatusNotFound, http.MethodGet, path, "").shows("Not found")
	}
}

func TestExportIsADownloadOfWhatTheFilterMatches(t *testing.T) {
	f := newFixture(t)
	f.notify("INVOICE=71:STATUS=PAID:PAY_TIME=20260131120000\nINVOICE=72:STATUS=PAID:PAY_TIME=20260201120000")
	w := f.request(http.MethodGet, "/export?status=&order=&from=2026-01-01&to=2026-01-31&format=plain", "")
	if body := w.Body.String(); !strings.Contains(body, "\n71,") || strings.Contains(body, "\n72,") ||
		w.Header().Get("Content-Disposition") != `attachment; filename="epay-sandbox-from-2026-01-01-to-2026-01-31.csv"` {
		t.Errorf("got %v\n%s", w.Header(), body)
	}
	if w = f.request(http.MethodGet, "/export", ""); !strings.HasPrefix(w.Body.String(), "\uFEFF\"invoice\";") {
		t.Errorf("the default is not for Excel: %q", w.Body)
	}
}

var everyPage = []string{"", "/payments", "/payments/1", "/events", "/events?list=dismissed", "/link", "/search?q=none"}

func TestUsersTextStaysText(t *testing.T) {
	const hostile = `"'><script>alert(1)</script><img src=x>%s{{.}}`
	f := newFixture(t)
	quoted, err := json.Marshal(hostile)
	f.must(err)
	f.create(fmt.Sprintf(`{"invoice": 1, "amount": 5, "order": %s, "description": %[1]s,
		"metadata": {%[1]s: [%[1]s]}}`, quoted))
	f.create(fmt.Sprintf(`{"invoice": 2, "amount": 6, "order": %s}`, quoted))
	f.notify("INVOICE=1:STATUS=PAID:BCODE=" + hostile)
	f.deliver(outbox.Attempt{Status: 500, Failure: outbox.Failure{Kind: outbox.Failed, Detail: hostile}, Answer: hostile})

	escaped := url.QueryEscape(hostile)
	for _, path := range []string{"/", "/payments?order=" + escaped, "/payments/1", "/events?done=" + escaped, "/search?q=" + escaped} {
		f.get(path).shows(hostile).lacks("&amp;lt;")
		if body := f.get(path).markup; strings.Contains(body, "<script") || strings.Contains(body, "<img") {
			t.Errorf("%s holds a user's markup", path)
		}
	}
	form := f.expect(http.StatusUnprocessableEntity, http.MethodPost, "/link", "nonce=n&method=card&amount="+escaped)
	if got := form.find(`name="amount" value="([^"<]*)"`); !slices.Equal(got, []string{hostile}) {
		t.Errorf("the form holds %q", got)
	}
}

func TestPersonalNumbersNeverAppear(t *testing.T) {
	for _, debtor := range [][2]string{{"egn", "7523169263"}, {"lnc", "7111042925"}} {
		f := newFixture(t)
		f.create(fmt.Sprintf(`{"invoice": 1, "method": "budget", "amount": 5, "statement": "Данък", "debtor": {"name": "Длъжник", %q: %q},
			"recipient": {"name": "Община", "iban": "BG80BNBG96611020345678", "bic": "BNBGBGSD"}}`, debtor[0], debtor[1]))
		f.notify("INVOICE=1:STATUS=PAID:PAYER=" + debtor[1])
		for _, path := range everyPage {
			f.get(path).lacks(debtor[1])
		}
		f.get("/payments/1").shows("Община", "PAYER=**********")
	}
}

func TestEveryPageIsPrivateAndSelfContained(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 1, "amount": 5}`)
	f.notify("INVOICE=1:STATUS=PAID")
	for _, path := range append(everyPage, "/nothing") {
		w := f.request(http.MethodGet, path, "")
		p := page{t, w.Body.String()}.shows("Merchant 1000000000 Sandbox").lacks("<script", " style=", " src=", "%!")
		f.get(p.find(`rel="stylesheet" href="([^"]*)"`)[0]).shows("color-scheme")
		csp := w.Header().Get("Content-Security-Policy")
		if !strings.HasPrefix(csp, "default-src 'none'; style-src 'self'; script-src 'sha256-") ||
			strings.Contains(csp, "unsafe") || w.Header().Get("Cache-Control") != "no-store" {
			t.Errorf("%s has %v", path, w.Header())
		}
		for _, address := range p.find(`(?:href|action)="([^"]*)"`) {
			if !strings.HasPrefix(address, prefix) && address != "data:," {
				t.Errorf("%s leads to %s", path, address)
			}
		}
	}
}

func TestThePolicyAllowsTheCopyButtonsScript(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 1, "amount": 5}`)
	w := f.request(http.MethodGet, "/payments/1", "")
	_, rest, _ := strings.Cut(w.Body.String(), "<script>")
	sent, _, _ := strings.Cut(rest, "</script>")
	sum := sha256.Sum256([]byte(sent))
	csp := w.Header().Get("Content-Security-Policy")
	if !strings.Contains(csp, base64.StdEncoding.EncodeToString(sum[:])) {
		t.Errorf("%s does not allow %q", csp, sent)
	}
}

func TestLedgerThatIsAwayGivesA503Page(t *testing.T) {
	f := newFixture(t)
	f.must(f.account.Close())
	for _, path := range []string{"/", "/payments", "/payments/1", "/events", "/search?q=1", "/export"} {
		f.expect(http.StatusServiceUnavailable, http.MethodGet, path, "").shows("The ledger cannot be reached")
	}
	for _, path := range []string{"/link", "/redeliver", "/payments/1/cancel"} {
		f.expect(http.StatusServiceUnavailable, http.MethodPost, path, "nonce=n&method=card&amount=5").shows("The ledger cannot be reached")
	}
}
