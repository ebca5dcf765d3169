package ledger

import (
	"errors"
	"fmt"
	"net/url"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

const budgetFields = `"method":"budget","recipient":{"name":"Община","iban":"BG80BNBG96611020345678","bic":"BNBGBGSD"},
	"debtor":{"name":"Длъжник","egn":"7523169263"},"lines":[{"amount":2,"statement":"Данък","document":{"kind":3,"number":"1","date":"2026-01-02"}}]`

func TestAPaymentComesBackAsItWasStored(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		for _, fields := range []string{
			`"amount":5,"order":"x'); DROP TABLE epay_payments; -- ?","metadata":{"nul":"\u0000"},"hold":true,"discounts":[{"bins":["411111"],"amount":4}]`,
			budgetFields,
		} {
			made := create(t, a, fields)
			got := must(a.PaymentByToken(t.Context(), made.Token))(t)
			if !reflect.DeepEqual(got.View(), made.View()) || !reflect.DeepEqual(got.Terms, made.Terms) || len(got.Invoice) != 15 {
				t.Errorf("got %+v\nwant %+v", got, made)
			}
		}
	})
}

func TestExpiryOfFirstAttemptLeavesOrderPaid(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		create(t, a, `"amount":5,"order":"A","invoice":1,"expires_in":60`)
		shift(a, 2*time.Minute)
		create(t, a, `"amount":5,"order":"A","invoice":2,"expires_in":"1d"`)
		notify(t, a, "2 PAID")
		check(t, a.Expire(t.Context(), time.Hour))
		equal(t, "within the grace", describe(t, feed(t, a)), "2 paid/paid #1")
		shift(a, time.Hour)
		check(t, a.Expire(t.Context(), time.Hour))
		equal(t, "after it", describe(t, feed(t, a)), "2 paid/paid #1, 1 expired/paid #2")
	})
}

func TestAReplacedInvoiceThatIsPaidIsLateAndTheNextADuplicate(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		create(t, a, `"amount":5,"order":"A","invoice":"001"`)
		create(t, a, `"amount":6,"order":"A","invoice":2`)
		notify(t, a, "1 PAID", "2 PAID:AMOUNT=4.50:BIN=411111", "1 EXPIRED", "2 PAID:STAN=9")
		equal(t, "events", describe(t, feed(t, a)), "001 canceled/pending #1, 001 paid/paid #2, 2 paid/paid #3")
		first, second := must(a.Payment(t.Context(), "1"))(t), must(a.Payment(t.Context(), "0002"))(t)
		equal(t, "flags", fmt.Sprint(first.Late, first.Duplicate, second.Late, second.Duplicate, second.STAN), "true false false true")
		equal(t, "takings", fmt.Sprint(must(a.Takings(t.Context(), "2000-01-01"))(t)), fmt.Sprintf("[{%s EUR 9.50 2}]", payment.Day(first.PaidAt)))
		var kinds []payment.HistoryKind
		for _, e := range must(a.Timeline(t.Context(), "1"))(t).Entries {
			kinds = append(kinds, e.Kind)
		}
		equal(t, "history", fmt.Sprint(kinds), "[replaced notified notified]")

		check(t, errors.Join(a.Review(t.Context(), "1", "admin"), a.Review(t.Context(), "1", "admin")))
		equal(t, "to review", invoices(must(a.Attention(t.Context(), 9))(t)), "2")
		equal(t, "summary", must(a.Summary(t.Context()))(t).Attention, 1)
	})
}

func TestUnknownInvoicesAreKeptAndUntrackedOnesNeverPaid(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		create(t, a, `"amount":5,"invoice":1,"method":"transfer"`)
		notify(t, a, "1 PAID", "6543317262227388765 EXPIRED", "6543317262227388765 PAID", "3 ODD")
		equal(t, "events", describe(t, feed(t, a)), "6543317262227388765 expired/expired #1, 6543317262227388765 paid/paid #2")
		unknown := must(feed(t, a)[1].Message())(t).Data
		equal(t, "unknown", fmt.Sprint(unknown.Known, unknown.Amount, unknown.Late), "false <nil> true")
		equal(t, "to review", invoices(must(a.Attention(t.Context(), 9))(t)), "6543317262227388765 1")
		equal(t, "counts", fmt.Sprint(must(a.Summary(t.Context()))(t).Counts), "map[paid:1 untracked:1]")
	})
}

