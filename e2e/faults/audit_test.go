package faults

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

// The ways in which the promise can be broken.
const (
	lost        = "had its OK but never reached the shop"
	invented    = "was neither reported by ePay nor caused by the shop"
	doubled     = "has more than one event id"
	changed     = "came again with another body"
	wrong       = "differs from what was ordered and reported"
	early       = "came before the shop had the previous event of its order"
	skipped     = "is not in the feed as the shop got it"
	undelivered = "is in the feed but never reached the shop"
	listedTwice = "is in the feed twice"
)

// findings are what an audit found: some figures, and the cases of each breach.
type findings struct {
	oks, events, repeats int
	breaches             map[string][]string
}

func (f findings) note(breach, what string) { f.breaches[breach] = append(f.breaches[breach], what) }

// audit compares the reports that had an OK with the shop's record and the feed.
// It is for a run that has ended: nothing is left to resend or to deliver.
func audit(oks []report, record []arrival, feed []event) findings {
	f := findings{oks: len(oks), breaches: map[string][]string{}}
	reported := map[string]report{}
	for _, r := range oks {
		reported[r.invoice+" payment."+r.shown()] = r
	}

	ids, bodies := map[string]string{}, map[string]string{}
	committed, reached := map[string]bool{}, map[string]int{}
	for _, a := range record {
		change, series := a.Data.Invoice+" "+a.Type, cmp.Or(a.Data.Order, a.Data.Invoice)
		if a.committed {
			committed[change], reached[series] = true, max(reached[series], a.Sequence)
			continue
		}
		if first, again := bodies[a.ID]; again {
			if f.repeats++; first != a.body {
				f.note(changed, change)
			}
			continue
		}
		switch r, known := reported[change]; {
		case !known:
			f.note(invented, change)
		case ids[change] != "":
			f.note(doubled, change)
		case !describes(a.event, r):
			f.note(wrong, change)
		case a.Sequence > reached[series]+1:
			f.note(early, change)
		}
		ids[change], bodies[a.ID] = a.ID, a.body
	}
	for change := range reported {
		if !committed[change] {
			f.note(lost, change)
		}
	}
	f.events = len(bodies)
	f.auditFeed(feed, bodies)
	return f
}

func describes(e event, r report) bool {
	return e.Sequence == r.sequence && e.Data.Status == r.shown() && e.Data.OrderStatus == r.orderStatus() &&
		e.Data.Order == r.order && e.Data.Amount == r.amount &&
		(r.status != "paid" || e.Data.STAN == r.stan())
}

func (f findings) auditFeed(feed []event, delivered map[string]string) {
	listed := map[string]string{}
	for _, e := range feed {
		if listed[e.ID] != "" {
			f.note(listedTwice, e.ID)
		}
		if listed[e.ID] = e.body; delivered[e.ID] == "" {
			f.note(undelivered, e.ID)
		}
	}
	for id, body := range delivered {
		if listed[id] != body {
			f.note(skipped, id)
		}
	}
}

func (f findings) lostPayments() (n int) {
	for _, change := range f.breaches[lost] {
		if strings.HasSuffix(change, ".paid") {
			n++
		}
	}
	return n
}

func (f findings) String() string {
	return fmt.Sprintf("%d OKs, %d events, %d repeats, %d lost", f.oks, f.events, f.repeats, len(f.breaches[lost]))
}

func TestAuditNamesEachBreach(t *testing.T) {
	denial := report{"7000001", "denied", "A-1", "5.00", 1}
	payout := report{"7000001", "paid", "A-1", "5.00", 2}
	both := []report{denial, payout}
	eventOf := func(id, body string, r report) event {
		return event{id, "payment." + r.status, r.sequence, payment{Invoice: r.invoice, Order: r.order,
			Status: r.status, OrderStatus: r.status, Amount: r.amount, STAN: r.stan()}, body}
	}
	taken := func(events ...event) (record []arrival) {
		for _, e := range events {
			record = append(record, arrival{e, false}, arrival{e, true})
		}
		return record
	}
	first, second, twin := eventOf("a", "1", denial), eventOf("b", "2", payout), eventOf("c", "3", payout)
	cheap := second
	cheap.Data.Amount = "0.05"
	stale := second
	stale.Data.OrderStatus = "denied"

	for _, c := range []struct {
		want   string
		oks    []report
		record []arrival
		feed   []event
	}{
		{"", both, taken(first, first, second), []event{first, second}},
		{lost, both, taken(first), []event{first}},
		{lost, both, append(taken(first), arrival{second, false}), []event{first, second}},
		{invented, both[:1], taken(first, second), []event{first, second}},
		{doubled, both, taken(first, second, twin), []event{first, second, twin}},
		{changed, both, taken(first, eventOf("a", "other", denial), second), []event{first, second}},
		{wrong, both, taken(first, cheap), []event{first, cheap}},
		{wrong, both, taken(first, stale), []event{first, stale}},
		{early, both, append([]arrival{{first, false}}, taken(second, first)...), []event{first, second}},
		{skipped, both, taken(first, second), []event{second}},
		{undelivered, both, taken(first, second), []event{first, second, twin}},
		{listedTwice, both, taken(first, second), []event{first, second, second}},
	} {
		if got := strings.Join(slices.Sorted(maps.Keys(audit(c.oks, c.record, c.feed).breaches)), "; "); got != c.want {
			t.Errorf("the audit found %q, want %q", got, c.want)
		}
	}
}
