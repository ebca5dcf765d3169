package request

import (
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// The size of a page of payments or events.
const (
	DefaultLimit = 100
	MaxLimit     = 1000
)

// params reads a query and collects its errors.
type params struct {
	url.Values
	errs payment.Errors
}

// readParams refuses unknown and repeated names. If a mistyped filter were
// ignored, every payment would seem to match it.
func readParams(q url.Values, known ...string) *params {
	p := &params{Values: q}
	for _, name := range slices.Sorted(maps.Keys(q)) {
		if !slices.Contains(known, name) {
			p.fail(textutil.Truncate(name, 64), "is not a known parameter; use "+strings.Join(known, ", "))
		} else if len(q[name]) > 1 {
			p.fail(name, "is given twice")
		}
	}
	return p
}

func (p *params) fail(name, message string) {
	p.errs = append(p.errs, payment.FieldError{Field: name, Message: message})
}

func (p *params) err() error {
	if len(p.errs) > 0 {
		return p.errs
	}
	return nil
}

func (p *params) word(name string) string { return strings.ToLower(strings.TrimSpace(p.Get(name))) }

func (p *params) limit() int {
	if p.word("limit") == "" {
		return DefaultLimit
	}
	n, err := strconv.Atoi(p.word("limit"))
	if err != nil || n < 1 || n > MaxLimit {
		p.fail("limit", "must be a number from 1 to "+strconv.Itoa(MaxLimit))
	}
	return n
}

// unescapedPlus finds a zone whose "+" was not escaped in the URL.
var unescapedPlus = regexp.MustCompile(`(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$`)

func (p *params) span(name string) (start, end time.Time) {
	if p.word(name) == "" {
		return start, end
	}
	start, end, err := ParseSpan(unescapedPlus.ReplaceAllString(p.Get(name), "$1+$2"))
	if err != nil {
		p.fail(name, err.Error())
	}
	return start, end
}

// ParseFilter reads order, status, from, to, by, after and limit, and allows the
// other parameters in also. Dates are Sofia's, and a bare date in to includes its day. The
// error is a payment.Errors.
func ParseFilter(q url.Values, also ...string) (payment.Filter, error) {
	p := readParams(q, append([]string{"order", "status", "from", "to", "by", "after", "limit"}, also...)...)
	f := payment.Filter{Order: p.Get("order"), Status: payment.Status(p.word("status")), After: p.word("after"), Limit: p.limit()}
	if f.Status == "cancelled" {
		f.Status = payment.Canceled
	}
	if f.Status != "" && !slices.Contains(payment.Statuses, f.Status) {
		p.fail("status", "must be one of pending, paid, denied, expired, canceled, untracked")
	}
	switch by := p.word("by"); {
	case by == "paid" && (f.Status == "" || f.Status == payment.Paid):
		f.ByDayPaid, f.Status = true, payment.Paid
	case by == "paid":
		p.fail("by", "can be paid only for paid payments: leave out status")
	case by != "" && by != "created":
		p.fail("by", "must be created or paid")
	}
	f.From, f.To = p.period()
	return f, p.err()
}

func (p *params) period() (from, to time.Time) {
	from, _ = p.span("from")
	_, to = p.span("to")
	if !to.IsZero() && to.Before(from) {
		p.fail("to", "must not be before from")
	}
	return from, to
}

// ParsePeriod reads the period of a report: either month, or from and to. It allows the
// other parameters in also. The error is a payment.Errors.
func ParsePeriod(q url.Values, also ...string) (f payment.Filter, _ error) {
	p := readParams(q, append([]string{"month", "from", "to"}, also...)...)
	switch {
	case p.word("month") == "":
		f.From, f.To = p.period()
		for _, name := range []string{"from", "to"} {
			if p.word(name) == "" {
				p.fail(name, "is required, unless month is given")
			}
		}
	case p.word("from") != "" || p.word("to") != "":
		p.fail("month", "cannot be given together with from or to")
	default:
		f.From = p.month()
		f.To = f.From.AddDate(0, 1, 0)
	}
	return f, p.err()
}

func (p *params) month() time.Time {
	spelled := strings.NewReplacer(".", "-", "/", "-").Replace(p.word("month"))
	for _, layout := range []string{"2006-1", "1-2006"} {
		start, err := time.ParseInLocation(layout, spelled, payment.Sofia)
		if err == nil {
			return start
		}
	}
	p.fail("month", "must be a month such as 2027-01")
	return time.Time{}
}

// ParseEventFilter reads after, limit and delivered. The error is a payment.Errors.
func ParseEventFilter(q url.Values) (outbox.Filter, error) {
	p := readParams(q, "after", "limit", "delivered")
	f := outbox.Filter{States: outbox.AllStates, After: p.word("after"), Limit: p.limit()}
	if word := p.word("delivered"); word != "" {
		delivered, err := strconv.ParseBool(word)
		if err != nil {
			p.fail("delivered", "must be true or false")
		}
		f.States = outbox.Undelivered
		if delivered {
			f.States = []outbox.State{outbox.Delivered}
		}
	}
	return f, p.err()
}
