package request

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

var (
	errTime     = errors.New(`must be a date or time such as "2027-01-15", "2027-01-15T18:00:00+02:00" or "15.01.2027 18:00"`)
	errDuration = errors.New(`must be a number of seconds or a duration such as "30m", "12h" or "3d"`)

	timeSpelling = regexp.MustCompile(`^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?\.\d\d?\.\d{4})(?: ?Г\.?)?` +
		`(?:(?:T|,? )(\d\d?:\d\d)(:\d\d(?:[.,]\d+)?)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$`)
	durationSpelling = regexp.MustCompile(`^(?:(\d{1,5})d)?(\d.*[hms])?$`)
	toDashes         = strings.NewReplacer("/", "-", ".", "-")
)

// ParseSpan reads RFC 3339, an ISO date or ePay's spelling, in Sofia time when
// no zone is given. A bare date spans its whole day, from start until the next
// day begins; for a time, start and end are the same.
func ParseSpan(s string) (start, end time.Time, err error) {
	if len(s) > 64 {
		return start, end, errTime
	}
	m := timeSpelling.FindStringSubmatch(strings.ToUpper(textutil.OneLine(s)))
	if m == nil {
		return start, end, errTime
	}
	date, clock, seconds, zone := toDashes.Replace(m[1]), m[2], m[3], m[4]
	layout := "2-1-2006"
	if strings.IndexByte(date, '-') == 4 {
		layout = "2006-1-2"
	}
	if clock != "" {
		layout, date = layout+" 15:04", date+" "+clock+seconds
	}
	if seconds != "" {
		layout += ":05"
	}
	if zone == "Z" || zone == "UTC" {
		zone = "+00"
	}
	if zone != "" {
		layout, date = layout+"-0700", date+(strings.ReplaceAll(zone, ":", "") + "00")[:5]
	}
	start, err = time.ParseInLocation(layout, date, payment.Sofia)
	if err != nil || start.Year() < 1900 || start.Year() > 9000 {
		return time.Time{}, time.Time{}, errTime
	}
	if clock == "" {
		return start, start.AddDate(0, 0, 1), nil
	}
	return start, start, nil
}

// parseDeadline takes a bare date as the last second of that day.
func parseDeadline(s string) (time.Time, error) {
	start, end, err := ParseSpan(s)
	if end.After(start) {
		end = end.Add(-time.Second)
	}
	return end, err
}

func parseDuration(s string) (time.Duration, error) {
	s = strings.ToLower(strings.Join(strings.Fields(s), ""))
	if plainNumber.MatchString(s) {
		s += "s"
	}
	m := durationSpelling.FindStringSubmatch(s)
	if m == nil || s == "" {
		return 0, errDuration
	}
	days, _ := strconv.Atoi("0" + m[1])
	rest, err := time.ParseDuration("0s" + m[2])
	if err != nil {
		return 0, errDuration
	}
	// Each part is capped just past the limit, so that their sum cannot overflow.
	const past = payment.MaxLifetime + time.Hour
	return min(time.Duration(days)*24*time.Hour, past) + min(rest, past), nil
}

var plainNumber = regexp.MustCompile(`^\d+(\.\d+)?([eE][+-]?\d{1,2})?$`)
