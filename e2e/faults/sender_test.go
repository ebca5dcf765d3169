package faults

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// A report is one status change that ePay tells of, and so one event that is due.
type report struct {
	invoice, status string
	// order and amount are empty for an invoice that Caddy did not issue.
	order, amount string
	// sequence is its place among the reports of its order.
	sequence int
}

func (r report) stan() string { return r.invoice[len(r.invoice)-6:] }

// shown is the status in the report's event.
func (r report) shown() string { return strings.Replace(r.status, replace, "canceled", 1) }

// orderStatus is the same, as a purchase has one invoice open at a time, but for one that has just been replaced.
func (r report) orderStatus() string { return strings.Replace(r.status, replace, "pending", 1) }

func (r report) line() string {
	line := "INVOICE=" + r.invoice + ":STATUS=" + strings.ToUpper(r.status)
	if r.status == "paid" {
		line += ":PAY_TIME=20260615121500:STAN=" + r.stan() + ":BCODE=A1B2C3"
	}
	return line
}

// The steps of a story that are not ePay's.
const (
	checkout = "checkout" // the shop asks for an invoice
	brief    = "brief"    // the same, for one with a short life
	lapse    = "lapse"    // Caddy expires it
	cancel   = "cancel"   // the shop cancels it
	replace  = "replace"  // the shop asks for another amount
)

// stories are what may become of a purchase. Those with no checkout are of
// invoices issued elsewhere; those that end in one are abandoned.
var stories = [][]string{
	{"paid"},
	{"paid"},
	{"denied", "paid"},
	{"expired"},
	{checkout},
	{checkout, "paid"},
	{checkout, "paid"},
	{checkout, "denied", "paid"},
	{checkout, "expired", "paid"},
	{checkout, "expired", checkout},
	{checkout, "denied", checkout, "expired", checkout, "paid"},
	{checkout, cancel},
	{checkout, cancel, "paid"},
	{checkout, replace, "paid"},
	{brief, lapse},
	{brief, lapse, checkout, "paid"},
}

// A purchase takes a step only once the one before it was answered, so the
// order of its events is known.
type purchase struct {
	report
	steps []string
}

// sender plays ePay, and the shop's calls to the API that come before it.
type sender struct {
	t    *testing.T
	urls []string
	// pace is the longest pause between a worker's notifications.
	pace    time.Duration
	ending  atomic.Bool
	working atomic.Int64
	// refusals are answers of ERR, and silences requests that got no answer.
	serial, refusals, silences atomic.Int64

	mu       sync.Mutex
	oks      []report
	invoices map[string]bool
}

func (s *sender) start() {
	const workers = 6
	var all sync.WaitGroup
	s.t.Cleanup(all.Wait)
	s.ending.Store(false)
	for range workers {
		r := dice(s.t, s.serial.Add(1))
		s.working.Add(1)
		all.Go(func() {
			defer s.working.Add(-1)
			s.work(s.t.Context(), r)
		})
	}
}

// finish starts no more purchases, and waits until every line has had its OK.
func (s *sender) finish() {
	s.t.Helper()
	s.ending.Store(true)
	rig.Eventually(s.t, "an OK for every line", func() bool { return s.working.Load() == 0 })
}

// progress waits for some more OKs, which shows that Caddy is taking payments.
func (s *sender) progress(more int) {
	s.t.Helper()
	goal := s.okCount() + more
	rig.Eventually(s.t, "more OKs", func() bool { return s.okCount() >= goal })
}

func (s *sender) okCount() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.oks)
}

// work sends a new selection of its open lines each time, as ePay regroups what
// it resends, now and then with a line that has had its OK.
func (s *sender) work(ctx context.Context, r *rand.Rand) {
	var open []*purchase
	var answered []report
	for pause(ctx, upTo(r, s.pace)) {
		for len(open) < 6 && !s.ending.Load() {
			open = append(open, s.newPurchase(r))
		}
		if len(open) == 0 {
			return
		}
		r.Shuffle(len(open), func(i, j int) { open[i], open[j] = open[j], open[i] })
		var due []*purchase
		var reports []report
		for _, p := range open[:1+r.IntN(min(4, len(open)))] {
			if step, own := ownSteps[p.steps[0]]; own {
				step(s, pick(r, s.urls), p)
				continue
			}
			p.status = p.steps[0]
			due, reports = append(due, p), append(reports, p.report)
		}
		if len(answered) > 0 && r.IntN(5) == 0 {
			reports = append(reports, pick(r, answered))
		}
		if len(due) > 0 && s.notify(pick(r, s.urls), reports...) {
			s.owe(reports[:len(due)]...)
			answered = append(answered, reports[:len(due)]...)
			for _, p := range due {
				p.steps, p.sequence = p.steps[1:], p.sequence+1
			}
		}
		open = slices.DeleteFunc(open, func(p *purchase) bool { return len(p.steps) == 0 })
	}
}

func (s *sender) newPurchase(r *rand.Rand) *purchase {
	p := &purchase{s.foreignPayment(), pick(r, stories)}
	if p.steps[0] == checkout || p.steps[0] == brief {
		p.order, p.amount = "order-"+p.invoice, fmt.Sprintf("%d.%02d", 1+r.IntN(500), r.IntN(100))
	}
	return p
}

// foreignPayment makes the first report of an invoice that was issued elsewhere.
func (s *sender) foreignPayment() report {
	return report{invoice: strconv.FormatInt(7_000_000+s.serial.Add(1), 10), status: "paid", sequence: 1}
}

// notify reports whether every line got OK. A notification is stored whole or
// not at all, so any answer but that or a single ERR fails the test.
func (s *sender) notify(url string, reports ...report) bool {
	var lines, want []string
	for _, r := range reports {
		lines, want = append(lines, r.line()), append(want, "INVOICE="+r.invoice+":STATUS=OK")
	}
	reply, err := post(url, rig.Notification(lines...))
	if err != nil {
		s.silences.Add(1)
		return false
	}
	if strings.HasPrefix(reply.Body, "ERR=") {
		s.refusals.Add(1)
		return false
	}
	slices.Sort(want)
	ok := reply.Status == http.StatusOK && slices.Equal(slices.Sorted(slices.Values(strings.Fields(reply.Body))), slices.Compact(want))
	if !ok {
		s.t.Errorf("a notification of %d lines got %d %.300q", len(lines), reply.Status, reply.Body)
	}
	return ok
}

// mustNotify sends reports once, and needs an OK for each.
func (s *sender) mustNotify(url string, reports ...report) {
	s.t.Helper()
	if !s.notify(url, reports...) {
		s.t.Fatalf("a notification of %d lines got no OK", len(reports))
	}
	s.owe(reports...)
}

// owe notes reports that have had their OK, and that ePay will not send again.
func (s *sender) owe(reports ...report) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range reports {
		s.oks, s.invoices[r.invoice] = append(s.oks, r), true
	}
}

// issued notes an invoice that the ledger must hold.
func (s *sender) issued(invoice string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.invoices[invoice] = true
}

func post(url, form string) (rig.Reply, error) {
	return rig.Try(http.MethodPost, url+"/epay/notify", form, "Content-Type", rig.FormType)
}

func callAPI(method, url, route, body string) (rig.Reply, error) {
	return rig.Try(method, url+"/epay/v1/"+route, body, "Authorization", "Bearer "+rig.APIKey)
}
