package request

import (
	"crypto/rand"
	"encoding/json"
	"maps"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// Limits on a refund's text, in characters.
const (
	MaxReferenceLength = 128
	MaxReasonLength    = 500
)

// ParseRefund reads a request to record a refund. Its error is a payment.Errors.
func ParseRefund(data []byte, now time.Time) (payment.Refund, error) {
	var r payment.Refund
	err := readDocument(data, func(o object) {
		reference := o.take("reference").required()
		r.Reference = readLine(reference, MaxReferenceLength)
		if reference.present() && r.Reference == "" {
			reference.fail("must not be blank")
		}
		r.Amount = o.take("amount").amountOfAtLeast(1, "must be at least 0.01")
		r.RefundedAt = readPastTime(o.take("refunded_at"), now)
		r.Reason = readLine(o.take("reason"), MaxReasonLength)
	})
	return r, err
}

func readLine(v value, limit int) string {
	line := textutil.OneLine(v.text())
	if utf8.RuneCountInString(line) > limit {
		v.fail("must be at most %d characters", limit)
	}
	return line
}

// readPastTime takes a bare date as the start of that day.
func readPastTime(v value, now time.Time) time.Time {
	if !v.present() {
		return time.Time{}
	}
	// The shop's clock may be a little ahead of ours.
	const clockDifference = 5 * time.Minute
	t, _, err := ParseSpan(v.text())
	if err != nil {
		v.fail("%v", err)
	} else if t.After(now.Add(clockDifference)) {
		v.fail("must not be in the future")
	}
	return t
}

// ParseRefundFields is ParseRefund for what a person has typed. An empty field takes its default.
func ParseRefundFields(reference, amount, date, reason string, now time.Time) (payment.Refund, error) {
	fields := map[string]string{"reference": reference, "amount": amount, "refunded_at": date, "reason": reason}
	maps.DeleteFunc(fields, func(_, text string) bool { return strings.TrimSpace(text) == "" })
	if date == string(payment.Day(now)) {
		delete(fields, "refunded_at") // now is closer to the truth than today's midnight
	}
	data, err := json.Marshal(fields)
	if err != nil {
		return payment.Refund{}, err
	}
	return ParseRefund(data, now)
}

// NewRefundReference makes a reference for a refund that a person records.
func NewRefundReference() string { return "refund-" + strings.ToLower(rand.Text()[:8]) }
