// Package report owns the sums that an accountant gets for a period: what was
// paid and refunded on each day in Sofia, and what must be checked at ePay.
// It does no I/O.
package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Report is a period's figures, in the form in which the API gives them.
type Report struct {
	Totals  []Total   `json:"totals"`
	Days    []Day     `json:"days"`
	ToCheck []ToCheck `json:"to_check"`
}

// Sums are the figures of one row. Count is the number of payments, not of refunds.
type Sums struct {
	Count    int64 `json:"count"`
	Paid     Money `json:"paid"`
	Refunded Money `json:"refunded"`
	Net      Money `json:"net"`
}

// Total holds the whole period's sums in one currency.
type Total struct {
	Currency string `json:"currency"`
	Sums
}

// Day holds the sums of one method and currency on one day.
type Day struct {
	Date     payment.Date `json:"date"`
	Method   Method       `json:"method"`
	Currency string       `json:"currency"`
	Sums
}

// ToCheck is money that ePay reported, but that the sums may lack.
type ToCheck struct {
	Invoice string `json:"invoice"`
	Reason  Reason `json:"reason"`
	// PaidAt and STAN help a person to find the payment in the ePay account.
	PaidAt time.Time `json:"-"`
	STAN   string    `json:"-"`
}

// Reason says why a payment must be checked.
type Reason string

// The reasons. Their spellings are public.
const (
	PaidTwice     Reason = "paid_twice"     // a second charge of a paid invoice
	Unknown       Reason = "unknown"        // an invoice that we did not issue
	Untracked     Reason = "untracked"      // a transfer, whose amount the buyer could edit
	UnknownAmount Reason = "unknown_amount" // our invoice, for which ePay named an amount that we could not read
)

// Reasons lists every reason.
var Reasons = []Reason{PaidTwice, Unknown, Untracked, UnknownAmount}

// Method is empty, and null in JSON, if ePay reported a payment before the buyer had chosen a method.
type Method payment.Method

// MarshalJSON writes the empty method as null, as a payment does.
func (m Method) MarshalJSON() ([]byte, error) {
	if m == "" {
		return []byte("null"), nil
	}
	return json.Marshal(string(m))
}

// Money is a sum in cents. Unlike a payment's amount, it can be zero or negative.
type Money payment.Amount

// Amount converts the sum for formatting.
func (m Money) Amount() payment.Amount { return payment.Amount(m) }

// String gives two decimals, as in "0.00" or "-4.50".
func (m Money) String() string {
	if m < 0 {
		return "-" + (-m).String()
	}
	return fmt.Sprintf("%d.%02d", int64(m/100), int64(m%100))
}

// MarshalText writes the sum as String does.
func (m Money) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads what MarshalText wrote.
func (m *Money) UnmarshalText(text []byte) error {
	units, decimals, _ := strings.Cut(string(text), ".")
	cents, err := strconv.ParseInt(units+decimals, 10, 64)
	if err != nil || len(decimals) != 2 {
		return fmt.Errorf("%q is not a sum with two decimals", text)
	}
	*m = Money(cents)
	return nil
}

func (s *Sums) add(other Sums) {
	s.Count += other.Count
	s.Paid += other.Paid
	s.Refunded += other.Refunded
	s.Net = s.Paid - s.Refunded
}

// Builder adds up a report from rows that come in any order. Its zero value is ready to use.
type Builder struct {
	days    map[dayKey]Sums
	toCheck []ToCheck
}

type dayKey struct {
	date     payment.Date
	method   payment.Method
	currency string
}

// AddPayments adds count payments, which were paid at about one time for a sum of paid.
func (b *Builder) AddPayments(at time.Time, method payment.Method, currency string, count int64, paid payment.Amount) {
	b.add(dayKey{payment.Day(at), method, currency}, Sums{Count: count, Paid: Money(paid)})
}

// AddRefund adds a refund on its own day. The method and currency are those of its payment.
func (b *Builder) AddRefund(at time.Time, method payment.Method, currency string, refunded payment.Amount) {
	b.add(dayKey{payment.Day(at), method, currency}, Sums{Refunded: Money(refunded)})
}

// AddToCheck adds a payment that a person must look up at ePay.
func (b *Builder) AddToCheck(entry ToCheck) { b.toCheck = append(b.toCheck, entry) }

func (b *Builder) add(key dayKey, more Sums) {
	if b.days == nil {
		b.days = map[dayKey]Sums{}
	}
	sums := b.days[key]
	sums.add(more)
	b.days[key] = sums
}

// Report returns the figures so far, oldest first. No list in it is nil.
func (b *Builder) Report() Report {
	r := Report{Totals: []Total{}, Days: []Day{}, ToCheck: append([]ToCheck{}, b.toCheck...)}
	byCurrency := map[string]Sums{}
	for key, sums := range b.days {
		r.Days = append(r.Days, Day{key.date, Method(key.method), key.currency, sums})
		total := byCurrency[key.currency]
		total.add(sums)
		byCurrency[key.currency] = total
	}
	for _, currency := range slices.Sorted(maps.Keys(byCurrency)) {
		r.Totals = append(r.Totals, Total{currency, byCurrency[currency]})
	}
	slices.SortFunc(r.Days, func(x, y Day) int {
		return cmp.Or(cmp.Compare(x.Date, y.Date), cmp.Compare(x.Method, y.Method), cmp.Compare(x.Currency, y.Currency))
	})
	slices.SortStableFunc(r.ToCheck, func(x, y ToCheck) int { return x.PaidAt.Compare(y.PaidAt) })
	return r
}