func TestMerchantsSeeNothingOfEachOther(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		p := create(t, a, `"amount":5,"invoice":1,"order":"A"`)
		must(a.Cancel(t.Context(), "1", "API"))(t)
		for _, m := range []payment.Merchant{{Environment: "sandbox", MIN: shop.MIN}, {Environment: "production", MIN: "2"}} {
			other := a.Account(m)
			_, byInvoice := other.Payment(t.Context(), "1")
			_, byToken := other.PaymentByToken(t.Context(), p.Token)
			for _, err := range []error{byInvoice, byToken, other.Redeliver(t.Context(), feed(t, a)[0].ID)} {
				equal(t, "error", err, ErrNotFound)
			}
			notify(t, other, "1 PAID")
			equal(t, "its events", describe(t, feed(t, other)), "1 paid/paid #1")
		}
		equal(t, "our events", describe(t, feed(t, a)), "1 canceled/canceled #1")
	})
}

func TestAnyOrderOfNewsKeepsPaidAndGivesOneEventAChange(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		l, runs := open(t, database).Ledger, 0
		rapid.Check(t, func(rt *rapid.T) {
			runs++
			a := l.Account(payment.Merchant{MIN: fmt.Sprint(runs)})
			create(t, a, `"amount":5,"order":"A","invoice":1`)
			create(t, a, `"amount":5,"order":"B","invoice":2`)
			line := rapid.Custom(func(rt *rapid.T) string {
				return rapid.SampledFrom([]string{"1", "01", "2", "3"}).Draw(rt, "invoice") + " " +
					rapid.SampledFrom([]string{"PAID", "DENIED", "EXPIRED"}).Draw(rt, "status") + ":STAN=" + rapid.StringMatching(`[1-9]`).Draw(rt, "stan")
			})
			status, stan := map[string]string{}, map[string]string{}
			var want []string
			for _, packet := range rapid.SliceOfN(rapid.SliceOfN(line, 1, 4), 1, 6).Draw(rt, "packets") {
				notify(t, a, packet...)
				for _, l := range packet {
					invoice, rest, _ := strings.Cut(strings.TrimPrefix(l, "0"), " ")
					news, number, _ := strings.Cut(strings.ToLower(rest), ":stan=")
					if status[invoice] == "" || news == "paid" && status[invoice] != "paid" {
						status[invoice], stan[invoice], want = news, number, append(want, invoice+" payment."+news)
					}
				}
			}
			var got []string
			for _, e := range feed(t, a) {
				m := must(e.Message())(rt)
				got = append(got, payment.Number(m.Data.Invoice)+" "+m.Type)
			}
			if !reflect.DeepEqual(got, want) {
				rt.Fatalf("got events %q, want %q", got, want)
			}
			for invoice, s := range status {
				if p := must(a.Payment(t.Context(), invoice))(rt); string(p.Status) != s || s == "paid" && p.STAN != stan[invoice] {
					rt.Fatalf("invoice %s is %s with STAN %s, want %s with %s", invoice, p.Status, p.STAN, s, stan[invoice])
				}
			}
		})
	})
}

// Each node is a ledger of its own on the same database, opened at the same moment.
func TestNodesAgreeOnPaymentsAndTheFeedSkipsNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		const nodes, orders = 3, 40
		var wg sync.WaitGroup
		var mu sync.Mutex
		made := map[string]bool{}
		for range nodes {
			wg.Go(func() {
				a := open(t, database)
				var calls sync.WaitGroup
				for i := range orders {
					calls.Go(func() {
						invoice := create(t, a, fmt.Sprintf(`"amount":5,"order":%d`, i)).Invoice
						notify(t, a, invoice+" PAID")
						mu.Lock()
						defer mu.Unlock()
						made[invoice] = true
					})
				}
				calls.Wait()
			})
		}
		done := make(chan struct{})
		go func() { wg.Wait(); close(done) }()
		reader, seen, cursor := open(t, database), 0, ""
		for finished := false; ; {
			events, next, err := reader.Events(t.Context(), outbox.Filter{States: outbox.AllStates, After: cursor, Limit: 7})
			check(t, err)
			if seen, cursor = seen+len(events), next; finished && len(events) == 0 {
				break
			}
			select {
			case <-done:
				finished = true
			default:
			}
		}
		equal(t, "invoices", len(made), orders)
		equal(t, "events followed", seen, orders)
	})
}

