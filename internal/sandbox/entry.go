package sandbox

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

const (
	statusPaid    = "PAID"
	statusDenied  = "DENIED"
	statusExpired = "EXPIRED"
)

// outcomes maps a button, or the argument of Trigger, to ePay's status.
var outcomes = map[string]string{"pay": statusPaid, "deny": statusDenied, "expire": statusExpired}

// An entry is an invoice that ePay has on record: a code from when it is issued,
// a checkout from when it is decided. It holds no personal numbers.
type entry struct {
	Invoice  string    `json:"invoice"`
	Code     string    `json:"code,omitempty"`
	Deadline time.Time `json:"deadline,omitzero"`
	Details  []detail  `json:"details,omitempty"`
	Status   string    `json:"status,omitempty"`
	Line     string    `json:"line,omitempty"`
	Answered bool      `json:"answered,omitempty"`

	attempts  int
	notBefore time.Time
}

// A detail is one row of a page. Label is a key of i18n.Sandbox.
type detail struct {
	Label string `json:"label"`
	Value string `json:"value"`
}

// end sets the status and builds the line that every resend will repeat.
func (e *entry) end(status string, at time.Time, used discount) {
	e.Status, e.Answered, e.attempts, e.notBefore = status, false, 0, time.Time{}
	e.Line = "INVOICE=" + e.Invoice + ":STATUS=" + status
	if status != statusPaid {
		return
	}
	// A code is paid in cash, for which ePay sends zeros.
	stan, bcode := "000000", "000000"
	if e.Code == "" {
		stan = fmt.Sprintf("%06d", 1+rand.IntN(999_999))
		bcode = fmt.Sprintf("%06X", 1+rand.IntN(0xFFFFFF))
	}
	e.Line += ":PAY_TIME=" + at.In(sofia).Format("20060102150405") + ":STAN=" + stan + ":BCODE=" + bcode
	if used.bin != "" {
		e.Line += ":AMOUNT=" + used.amount.String() + ":BIN=" + used.bin
	}
}

// statusAt treats a code as expired from its deadline on, even if the resend
// loop has not noticed yet.
func (e *entry) statusAt(now time.Time) string {
	if e.Status == "" && !now.Before(e.Deadline) {
		return statusExpired
	}
	return e.Status
}

// due is when the resend loop next has work to do for an unanswered entry.
func (e *entry) due() time.Time {
	if e.Status == "" && e.Deadline.After(e.notBefore) {
		return e.Deadline
	}
	return e.notBefore
}

// invoiceKey treats 007 and 7 as one invoice. ePay may or may not do so, and this is the stricter choice.
func invoiceKey(invoice string) string {
	return strings.TrimLeft(invoice, "0")
}
