package faults

import (
	"encoding/base64"
	"encoding/csv"
	"fmt"
	"html"
	"net/http"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// moveClock is for a ledger whose nodes are stopped. A test must not set the
// machine's clock, so the events' times move the other way, which looks the same.
func (d database) moveClock(t *testing.T, by time.Duration) {
	t.Helper()
	d.ask(t, fmt.Sprintf(`UPDATE epay_events SET created_at = created_at - (%d),
		due_at = CASE WHEN due_at > 1 THEN due_at - (%[1]d) ELSE due_at END,
		scheduled_at = CASE WHEN scheduled_at > 0 THEN scheduled_at - (%[1]d) ELSE 0 END`, by.Milliseconds()))
}

func TestShopThatWasDownFor14DaysGetsEveryEvent(t *testing.T) {
	t.Parallel()
	s := newStage(t, newSQLite(t), 1)
	n := s.nodes[0]
	s.shop.behave(beDown)
	for range 14 {
		s.start()
		denied := s.epay.foreignPayment()
		paid := denied
		denied.status, paid.sequence = "denied", 2
		before := len(s.shop.record())
		s.epay.mustNotify(n.url, denied, paid)
		rig.Eventually(t, "the day's attempt", func() bool { return len(s.shop.record()) > before })
		n.Stop()
		s.db.moveClock(t, 24*time.Hour)
	}
	s.db.expect(t, "28", "SELECT count(*) FROM epay_events WHERE state <> 'delivered'")
	s.start()
	before := len(s.shop.record())
	rig.Eventually(t, "an attempt on the fifteenth day", func() bool { return len(s.shop.record()) > before })
	s.shop.behave(accept)
	s.verify()
}

func TestClockSetBackHoldsUpNoEvent(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, db database) {
		s := newStage(t, db, 1)
		var visits atomic.Int64
		s.shop.behave(func(v visit) {
			if visits.Add(1) == 1 {
				hang(v)
			}
			v.WriteHeader(http.StatusInternalServerError)
		})
		s.start()
		s.load()
		rig.Eventually(t, "an event that is claimed and one that awaits its retry", func() bool {
			return len(db.ask(t, "SELECT DISTINCT claimed FROM epay_events WHERE due_at > 1")) == 2
		})
		s.kill(s.nodes[0])
		db.moveClock(t, -24*time.Hour)
		s.shop.behave(accept)
		s.start()
		s.verify()
	})
}

func TestPaymentsOnBothDaylightSavingNightsKeepTheirTimeAndDay(t *testing.T) {
	t.Parallel()
	s := newStage(t, newSQLite(t), 1)
	n := s.nodes[0]
	s.start()
	// Each day's first and last second, its change, and a second on either side of the day.
	for day, times := range map[string][]string{
		"2025-03-30": {"29T23:59:59+02:00", "30T00:00:00+02:00", "30T02:59:59+02:00", "30T04:00:00+03:00", "30T23:59:59+03:00", "31T00:00:00+03:00"},
		"2025-10-26": {"25T23:59:59+03:00", "26T00:00:00+03:00", "26T02:59:59+03:00", "26T03:30:00+02:00", "26T23:59:59+02:00", "27T00:00:00+02:00"},
	} {
		var invoices []string
		for _, rest := range times {
			at, err := time.Parse(time.RFC3339, day[:len("2025-03-")]+rest)
			rig.Must(t, err)
			r := s.epay.foreignPayment()
			form := rig.Notification("INVOICE=" + r.invoice + ":STATUS=PAID:STAN=" + r.stan() + ":PAY_TIME=" + at.Format("20060102150405"))
			if reply, err := post(n.url, form); err != nil || !strings.Contains(reply.Body, "STATUS=OK") {
				t.Fatalf("ePay got %q, %v", reply.Body, err)
			}
			s.epay.owe(r)
			s.drain()
			record := s.shop.record()
			if body, want := record[len(record)-1].body, `"paid_at":"`+at.Format(time.RFC3339); !strings.Contains(body, want) {
				t.Errorf("the event lacks %s: %s", want, body)
			}
			invoices = append(invoices, r.invoice)
		}
		if got, want := exported(t, n, day), strings.Join(invoices[1:len(invoices)-1], " "); got != want {
			t.Errorf("the export of %s has the invoices %s, want %s", day, got, want)
		}
	}
	s.verify()
}

func exported(t *testing.T, n *node, day string) string {
	t.Helper()
	out, err := n.Command("epay", "export", "--address", n.Admin, "--plain", "--from", day, "--to", day).Output()
	rig.Must(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(out))).ReadAll()
	rig.Must(t, err)
	var invoices []string
	for _, row := range rows[1:] {
		invoices = append(invoices, row[0])
	}
	return strings.Join(invoices, " ")
}

var encodedField = regexp.MustCompile(`name="ENCODED" value="([^"]+)"`)

func TestDeadlinesOnBothDaylightSavingNightsAreNeverSignedEarly(t *testing.T) {
	t.Parallel()
	s := newStage(t, newSQLite(t), 1)
	s.start()
	// The clocks change at 01:00 UTC on the month's last Sunday.
	change := func(month time.Month) time.Time {
		last := time.Date(time.Now().Year()+1, month, 31, 1, 0, 0, 0, time.UTC)
		return last.AddDate(0, 0, -int(last.Weekday()))
	}
	spring, autumn := change(time.March), change(time.October)
	for at, clock := range map[time.Time]string{
		spring.Add(-time.Second):      "02:59:59",
		spring:                        "04:00:00",
		autumn.Add(-30 * time.Minute): "03:30:00",
		autumn:                        "04:00:00",
		autumn.Add(30 * time.Minute):  "04:00:00",
		autumn.Add(90 * time.Minute):  "04:30:00",
	} {
		p := s.create(s.nodes[0], fmt.Sprintf(`{"amount":"5.00","expires_at":%q}`, at.Format(time.RFC3339)))
		field := encodedField.FindStringSubmatch(rig.Do(t, http.StatusOK, http.MethodGet, p.CheckoutURL, "").Body)
		if field == nil {
			t.Fatal("the pay page has no signed form")
		}
		packet, err := base64.StdEncoding.DecodeString(html.UnescapeString(field[1]))
		rig.Must(t, err)
		if want := "EXP_TIME=" + at.Format("02.01.2006 ") + clock; !strings.Contains(string(packet), want) {
			t.Errorf("a deadline of %s is signed without %s:\n%s", at, want, packet)
		}
	}
}
