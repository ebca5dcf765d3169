package health

import (
	"maps"
	"slices"
	"time"
)

// retellAfter is how soon a finding is told again because more payments have joined it.
const retellAfter = 10 * time.Minute

// told is what a reader has been told of, by check. It is stored as JSON.
type told map[string]telling

type telling struct {
	Result string    `json:"result"`
	Count  int64     `json:"count,omitempty"`
	At     time.Time `json:"at"`
}

// aboutLedger reports whether the list is that of a ledger that could not be asked, which says nothing of the rest.
func aboutLedger(findings []Finding) bool {
	return len(findings) == 1 && (findings[0].Check == checkLedger || findings[0].Check == checkLedgerFile)
}

// compare returns what is news, with a cleared check as OK, and what will have been told once that is.
func (before told) compare(findings []Finding, now time.Time) (news []Finding, after told) {
	after = told{}
	if aboutLedger(findings) {
		maps.Copy(after, before)
	}
	for _, f := range findings {
		was, known := before[f.Check]
		if !known || was.Result != f.Result || f.count > was.Count && now.Sub(was.At).Abs() >= retellAfter {
			news, was = append(news, f), telling{f.Result, f.count, now}
		}
		was.Count = min(was.Count, f.count)
		after[f.Check] = was
	}
	for _, check := range slices.Sorted(maps.Keys(before)) {
		if _, still := after[check]; !still {
			news = append(news, Finding{Check: check, Result: OK, Detail: "this has cleared"})
		}
	}
	return news, after
}
