package trigger

import (
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// Request is what the sandbox is asked to report.
type Request struct {
	outcome string
	// target is an order or an invoice, in the form that ledger.Account.Resolve takes.
	target string
	method payment.Method
	bin    string
	paidAt time.Time
}

var fieldNames = []string{"outcome", "order", "invoice", "method", "bin", "paid_at"}

// ParseRequest checks a request's fields. Its error is a payment.Errors with every mistake.
func ParseRequest(fields url.Values, now time.Time) (Request, error) {
	var errs payment.Errors
	check := func(ok bool, field, message string) {
		if !ok {
			errs = append(errs, payment.FieldError{Field: field, Message: message})
		}
	}
	word := func(name string) string { return strings.ToLower(strings.TrimSpace(fields.Get(name))) }

	for _, name := range slices.Sorted(maps.Keys(fields)) {
		check(slices.Contains(fieldNames, name), textutil.Truncate(name, 64), "is not one of the fields "+strings.Join(fieldNames, ", "))
	}
	r := Request{outcome: word("outcome"), target: fields.Get("invoice"), method: payment.Method(word("method")), bin: word("bin")}
	check(slices.Contains([]string{"pay", "deny", "expire"}, r.outcome), "outcome", "must be one of pay, deny, expire")
	check((r.target == "") != (fields.Get("order") == ""), "order", "or invoice is required, but not both")
	if r.target == "" {
		r.target = "order:" + fields.Get("order")
	}
	check(slices.Contains([]payment.Method{"", payment.Card, payment.Epay, payment.EasyPay, payment.Budget}, r.method),
		"method", "must be one of card, epay, easypay")
	if r.bin != "" {
		check(textutil.IsDigits(r.bin) && len(r.bin) >= 6 && len(r.bin) <= 8, "bin", "must be the first 6 to 8 digits of a card number")
		check(r.outcome == "pay", "bin", "is taken only with pay")
	}
	if word("paid_at") != "" {
		start, end, err := request.ParseSpan(fields.Get("paid_at"))
		check(err == nil, "paid_at", `must be a date or time such as "2027-01-15" or "2027-01-15 18:00"`)
		check(!start.After(now), "paid_at", "must not be in the future")
		check(r.outcome == "pay", "paid_at", "is taken only with pay")
		// A day without a time means the middle of that day, or now if that is earlier.
		r.paidAt = start.Add(end.Sub(start) / 2)
		if r.paidAt.After(now) {
			r.paidAt = now
		}
	}
	if errs != nil {
		return r, errs
	}
	return r, nil
}
