package ledger

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

func merchantNumber(n int) payment.Merchant { return payment.Merchant{MIN: fmt.Sprint(n)} }

var simulationStart = time.Date(2027, 1, 15, 12, 0, 0, 0, time.UTC)

// A call is one step of a history: it makes exactly one job.
type call func(*testing.T, *Account, time.Time) any

// randomCall works on two orders and four invoices, so that its calls often meet.
func randomCall(r *rand.Rand) call {
	pick := func(among ...string) string { return among[r.IntN(len(among))] }
	invoice := func() string { return pick("1", "2", "3", "4") }
	one := invoice()
	switch r.IntN(11) {
	case 0, 1, 2, 3:
		body := fmt.Sprintf(`{"invoice":%s,"order":%q,"amount":%s,"expires_in":%s,"description":%q,%s}`, one,
			pick("A", "A", "B", ""),
			pick("5", "5", "6"), pick("60", "9000"), pick("x", "y"),
			pick(`"method":"card"`, `"method":"card"`, `"method":"easypay"`))
		source := payment.Source(pick("", "header"))
		return func(t *testing.T, a *Account, now time.Time) any {
			req := must(request.ParsePayment([]byte(body), request.Defaults{Currency: "EUR"}, now))(t)
			req.Source = source
			made, err := a.Create(t.Context(), req)
			if err != nil {
				return err
			}
			return fmt.Sprint(made.New, made.Payment.Invoice, made.Payment.Status, len(made.Replaced))
		}
	case 4, 5, 6:
		var lines []string
		for range 1 + r.IntN(3) {
			lines = append(lines,
				invoice()+" "+pick("PAID", "PAID", "DENIED", "EXPIRED")+":PAY_TIME=20270115120000:STAN="+pick("1", "2"))
		}
		return func(t *testing.T, a *Account, _ time.Time) any {
			var flagged []string
			a.OnFlag = func(f payment.Flag) { flagged = append(flagged, fmt.Sprint(f.Invoice, f.New.Names())) }
			check(t, a.Record(t.Context(), Packet{}, reports(t, lines...)))
			return flagged
		}
	case 7:
		return func(t *testing.T, a *Account, _ time.Time) any { return errorOf(a.Cancel(t.Context(), one, "API")) }
	case 8:
		return func(t *testing.T, a *Account, _ time.Time) any { return errorOf(a.TurnBack(t.Context(), one)) }
	case 9:
		return func(t *testing.T, a *Account, _ time.Time) any { return errorOf(a.SetCode(t.Context(), one, "12345")) }
	}
	return func(t *testing.T, a *Account, now time.Time) any {
		return a.expire(t.Context(), []string{"1", "2", "3", "4"}, payment.Cutoff{ExpiredBy: now})
	}
}

func errorOf(_ any, err error) error { return err }

// simulate runs each history as a merchant of its own. They share batches, whose sizes
// are given: a queue stands before the writer, so the order of the jobs is known.
func simulate(t *testing.T, database string, histories [][]call, batchSize func() int) []string {
	l := open(t, database).Ledger
	front := &Ledger{jobs: make(chan *job)}
	answers := make([][]any, len(histories))
	const steps = 4 // between two moves of the clock
	for epoch := 0; epoch*steps < len(histories[0]); epoch++ {
		now := simulationStart.Add(time.Duration(epoch) * time.Hour)
		l.now, front.now = func() time.Time { return now }, func() time.Time { return now }
		var jobs []*job
		var callers sync.WaitGroup
		for h, history := range histories {
			answers[h] = append(answers[h], make([]any, steps)...)
			for i := epoch * steps; i < (epoch+1)*steps; i++ {
				callers.Go(func() { answers[h][i] = history[i](t, front.Account(merchantNumber(h)), now) })
				jobs = append(jobs, <-front.jobs)
			}
		}
		for len(jobs) > 0 {
			n := min(batchSize(), len(jobs))
			l.runBatch(jobs[:n]) // the writer is idle
			jobs = jobs[n:]
		}
		callers.Wait()
	}
	return describeLedger(t, l, answers)
}

var randomPart = regexp.MustCompile(`evt_\w+|/pay/\w+`)

// describeLedger spells out each merchant's answers and rows, but for what is random.
func describeLedger(t *testing.T, l *Ledger, answers [][]any) []string {
	rows := map[int64][]string{}
	for _, query := range []string{
		`SELECT merchant, invoice || ' ' || order_ref || ' ' || series || ' ' || status || ' ' || order_status || ' ' || stan || ' ' || code ||
			' ' || late || duplicate || attention || ' ' || concerns || ' ' || sequence || ' ' || withdraw_at || progress FROM epay_payments`,
		"SELECT merchant, id || ' ' || state || ' ' || due_at || ' ' || body FROM epay_events",
		"SELECT merchant, payment || ' ' || h.number || ' ' || kind || ' ' || text || ' ' || packet FROM " +
			"epay_history h JOIN epay_payments ON id = payment",
		"SELECT merchant, kind || ' ' || name || ' ' || value FROM epay_tallies WHERE value <> 0",
	} {
		check(t, l.stream(t.Context(), func(from database.Row) error {
			var merchant int64
			var text string
			err := from.Scan(&merchant, &text)
			rows[merchant] = append(rows[merchant], randomPart.ReplaceAllString(text, ""))
			return err
		}, query))
	}
	var all []string
	for h := range answers {
		all = append(all, fmt.Sprintln(answers[h])+
			strings.Join(slices.Sorted(slices.Values(rows[merchantID(merchantNumber(h))])), "\n"))
	}
	return all
}

func TestAnyBatchingOfAHistoryGivesWhatOneAtATimeDoes(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	histories := make([][]call, 2000)
	for h := range histories {
		for range 8 {
			histories[h] = append(histories[h], randomCall(r))
		}
	}
	want := simulate(t, newSQLite(t), histories, func() int { return 1 })
	for _, outcome := range []string{"payment.paid", "payment.canceled", " lapsed ", " replaced ", "concern paid_twice",
		"concern reused", "waiting"} {
		if !strings.Contains(strings.Join(want, ""), outcome) {
			t.Errorf("no history has %q", outcome)
		}
	}
	onBoth(t, func(t *testing.T, database string) {
		got := simulate(t, database, histories, func() int { return 1 + r.IntN(1<<r.IntN(8)) })
		for h := range want {
			if got[h] != want[h] {
				t.Fatalf("history %d in batches:\n%s\n\none at a time:\n%s", h, got[h], want[h])
			}
		}
	})
}
