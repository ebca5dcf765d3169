// Package protocol owns ePay's formats: the requests we sign, the notifications
// we read and answer, and the client for its code service.
package protocol

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// MaxLineLength bounds one line of a notification.
const MaxLineLength = 4 << 10

// ParseNotification reads the verified text of a notification, and returns an update for
// each line. now stands in for a payment time that cannot be read.
//
// One line that is no notification refuses the whole packet. Requests are signed
// with the same key and pass through the buyer's browser, and every request has
// such a line.
func ParseNotification(text []byte, now time.Time) ([]payment.StatusUpdate, error) {
	var reports []payment.StatusUpdate
	number := 0
	for raw := range bytes.Lines(bytes.TrimPrefix(text, []byte("\uFEFF"))) {
		number++
		raw = bytes.TrimSpace(raw)
		if len(raw) == 0 {
			continue
		}
		if len(raw) > MaxLineLength {
			return nil, fmt.Errorf("line %d is longer than %d bytes", number, MaxLineLength)
		}
		report, ok := parseLine(textutil.Readable(raw), now)
		if !ok {
			return nil, fmt.Errorf("line %d is not a notification", number)
		}
		reports = append(reports, report)
	}
	if len(reports) == 0 {
		return nil, errors.New("the packet is empty")
	}
	return reports, nil
}

func parseLine(line string, now time.Time) (payment.StatusUpdate, bool) {
	fields := make(map[string]string, 8)
	contradicts := false
	for field := range strings.SplitSeq(line, ":") {
		key, value, ok := strings.Cut(field, "=")
		if !ok {
			continue
		}
		key, value = strings.ToUpper(strings.TrimSpace(key)), strings.TrimSpace(value)
		if first, twice := fields[key]; twice {
			contradicts = contradicts || first != value && (key == "INVOICE" || key == "STATUS" || key == "AMOUNT")
			continue
		}
		fields[key] = value
	}
	r := payment.StatusUpdate{Invoice: fields["INVOICE"], Line: line}
	// A line that starts with DESCR= comes from a checkout, even if its text looks like a notification.
	if !textutil.IsDigits(r.Invoice) || len(fields) < 2 || strings.HasPrefix(line, "DESCR=") {
		return r, false
	}
	if contradicts || !payment.IsInvoice(r.Invoice) {
		return r, true
	}
	switch strings.ToUpper(fields["STATUS"]) {
	case "PAID":
		r.Status = payment.Paid
		r.PaidAt = parsePayTime(fields["PAY_TIME"], now)
		r.STAN, r.BCODE, r.BIN = textutil.Truncate(fields["STAN"], 64), textutil.Truncate(fields["BCODE"], 64), textutil.Truncate(fields["BIN"], 64)
		r.Discounted = fields["AMOUNT"] != ""
		if r.Discounted {
			// An unreadable amount stays unknown; the invoice is paid all the same.
			r.PaidAmount, _ = payment.ParseAmount(fields["AMOUNT"])
		}
	case "DENIED":
		r.Status = payment.Denied
	case "EXPIRED":
		r.Status = payment.Expired
	}
	return r, true
}

func parsePayTime(s string, now time.Time) time.Time {
	const layout = "20060102150405"
	if len(s) == len("200601021504") {
		s += "00"
	}
	t, err := time.ParseInLocation(layout, s, payment.Sofia)
	if err != nil || t.Year() < 1990 || t.Year() > 9000 {
		return now.Truncate(time.Second)
	}
	// When summer time ends, an hour happens twice. Take the one nearer to now.
	for _, twin := range []time.Time{t.Add(-time.Hour), t.Add(time.Hour)} {
		if twin.Hour() == t.Hour() && twin.Sub(now).Abs() < t.Sub(now).Abs() {
			return twin
		}
	}
	return t
}

// Answer is the reply to a recorded notification: a line for each invoice, in
// ePay's own spelling. An invoice with a line that we could not use gets ERR.
func Answer(reports []payment.StatusUpdate) []byte {
	failed := map[string]bool{}
	for _, r := range reports {
		failed[r.Invoice] = failed[r.Invoice] || r.Status == ""
	}
	var b []byte
	for _, r := range reports {
		isErr, unanswered := failed[r.Invoice]
		if !unanswered {
			continue
		}
		delete(failed, r.Invoice)
		status := ":STATUS=OK\n"
		if isErr {
			status = ":STATUS=ERR\n"
		}
		b = append(append(append(b, "INVOICE="...), r.Invoice...), status...)
	}
	return b
}

// Refusal is the reply to a notification that changed nothing. ePay resends it.
func Refusal(reason string) []byte { return []byte("ERR=" + textutil.OneLine(reason) + "\n") }

// RawLine finds the bytes of a line in a packet's base64, given the line as a StatusUpdate holds it.
func RawLine(encoded, line string) []byte {
	text, _ := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "=\r\n")) // it was read once already
	for raw := range bytes.Lines(bytes.TrimPrefix(text, []byte("\uFEFF"))) {
		raw = bytes.TrimSpace(raw)
		if textutil.Readable(raw) == line {
			return raw
		}
	}
	return []byte(line)
}
