package billing

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
	"github.com/caddy-epay/caddy-epay/internal/request/sheet"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

var (
	// Each spelling ends with the year, and then whatever follows it, such as a time.
	numericDate     = regexp.MustCompile(`^(\d\d?)([./-]) ?(\d\d?)[./-] ?(\d{4}|\d\d)\.?(\D.*)?$`)
	dayThenMonth    = regexp.MustCompile(`^(\d\d?)[ .-]*(\pL{3})\pL*[ .,-]*(\d{4}|\d\d)(\D.*)?$`)
	monthThenDay    = regexp.MustCompile(`^(\pL{3})\pL*\.? (\d\d?),? (\d{4})(\D.*)?$`)
	englishMonths   = strings.Fields("jan feb mar apr may jun jul aug sep oct nov dec")
	bulgarianMonths = strings.Fields("яну фев мар апр май юни юли авг сеп окт ное дек")

	// Programs add midnight to a date that has no time.
	midnight = regexp.MustCompile(`[ t]0?0:00(?::00(?:\.0+)?)?$`)
)

// readDeadline gives the zero time for an empty cell. A day without a time lasts to its end.
// A deadline in the past is no mistake yet, since the order may have been billed already.
func readDeadline(cell sheet.Cell, method payment.Method, now time.Time) (time.Time, *mistake) {
	if cell.Text == "" {
		return time.Time{}, nil
	}
	text, isAmbiguous := toISODate(strings.ToLower(textutil.OneLine(cmp.Or(cell.Date, cell.Text))))
	if isAmbiguous {
		return time.Time{}, newMistake("ambiguous_date", quote(cell.Text))
	}
	start, deadline, err := request.ParseSpan(midnight.ReplaceAllString(text, ""))
	if err != nil {
		return time.Time{}, newMistake("bad_date", quote(cell.Text))
	}
	if deadline.After(start) {
		deadline = deadline.Add(-time.Second)
	}
	mayGetCode := method == "" || method.UsesCode()
	switch lifetime := deadline.Sub(now); {
	case mayGetCode && lifetime > payment.MaxCodeLifetime:
		lastWholeDay := now.Add(payment.MaxCodeLifetime).In(payment.Sofia).AddDate(0, 0, -1)
		return time.Time{}, newMistake("too_late_for_code", quote(cell.Text), localDate(lastWholeDay))
	case lifetime > payment.MaxLifetime:
		return time.Time{}, newMistake("too_late", quote(cell.Text))
	}
	return deadline, nil
}

// toISODate rewrites the spellings that only spreadsheets use. Other text stays as it is.
func toISODate(text string) (iso string, isAmbiguous bool) {
	var day, month int
	var year, rest string
	numeric, dayFirst, monthFirst := numericDate.FindStringSubmatch(text), dayThenMonth.FindStringSubmatch(text), monthThenDay.FindStringSubmatch(text)
	switch {
	case numeric != nil:
		day, month, year, rest = toInt(numeric[1]), toInt(numeric[3]), numeric[4], numeric[5]
		// With points the day always comes first. With slashes or hyphens, Americans put the month first.
		if numeric[2] != "." && month > 12 {
			day, month = month, day
		}
		isAmbiguous = numeric[2] != "." && day <= 12 && day != month
	case dayFirst != nil:
		day, month, year, rest = toInt(dayFirst[1]), monthNumber(dayFirst[2]), dayFirst[3], dayFirst[4]
	case monthFirst != nil:
		day, month, year, rest = toInt(monthFirst[2]), monthNumber(monthFirst[1]), monthFirst[3], monthFirst[4]
	default:
		return text, false
	}
	if len(year) == 2 {
		year = "20" + year
	}
	return fmt.Sprintf("%s-%d-%d%s", year, month, day, rest), isAmbiguous
}

// monthNumber is 0 for letters that begin no month's name.
func monthNumber(firstLetters string) int {
	return 1 + max(slices.Index(englishMonths, firstLetters), slices.Index(bulgarianMonths, firstLetters))
}

func toInt(digits string) int {
	n, _ := strconv.Atoi(digits) // the patterns allow only one or two digits
	return n
}

func localDate(t time.Time) localValue {
	return func(l i18n.Language) string { return l.Date(t) }
}

func localMoney(amount payment.Amount, currency string) localValue {
	return func(l i18n.Language) string { return l.Money(amount, currency) }
}
