// Package health owns knowing that something is wrong and telling a person: the list
// of findings, the doctor's probes, alerts and metrics.
package health

import (
	"fmt"
	"slices"
)

// The results of a check, from best to worst.
const (
	OK   = "ok"
	Warn = "warn"
	Fail = "fail"
)

// Finding is the result of one check.
type Finding struct {
	// Check is a stable name, one for each kind of finding.
	Check  string `json:"check"`
	Result string `json:"result"`
	// Detail says what is wrong and what to do.
	Detail string `json:"detail"`
	// Bulgarian is Detail for the dashboard. Checks that only the doctor shows have none.
	Bulgarian string `json:"-"`
	// Dismissible says that an operator clears it by saying that they have seen it.
	Dismissible bool `json:"-"`

	// count is how many payments it is about, and subjects what a dismissal covers.
	count    int64
	subjects string
}

func result(check, result, detail string) Finding {
	return Finding{Check: check, Result: result, Detail: detail}
}

func (w wording) finding(check, result string, values ...any) Finding {
	return Finding{
		Check: check, Result: result, Detail: fmt.Sprintf(w.english, values...),
		Bulgarian: fmt.Sprintf(w.bulgarian, values...),
	}
}

func severity(result string) int { return slices.Index([]string{OK, Warn, Fail}, result) }

// Status is the worst result among findings.
func Status(findings []Finding) string {
	status := OK
	for _, f := range findings {
		if severity(f.Result) > severity(status) {
			status = f.Result
		}
	}
	return status
}
