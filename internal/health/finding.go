// Package health owns knowing that something is wrong and telling a person: the list
// of findings, the doctor's probes, alerts and metrics.
package health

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
}
