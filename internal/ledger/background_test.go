package ledger

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func TestANewEventMakesItsOrdersEarlierOneDueEvenInFlight(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		notify(t, a, "1 EXPIRED", "2 EXPIRED", "3 EXPIRED")
		sent := claim(t, a, outbox.New)
		finish(t, a, "503", sent[0], sent[2])
		notify(t, a, "1 PAID", "2 PAID")
		equal(t, "while one is in flight", describe(t, claim(t, a, outbox.New)), "1 expired/expired #1")
		finish(t, a, "503", sent[1])
		equal(t, "once that has failed", describe(t, claim(t, a, outbox.New)), "2 expired/expired #1")
		equal(t, "the other order", len(claim(t, a, outbox.Retry)), 0)
		check(t, a.MakeRetriesDue(t.Context()))
		equal(t, "hurried", describe(t, claim(t, a, outbox.Retry)), "3 expired/expired #1")
	})
}

func TestAnOutageDoesNotCountTowardsTheGrace(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		statusAfter := func(up time.Duration) payment.Status {
			for ; up > 0; up -= 10 * time.Second {
				check(t, a.Heartbeat(t.Context(), "node", map[payment.Merchant]string{shop: "{}"}))
				shift(a, 10*time.Second)
			}
			check(t, a.Expire(t.Context(), time.Minute))
			return must(a.Payment(t.Context(), "1"))(t).Status
		}
		create(t, a, `"amount":5,"invoice":1,"expires_in":60`)
		check(t, a.Return(t.Context(), "1"))
		statusAfter(10 * time.Second)
		shift(a, 10*time.Minute)
		equal(t, "before the first beat", statusAfter(0), payment.Pending)
		equal(t, "while ePay has yet to resend", statusAfter(5*time.Minute), payment.Pending)
		equal(t, "after that", statusAfter(2*time.Minute), payment.Expired)

		equal(t, "unheard", len(must(a.Usage(t.Context()))(t).Of(shop).ReturnedUnconfirmed), 1)
		notify(t, a, "2 DENIED")
		equal(t, "once ePay speaks",
			len(must(a.Usage(t.Context()))(t).Of(shop).ReturnedUnconfirmed), 0)
	})
}

func TestAWithdrawalComesAgainUntilItIsDoneOrTheCodeLapses(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		for _, n := range []string{"1", "2"} {
			create(t, a, `"amount":5,"method":"easypay","invoice":`+n)
			must(a.SetCode(t.Context(), n, "123"+n))(t)
			must(a.Cancel(t.Context(), n, "API"))(t)
		}
		var calls []payment.CodeCall
		due := func(later time.Duration) int {
			shift(a, later)
			started := must(a.StartCodeCalls(t.Context(), must(a.CodesDue(t.Context(), 9))(t)))(t)
			calls = append(calls, started...)
			return len(started)
		}
		equal(t, "at first, at once, and later", fmt.Sprint(due(0), due(0), due(time.Minute)), "2 0 2")
		check(t, a.FinishCodeCall(t.Context(), calls[0], payment.CodeAccepted))
		equal(t, "with one done, and past its life", fmt.Sprint(due(time.Hour), due(72*time.Hour)), "1 0")
		equal(t, "left", len(must(a.StuckWithdrawals(t.Context(), 1, 9))(t)), 0)
	})
}

func TestALinkLeadsToItsLatestInvoice(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		for _, order := range []string{"A", ""} {
			req := parseRequest(t, `"amount":5,"order":"`+order+`"`)
			req.Source = payment.FromHeader
			first := must(a.Create(t.Context(), req))(t).Payment
			must(a.TurnBack(t.Context(), first.Invoice))(t)
			second, again := must(a.Choose(t.Context(), first.Invoice, ""))(t),
				must(a.Choose(t.Context(), first.Invoice, ""))(t)
			latest := must(a.Latest(t.Context(), must(a.Payment(t.Context(), first.Invoice))(t)))(t)
			equal(t, "new, then the same", fmt.Sprint(second.New, again.New, again.Payment.Token, latest.Token),
				fmt.Sprint(true, false, second.Payment.Token, second.Payment.Token))
		}
	})
}

func TestSearchAndResolveTakeTextAsPeopleTypeIt(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		create(t, a, `"amount":22.8,"invoice":1,"order":"A-1001","description":"Две \"Книги\" <и> молив"`)
		create(t, a, `"amount":5,"invoice":2,"order":"1","metadata":{"description":"книги"}`)
		create(t, a, `"amount":5,"invoice":3,"order":"3"`)
		for text, want := range map[string]string{
			"a-1001": "1", "КНИГИ": "2 1", "22,80 книги": "1", "22,80 лева": "1", "№ 2": "2", "молив две": "1", "<и>": "1", "22,80": "1", "22.8 EUR": "1", "€5": "3 2",
			"тетрадка": "", "_": "",
		} {
			found, _, err := a.Search(t.Context(), text, "", 9)
			equal(t, text, fmt.Sprint(invoices(found), err), want+"<nil>")
		}
		equal(t, "all are recent", must(a.RecentSince(t.Context()))(t).IsZero(), true)

		for text, want := range map[string]string{"A-1001": "1", "2": "2", "3": "3", "order:1": "2", "invoice:1": "1"} {
			equal(t, text, invoices(must(a.Resolve(t.Context(), text))(t)), want)
		}
		_, ambiguous := errors.AsType[*payment.ConflictError](errorOf(a.Resolve(t.Context(), "1")))
		equal(t, "ambiguous, and unknown", fmt.Sprint(ambiguous, errorOf(a.Resolve(t.Context(), "B"))),
			"true not found")
	})
}
