package ledger

import (
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
)

// claim takes the urgent events and the others, in the order of the feed.
func claim(t *testing.T, a *Account, state outbox.State) (events []Event) {
	t.Helper()
	for _, urgent := range []bool{true, false} {
		events = append(events, must(a.Claim(t.Context(), Claim{State: state, Urgent: urgent, Limit: 100, Lease: 20 * time.Second}))(t)...)
	}
	slices.SortFunc(events, func(x, y Event) int { return cmp.Compare(x.position, y.position) })
	return events
}

func finish(t *testing.T, a *Account, problem string, events ...Event) {
	t.Helper()
	for _, e := range events {
		check(t, a.Finish(t.Context(), []Outcome{{Event: e, Attempt: &outbox.Attempt{At: time.Now(), Failure: outbox.FailureFromSentence(problem)}, RetryIn: time.Hour}}))
	}
}

func TestEventsGoInOrderAndAStuckOrderHoldsUpNoOther(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		notify(t, a, "1 DENIED", "1 PAID", "2 PAID")
		first := claim(t, a, outbox.New)
		equal(t, "first claim", describe(t, first), "1 denied/denied #1, 2 paid/paid #1")
		finish(t, a, "500", first[0])
		finish(t, a, "", first[1])
		equal(t, "while it is stuck", describe(t, append(claim(t, a, outbox.New), claim(t, a, outbox.Retry)...)), "")
		equal(t, "acknowledged", fmt.Sprint(must(a.Acknowledged(t.Context(), "1"))(t), must(a.Acknowledged(t.Context(), "2"))(t)), "false true")

		shift(a, time.Hour)
		again := claim(t, a, outbox.Retry)
		equal(t, "the same event", again[0].ID+string(again[0].Body), first[0].ID+string(first[0].Body))
		finish(t, a, "", again...)
		equal(t, "the next of its order", describe(t, claim(t, a, outbox.New)), "1 paid/paid #2")
		equal(t, "backlog", must(a.Summary(t.Context()))(t).Backlog, 1)
	})
}

func TestADeadNodesClaimPassesOnAndItsLateFailureIsIgnored(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		dead, live := open(t, database), open(t, database)
		notify(t, dead, "1 PAID")
		lost := claim(t, dead, outbox.New)
		equal(t, "claimed while leased", len(claim(t, live, outbox.New)), 0)
		shift(live, 21*time.Second)
		taken := claim(t, live, outbox.New)
		equal(t, "claimed after the lease", len(taken), 1)
		finish(t, dead, "timeout", lost...)
		equal(t, "after the late failure", feed(t, live)[0].DueAt, taken[0].DueAt)
	})
}

func TestRedeliverAndDismiss(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		notify(t, a, "1 DENIED", "1 PAID")
		events := feed(t, a)
		finish(t, a, "500", claim(t, a, outbox.New)...)
		check(t, a.Redeliver(t.Context(), events[1].ID))
		hastened := claim(t, a, outbox.New)
		equal(t, "the earlier one goes first", describe(t, hastened), "1 denied/denied #1")
		finish(t, a, "500", hastened...)

		check(t, a.Dismiss(t.Context(), events[0].ID))
		finish(t, a, "", claim(t, a, outbox.New)...)
		equal(t, "dismissing the delivered one is refused", a.Dismiss(t.Context(), events[1].ID) != nil, true)
		equal(t, "undelivered", describe(t, feed(t, a, outbox.Undelivered...)), "1 denied/denied #1")
		equal(t, "--all leaves the dismissed", must(a.RedeliverAll(t.Context(), time.Time{}))(t), 0)
		equal(t, "since tomorrow", must(a.RedeliverAll(t.Context(), time.Now().Add(24*time.Hour)))(t), 0)
		equal(t, "since yesterday", must(a.RedeliverAll(t.Context(), time.Now().Add(-24*time.Hour)))(t), 2)
		equal(t, "in order again", describe(t, claim(t, a, outbox.New)), "1 denied/denied #1")
		for _, id := range []string{"", "evt_", "evt_aaaaaaaaaaaaaaaaaaaa1", events[0].ID + "\x00"} {
			equal(t, id, a.Redeliver(t.Context(), id), ErrNotFound)
		}
	})
}

func TestARedeliveredEventGoesAheadOfTheLaterOnesOfItsOrder(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		notify(t, a, "1 DENIED", "1 PAID")
		finish(t, a, "", claim(t, a, outbox.New)...)
		finish(t, a, "500", claim(t, a, outbox.New)...)
		must(a.RedeliverAll(t.Context(), time.Now().Add(-time.Hour)))(t)
		for _, want := range []string{"1 denied/denied #1", "1 paid/paid #2"} {
			due := claim(t, a, outbox.New)
			equal(t, "due", describe(t, due), want)
			finish(t, a, "", due...)
		}
	})
}

func TestStoredAttemptsAreBounded(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		notify(t, a, "1 PAID")
		finish(t, a, "500", claim(t, a, outbox.New)...)
		for range 29 {
			shift(a, time.Hour)
			finish(t, a, "500", claim(t, a, outbox.Retry)...)
		}
		var numbers []int
		for _, x := range must(a.Attempts(t.Context(), feed(t, a)[0]))(t) {
			numbers = append(numbers, x.Number)
		}
		equal(t, "attempts", fmt.Sprint(numbers), "[1 2 3 4 5 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30]")
	})
}

func TestAClockSetBackDelaysNoEvent(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		notify(t, a, "1 PAID", "2 PAID")
		finish(t, a, "500", claim(t, a, outbox.New)[0])
		notify(t, a, "3 PAID")
		check(t, a.RecoverFromClockChange(t.Context()))
		equal(t, "with a steady clock", len(claim(t, a, outbox.Retry)), 0)
		shift(a, -24*time.Hour)
		check(t, a.RecoverFromClockChange(t.Context()))
		equal(t, "due", describe(t, append(claim(t, a, outbox.Retry), claim(t, a, outbox.New)...)), "1 paid/paid #1, 2 paid/paid #1, 3 paid/paid #1")
	})
}

func TestPaidTakesOnlyItsOwnOrdersEventsForward(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		notify(t, a, "1 EXPIRED", "2 EXPIRED", "3 EXPIRED", "2 PAID")
		for _, want := range []string{"2 expired/expired #1", "2 paid/paid #2", ""} {
			urgent := must(a.Claim(t.Context(), Claim{State: outbox.New, Urgent: true, Limit: 9, Lease: time.Minute}))(t)
			equal(t, "urgent", describe(t, urgent), want)
			finish(t, a, "", urgent...)
		}
	})
}

func TestWithoutAShopEventsAreOnlyInTheFeed(t *testing.T) {
	onBoth(t, func(t *testing.T, database string) {
		a := open(t, database)
		a.NoShop = true
		notify(t, a, "1 PAID")
		equal(t, "feed, claimed, backlog", fmt.Sprint(len(feed(t, a)), len(claim(t, a, outbox.New)), must(a.Summary(t.Context()))(t).Backlog), "1 0 0")
	})
}
