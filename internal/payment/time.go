package payment

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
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
	m := timeSpelling.FindStringSubmatch(strings.ToUpper(Fold(s)))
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
	start, err = time.ParseInLocation(layout, date, Sofia)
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
	const past = MaxLifetime + time.Hour
	return min(time.Duration(days)*24*time.Hour, past) + min(rest, past), nil
}
