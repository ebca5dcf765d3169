package health

import (
	"maps"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
)

// When more payments join an open finding, it is announced again. The first few repeats
// come quickly. After those the reader knows that it goes on, and hears of it less often.
const (
	quickRepeats     = 3
	quickRepeatPause = 30 * time.Second
	slowRepeatPause  = 10 * time.Minute
	// resetRepeatsAfter is how long a finding must be quiet before its repeats are quick again.
	resetRepeatsAfter = time.Hour
)

// strangersChecks are the findings that anyone on the internet can cause. They are
// never worse than a warning, and each is announced at most once in strangersPause.
var strangersChecks = []string{checkChecksums, checkNotificationsMissing, checkReusedOrder}

const strangersPause = time.Hour

// announced is what one reader has been told, by check. It is stored as JSON.
type announced map[string]announcement

type announcement struct {
	// Result is OK for one of the strangersChecks that has cleared, until its pause is over.
	Result string `json:"result"`
	Count  int64  `json:"count,omitempty"`
	// Payments are the ids of the finding's payments, sorted.
	Payments []int64   `json:"payments,omitempty"`
	At       time.Time `json:"at"`
	Repeats  int       `json:"repeats,omitempty"`
}

// compare returns what is new to the reader, and what the reader will know once it has been sent.
// A finding that has cleared is a change with the result OK.
func (before announced) compare(findings []Finding, now time.Time) (changes []Finding, after announced) {
	after = announced{}
	if ledgerIsDown(findings) {
		maps.Copy(after, before)
	}
	for _, f := range findings {
		next, hasChanged := before[f.Check].update(f, now)
		after[f.Check] = next
		if hasChanged {
			changes = append(changes, before[f.Check].newPaymentsFirst(f))
		}
	}
	for _, check := range slices.Sorted(maps.Keys(before)) {
		_, stillOpen := after[check]
		if stillOpen {
			continue
		}
		old := before[check]
		if old.Result != OK {
			changes = append(changes, newFinding(check, OK, phrase("alert.cleared")))
		}
		if old.inStrangersPause(check, now) {
			after[check] = announcement{Result: OK, At: old.At}
		}
	}
	return changes, after
}

// update returns the announcement as it should be for a finding that is open, and whether to send it.
func (old announcement) update(f Finding, now time.Time) (next announcement, hasChanged bool) {
	next = announcement{Result: f.Result, Count: f.count, At: now}
	for _, p := range f.payments {
		next.Payments = append(next.Payments, p.ID)
	}
	slices.Sort(next.Payments)

	hasGrown := f.count > old.Count || slices.ContainsFunc(f.payments, old.lacks)
	switch {
	case old.Result == f.Result && !hasGrown:
		next.At, next.Repeats = old.At, old.Repeats
		return next, false
	case old.inStrangersPause(f.Check, now):
		return old, false
	case old.Result != f.Result:
		return next, true
	case old.age(now) < old.repeatPause():
		return old, false
	case old.age(now) < resetRepeatsAfter:
		next.Repeats = old.Repeats + 1
	}
	return next, true
}

// age is never negative, so a clock that was set back does not silence alerts for long.
func (old announcement) age(now time.Time) time.Duration { return now.Sub(old.At).Abs() }

func (old announcement) inStrangersPause(check string, now time.Time) bool {
	return slices.Contains(strangersChecks, check) && old.Result != "" && old.age(now) < strangersPause
}

func (old announcement) repeatPause() time.Duration {
	if old.Repeats < quickRepeats {
		return quickRepeatPause
	}
	return slowRepeatPause
}

// lacks reports whether the reader has not been told of a payment. If the announced
// list was full, a payment that is older than all of it was only beyond its end.
func (old announcement) lacks(p ledger.PaymentRef) bool {
	if len(old.Payments) == maxTracked && p.ID < old.Payments[0] {
		return false
	}
	return !slices.Contains(old.Payments, p.ID)
}

// newPaymentsFirst makes sure that the few payments that a message names are the new ones.
func (old announcement) newPaymentsFirst(f Finding) Finding {
	var unknown, known []ledger.PaymentRef
	for _, p := range f.payments {
		if old.lacks(p) {
			unknown = append(unknown, p)
		} else {
			known = append(known, p)
		}
	}
	return f.about(append(unknown, known...), f.count)
}
