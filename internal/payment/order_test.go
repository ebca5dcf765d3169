package payment_test

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	. "github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

var testNow = time.Date(2026, 12, 21, 12, 0, 0, 0, Sofia)

func parse(t *testing.T, body string) Request {
	t.Helper()
	r, err := request.ParsePayment([]byte(body), request.Defaults{Currency: "EUR", MIN: "1000000000"}, testNow)
	if err != nil {
		t.Fatalf("%s: %v", body, err)
	}
	return r
}

// play runs commands on one order, whose invoices are numbered from 1. It returns
// the events and refusals in order, and then each invoice's concerns and withdrawal.
func play(t *testing.T, script string) string {
	t.Helper()
	o, d := &Order{}, &Decision{Now: testNow}
	d.NextIdentity = func() Identity { return Identity{Invoice: fmt.Sprint(len(o.Invoices) + 1)} }
	var told []string
	for command := range strings.SplitSeq(script, "; ") {
		verb, rest, _ := strings.Cut(command, " ")
		number, argument, _ := strings.Cut(rest, " ")
		var p *Payment
		if n, err := strconv.Atoi(number); err == nil && n <= len(o.Invoices) {
			p = o.Invoices[n-1]
		}
		var err error
		switch verb {
		case "api", "header", "link":
			r := parse(t, `{"order":"A",`+rest+`}`)
			r.Source = Source(strings.TrimPrefix(verb, "api"))
			var same *Payment
			if n, _ := strconv.Atoi(r.Invoice); 0 < n && n <= len(o.Invoices) {
				same = o.Invoices[n-1]
			}
			_, err = o.Create(d, r, same)
		case "paid", "denied", "expired", "relay", "relayonly":
			if p == nil {
				p = o.AddUnknown(d, Merchant{}, number)
			}
			r := StatusUpdate{Status: Status(verb)}
			if strings.HasPrefix(verb, "relay") {
				r.Status = Paid
			}
			if amount, discounted := strings.CutPrefix(argument, "for "); discounted {
				r.Discounted = true
				r.PaidAmount, _ = ParseAmount(amount)
			} else {
				r.STAN = argument
			}
			o.ApplyNotification(d, p, r, map[string]Relaying{"relay": RelayUnknown, "relayonly": RelayAll}[verb])
		case "script":
			o.ApplyScriptAnswer(d, p, argument == "OK")
		case "back":
			p.TurnBack(d)
		case "choose":
			_, err = o.Choose(d, p, Method(argument))
		case "code":
			o.SetCode(d, p, "1234567890")
		case "cancel":
			_, err = o.Cancel(d, p, "API")
		case "withdrawn":
			p.StartCodeCall(testNow, Withdrawn)
			_, err = o.CancelWithdrawn(d, p, "API")
		case "extend":
			err = o.Extend(d, p, testNow.Add(100*time.Hour))
		case "review":
			p.Review(d, "admin")
		case "lapse":
			later, _ := time.ParseDuration(argument)
			d.Now = testNow.Add(later)
			o.ExpireLocally(d, p, Cutoff{ExpiredBy: d.Now})
		default:
			t.Fatal(command)
		}
		for _, e := range d.Events {
			told = append(told, fmt.Sprintf("%s %s/%s #%d", e.Payment.Invoice, e.Payment.Status, e.Payment.OrderStatus, e.Payment.Sequence))
		}
		switch d.Events = nil; {
		case errors.Is(err, ErrReused):
			told = append(told, "reused")
		case errors.Is(err, ErrRenewed):
			told = append(told, "renewed")
		case err != nil:
			told = append(told, "refused")
		}
	}
	var ends []string
	for _, p := range o.Invoices {
		words := append([]string{string(p.Method), string(p.Status)}, p.Concerns.Names()...)
		if !p.CodeUpdateAt.IsZero() {
			words = append(words, "withdraw")
		}
		ends = append(ends, strings.TrimSpace(strings.Join(words, " ")))
	}
	return strings.Join(told, ", ") + " | " + strings.Join(ends, ", ")
}