func TestInvoicesAreNotRepeatedWhenTheClockIsSetBack(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		frozen, seen := time.Now(), map[string]bool{}
		for range 2 {
			a := open(t, database)
			a.now = func() time.Time { return frozen }
			for range 3 {
				seen[create(t, a, `"amount":5`).Invoice] = true
			}
		}
		equal(t, "distinct invoices", len(seen), 6)
	})
}

func invoices(payments []*payment.Payment) string {
	var all []string
	for _, p := range payments {
		all = append(all, p.Invoice)
	}
	return strings.Join(all, " ")
}

func TestListsSearchAndExport(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		for i, day := range []int{1, 1, 2, 3, 3} {
			a.now = func() time.Time { return time.Date(2026, 7, day, 0, 0, 0, 0, payment.Sofia) }
			create(t, a, fmt.Sprintf(`"amount":%d,"invoice":%d,"order":"O%d"`, i+1, i+1, i/2))
		}
		must(a.SetCode(t.Context(), "5", "0123456789"))(t)
		notify(t, a, "2 PAID:PAY_TIME=20260704000000:STAN=004338")
		for query, want := range map[string]string{
			"limit=2": "5 4 3 2 1", "status=Canceled&limit=1": "3 1", "order=O0&limit=1": "2 1", "order=O1&status=pending": "4",
			"from=2026-07-02&to=02.07.2026": "3", "to=2026-07-02T00:00:00+03:00": "2 1", "order=%FF": "",
		} {
			f := must(request.ParseFilter(must(url.ParseQuery(query))(t)))(t)
			var got []*payment.Payment
			for more := true; more; more = f.After != "" {
				page, next, err := a.Payments(t.Context(), f)
				check(t, err)
				got, f.After = append(got, page...), next
			}
			equal(t, query, invoices(got), want)
		}
		for text, want := range map[string]string{"003": "3", "O0": "2 1", "01234 56789": "5", "4338": "2", "%": ""} {
			found, _, err := a.Search(t.Context(), text, "", 9)
			check(t, err)
			equal(t, "search "+text, invoices(found), want)
		}
		var exported []*payment.Payment
		check(t, a.Each(t.Context(), payment.Filter{From: time.Date(2026, 7, 3, 0, 0, 0, 0, payment.Sofia)}, func(p *payment.Payment) error {
			exported = append(exported, p)
			return nil
		}))
		equal(t, "export", invoices(exported), "4 5 2")
	})
}

func TestBadFiltersAreNamed(t *testing.T) {
	_, err := request.ParseFilter(must(url.ParseQuery("staus=paid&status=done&from=soon&limit=0&order=a&order=b"))(t))
	errs, _ := errors.AsType[payment.Errors](err)
	var fields []string
	for _, e := range errs {
		fields = append(fields, e.Field)
	}
	equal(t, "fields", fmt.Sprint(fields), "[order staus limit status from]")
}

func TestReviewOfUnknownPaymentsReachesPastOneChunk(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		lines := []string{"1 PAID", "2 DENIED", "2 PAID"}
		for i := range chunkSize {
			lines = append(lines, fmt.Sprint(10+i, " PAID"))
		}
		notify(t, a, lines...)
		check(t, a.ReviewUnknown(t.Context(), "operator"))
		equal(t, "left to review", invoices(must(a.Attention(t.Context(), 9))(t)), "2")
		equal(t, "their count", must(a.Summary(t.Context()))(t).Attention, 1)
	})
}
