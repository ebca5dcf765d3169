package health

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
)

// about makes a warning that only names its payments.
func about(check string, ids ...int64) []Finding {
	var payments []ledger.PaymentRef
	for _, id := range ids {
		payments = append(payments, ledger.PaymentRef{ID: id, Invoice: fmt.Sprint(id)})
	}
	return []Finding{newFinding(check, Warn, thePayments).about(payments, int64(len(ids)))}
}

// span lists ids from the newest down to the oldest.
func span(newest, oldest int64) (ids []int64) {
	for id := newest; id >= oldest; id-- {
		ids = append(ids, id)
	}
	return ids
}

func TestWhatIsNews(t *testing.T) {
	type step struct {
		after    time.Duration
		findings []Finding
		want     string
	}
	const minute, cleared = time.Minute, "ok this has cleared"
	failure := func(check string) []Finding { return []Finding{newFinding(check, Fail, thePayments)} }
	for name, steps := range map[string][]step{
		"a finding appears, stays, worsens and clears": {
			{0, about("backlog"), "warn"}, {time.Hour, about("backlog"), ""}, {0, failure("backlog"), "fail"},
			{0, nil, cleared}, {0, nil, ""}, {0, about("backlog"), "warn"},
		},
		"another payment is news though the count is the same": {
			{0, about("late", 2), "warn 2"}, {time.Second, about("late", 1), ""}, {minute, about("late", 1), "warn 1"},
		},
		"fewer payments are no news, but one that comes back is": {
			{0, about("late", 2, 1), "warn 2, 1"}, {minute, about("late", 2), ""}, {0, about("late", 2, 1), "warn 1, 2"},
		},
		"repeats slow down, and are quick again after a quiet hour": {
			{0, about("late", 1), "warn 1"}, {minute, about("late", 2), "warn 2"}, {minute, about("late", 3), "warn 3"},
			{minute, about("late", 4), "warn 4"}, {minute, about("late", 5), ""}, {9 * minute, about("late", 5), "warn 5"},
			{time.Hour, about("late", 6), "warn 6"}, {minute, about("late", 7), "warn 7"},
		},
		"older payments that move into a full list are no news": {
			{0, about("late", span(150, 51)...), "warn 150, 149, 148, 147, 146, …"},
			{minute, about("late", span(140, 41)...), ""},
		},
		"a stranger's finding is announced once an hour": {
			{0, about(checkChecksums), "warn"}, {minute, nil, cleared}, {minute, about(checkChecksums), ""}, {minute, nil, ""},
			{56 * minute, about(checkChecksums), ""}, {minute, about(checkChecksums), "warn"},
			{20 * minute, about(checkChecksums, 1), ""}, {0, nil, cleared},
		},
		"a ledger that is down clears nothing": {
			{0, about("late", 1), "warn 1"}, {0, failure(checkLedger), "fail"}, {0, about("late", 1), cleared},
		},
		"a clock that was set back silences nothing": {
			{0, about("late", 1), "warn 1"}, {-24 * time.Hour, about("late", 2), "warn 2"},
		},
	} {
		now, stored := time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC), "{}"
		for i, step := range steps {
			var before announced
			check(t, json.Unmarshal([]byte(stored), &before))
			now = now.Add(step.after)
			news, after := before.compare(step.findings, now)
			stored = encode(after)
			var got string
			for _, f := range news {
				got += strings.TrimSpace(f.Result + " " + f.Detail)
			}
			if got != step.want {
				t.Errorf("%s, step %d: got %q, want %q", name, i+1, got, step.want)
			}
		}
	}
}