func TestOrderRules(t *testing.T) {
	const five, code, offer = `"amount":5`, `"amount":5,"method":"easypay"`, `"amount":5,"offer":["card","easypay"]`
	for _, c := range [][2]string{
		{"api " + five + "; api " + five + "; paid 1 7; paid 1 007; api " + five, "1 paid/paid #1 | epay paid"},
		{"api " + five + "; paid 1 7; paid 1 8", "1 paid/paid #1 | epay paid paid_twice"},
		{"api " + five + "; paid 1 7; paid 1 8; review 1; paid 1 8", "1 paid/paid #1 | epay paid"},
		{"api " + five + "; denied 1; paid 1", "1 denied/denied #1, 1 paid/paid #2 | epay paid late"},
		{"api " + five + "; paid 1 for 4", "1 paid/paid #1 | epay paid odd_amount"},
		{"api " + five + "; paid 1 for x", "1 paid/paid #1 | epay paid odd_amount"},
		{"api " + five + "; paid 1 for 5", "1 paid/paid #1 | epay paid"},
		{"api " + five + `,"discounts":[{"bins":["411111"],"amount":4}]; paid 1 for 4`, "1 paid/paid #1 | epay paid"},
		{"api " + five + `,"method":"transfer"; paid 1`, " | transfer untracked untracked"},
		{"paid 1", "1 paid/paid #1 | paid unknown"},
		{"relay 1", "1 paid/paid #1 | paid"},
		{"relay 1; script 1 NO", "1 paid/paid #1 | paid unknown"},
		{"paid 1; script 1 OK", "1 paid/paid #1 | paid"},
		{"denied 179784610500123", "179784610500123 denied/denied #1 | denied forgotten"},
		{"relay 179784610500123; script 1 OK", "179784610500123 paid/paid #1 | paid forgotten"},
		{"relayonly 179784610500123", "179784610500123 paid/paid #1 | paid"},

		// An order that changes.
		{"api " + five + `; api "amount":50,"method":"easypay"; code 2; paid 1`,
			"1 canceled/pending #1, 1 paid/paid #2 | epay paid late underpaid, easypay pending"},
		{"api " + five + "; api " + code + "; code 2; paid 1",
			"1 canceled/pending #1, 1 paid/paid #2 | epay paid late, easypay pending withdraw"},
		{"api " + five + "; api " + code + "; paid 1; code 2; paid 2",
			"1 canceled/pending #1, 1 paid/paid #2, 2 paid/paid #3 | epay paid late, easypay paid duplicate"},
		{"api " + code + "; code 1; api " + five, "1 canceled/pending #1 | easypay canceled withdraw, epay pending"},
		{"api " + code + "; cancel 1; code 1", "1 canceled/canceled #1 | easypay canceled withdraw"},
		{"api " + code + "; code 1; withdrawn 1", "1 canceled/canceled #1 | easypay canceled"},

		// An order number that is used again.
		{"header " + five + `,"metadata":{"a":"<","b":1}; paid 1; header ` + five + `,"metadata":{"b":1,"a":"\u003c"}`,
			"1 paid/paid #1 | epay paid"},
		{"header " + five + "; paid 1; header " + five + `,"return_url":"/b"`, "1 paid/paid #1, reused | epay paid reused"},
		{"header " + five + `; paid 1; header "amount":6`, "1 paid/paid #1, reused | epay paid reused"},
		{"header " + five + "; paid 1; api " + five + `,"return_url":"/b"; api "amount":6`, "1 paid/paid #1, refused | epay paid"},

		// A buyer who turns back or is refused.
		{"api " + five + "; back 1; api " + five, "1 canceled/pending #1 | epay canceled, epay pending"},
		{"api " + five + `,"invoice":1; back 1; api ` + five + `,"invoice":1`, " | epay pending"},
		{"api " + five + "; back 1; choose 1", " | epay pending"},
		{"header " + five + `,"invoice":1; back 1; choose 1`, " | epay pending"},
		{"header " + five + "; choose 1", " | epay pending"},
		{"header " + five + "; back 1; choose 1; choose 1; choose 2", "1 canceled/pending #1, renewed | epay canceled, epay pending"},
		{"header " + five + `; denied 1; header "amount":6`, "1 denied/pending #1, 2 canceled/pending #2 | epay denied, epay canceled, epay pending"},
		{"header " + five + "; denied 1; cancel 1; choose 2", "1 denied/pending #1, 2 canceled/canceled #2 | epay denied, epay canceled"},
		{"link " + five + "; denied 1; choose 2; paid 2", "1 denied/pending #1, 2 paid/paid #2 | epay denied, epay paid"},
		{"link " + five + "; denied 1; lapse 2 1h", "1 denied/pending #1, 2 expired/expired #2 | epay denied, epay expired"},
		{"api " + offer + "; choose 1 card; denied 1; choose 2 easypay; paid 2", "1 denied/pending #1, 2 paid/paid #2 | card denied, easypay paid"},
		// Our pages give these buyers no other try, so their orders end.
		{"api " + five + "; denied 1; choose 1", "1 denied/denied #1 | epay denied"},
		{"header " + five + `,"cancel_url":"/c"; denied 1; choose 1`, "1 denied/denied #1 | epay denied"},

		// A code is never revived.
		{"api " + code + "; code 1; cancel 1; extend 1", "1 canceled/canceled #1, refused | easypay canceled withdraw"},
		{"api " + five + "; api " + code + "; code 2; paid 1; extend 2",
			"1 canceled/pending #1, 1 paid/paid #2, refused | epay paid late, easypay pending withdraw"},

		// Amounts are compared across currencies.
		{`api "amount":10,"currency":"BGN"; expired 1; api "amount":500,"method":"easypay"; code 2; paid 1`,
			"1 expired/expired #1, 1 paid/paid #2 | epay paid late underpaid, easypay pending"},
		{`api "amount":60; api "amount":30; paid 2`, "1 canceled/pending #1, 2 paid/paid #2 | epay canceled, epay paid"},

		// An offer.
		{"api " + offer + "; choose 1 easypay; choose 1 easypay; api " + offer, " | easypay pending"},
		{"api " + offer + "; choose 1 epay", "refused | pending"},
		{"api " + offer + "; choose 1 easypay; code 1; choose 1 card", "1 canceled/pending #1 | easypay canceled withdraw, card pending"},
		{"api " + offer + "; choose 1 card; paid 1; choose 1 easypay", "1 paid/paid #1 | card paid"},

		// Expiry.
		{"api " + five + "; lapse 1 59m", " | epay pending"},
		{"api " + five + "; lapse 1 1h", "1 expired/expired #1 | epay expired"},
		{"api " + five + `,"hold":{"start_date":"2027-01-10"}; lapse 1 816h`, " | epay pending"},
		{"api " + five + `,"hold":{"start_date":"2027-01-10"}; lapse 1 840h`, "1 expired/expired #1 | epay expired"},
	} {
		if got := play(t, c[0]); got != c[1] {
			t.Errorf("%s\n got %s\nwant %s", c[0], got, c[1])
		}
	}
}

