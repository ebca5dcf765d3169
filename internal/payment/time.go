package payment

import (
	"time"
	_ "time/tzdata" // Sofia must be known on a machine with no zone files.
)

// Sofia is the zone of every wall-clock time that ePay reads or writes.
var Sofia = func() *time.Location {
	zone, err := time.LoadLocation("Europe/Sofia")
	if err != nil {
		panic(err)
	}
	return zone
}()

// Date is a day, spelled 2027-01-15. The empty Date is none.
type Date string

// Day is the day in Sofia on which t falls.
func Day(t time.Time) Date { return Date(t.In(Sofia).Format(time.DateOnly)) }

// FormatTime gives RFC 3339 in Sofia's zone, or "" for the zero time.
func FormatTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(Sofia).Format(time.RFC3339)
}

// Start is the midnight in Sofia at which the day begins.
func (d Date) Start() time.Time {
	start, _ := time.ParseInLocation(time.DateOnly, string(d), Sofia) // a Date is always spelled this way
	return start
}

// End is the midnight in Sofia at which the next day begins.
func (d Date) End() time.Time { return d.Start().AddDate(0, 0, 1) }