func TestTotalsAreEachPaymentsShare(t *testing.T) {
	p := Payment{Status: Paid, Known: true, Concerns: PaidLate | OrderReused,
		Receipt: Receipt{PaidAmount: 500, PaidAt: testNow}}
	p.Currency = "EUR"
	var got []string
	p.Totals(func(kind, name string, value int64) { got = append(got, fmt.Sprint(kind, ":", name, "=", value)) })
	const want = "status:paid=1 paid:2026-12-21 EUR=1 takings:2026-12-21 EUR=500 attention:=1 concern:late=1 " +
		"concern:reused=1"
	if strings.Join(got, " ") != want {
		t.Error(got)
	}
}

func TestTheGraceCountsOnlyWhileWeAreUp(t *testing.T) {
	ago := func(minutes int) time.Time { return testNow.Add(-time.Duration(minutes) * time.Minute) }
	for name, c := range map[string]struct {
		outages []Outage
		want    Cutoff
	}{
		"none":              {nil, Cutoff{ExpiredBy: ago(60)}},
		"long past":         {[]Outage{{ago(200), ago(100)}}, Cutoff{ExpiredBy: ago(60)}},
		"two short":         {[]Outage{{ago(65), ago(62)}, {ago(10), ago(5)}}, Cutoff{ExpiredBy: ago(68)}},
		"hourly resends":    {[]Outage{{ago(200), ago(20)}}, Cutoff{ago(240), ago(20)}},
		"daily resends":     {[]Outage{{ago(2000), ago(600)}}, Cutoff{ago(60), ago(600)}},
		"of unknown length": {[]Outage{{To: ago(59)}}, Cutoff{}},
	} {
		if got := CutoffAt(testNow, time.Hour, c.outages); got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
