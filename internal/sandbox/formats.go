package sandbox

import (
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // Sofia's zone, on machines that have no zone files
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const (
	dateLayout = "02.01.2006"
	timeLayout = "02.01.2006 15:04:05"

	amountRule  = "must be an amount above 0.01, such as 22, 22.8 or 22.80"
	invoiceRule = "must be digits, 64 at most"

	maxDescription = 100
	// ePay's documentation gives no limit for names and statements.
	maxText = 1000
)

var (
	amountPattern      = regexp.MustCompile(`^(\d{1,15})(?:\.(\d{1,2}))?$`)
	invoicePattern     = regexp.MustCompile(`^\d{1,64}$`)
	minPattern         = regexp.MustCompile(`^D?\d{1,20}$`)
	bicPattern         = regexp.MustCompile(`^[A-Z]{6}[A-Z\d]{2}([A-Z\d]{3})?$`)
	paymentTypePattern = regexp.MustCompile(`^\d{6}$`)
	slipTextPattern    = regexp.MustCompile(`^[\p{Cyrillic}A-Za-z\d ,.-]*$`)
	cyrillicPattern    = regexp.MustCompile(`[А-я]`)
)

var sofia = func() *time.Location {
	zone, err := time.LoadLocation("Europe/Sofia")
	if err != nil {
		panic(err) // The zone is compiled in.
	}
	return zone
}()

// money counts hundredths.
type money int64

func (m money) String() string {
	return fmt.Sprintf("%d.%02d", m/100, m%100)
}

// parseMoney returns 0 for anything that breaks amountRule.
func parseMoney(text string) money {
	parts := amountPattern.FindStringSubmatch(text)
	if parts == nil {
		return 0
	}
	hundredths, err := strconv.ParseInt(parts[1]+(parts[2] + "00")[:2], 10, 64)
	if err != nil || hundredths <= 1 {
		return 0
	}
	return money(hundredths)
}

func (f *fields) amount(key string) money {
	f.require(key)
	return parseMoney(f.check(key, func(text string) bool { return parseMoney(text) > 0 }, amountRule))
}

// price reads the currency and formats the amount with it.
func (f *fields) price(amount money) string {
	return strings.TrimSpace(amount.String() + " " + f.oneOf("CURRENCY", "EUR", "BGN", "USD"))
}

func (f *fields) invoice() string {
	return f.check("INVOICE", invoicePattern.MatchString, invoiceRule)
}

// parseTime also compares lengths, because Go would take a one-digit hour and
// fractions of a second.
func parseTime(layout, text string) (time.Time, bool) {
	t, err := time.ParseInLocation(layout, text, sofia)
	return t, err == nil && len(text) == len(layout)
}

func (f *fields) date(key string) time.Time {
	text := f.take(key)
	day, ok := parseTime(dateLayout, text)
	if text != "" && !ok {
		f.reject(key, "must be a date written DD.MM.YYYY")
	}
	return day
}

// deadline reads EXP_TIME. A bare date lasts to the end of that day.
func (f *fields) deadline() time.Time {
	text := f.takeRequired("EXP_TIME")
	for _, layout := range []string{timeLayout, "02.01.2006 15:04"} {
		t, ok := parseTime(layout, text)
		if ok {
			return laterOfRepeatedHour(t)
		}
	}
	day, ok := parseTime(dateLayout, text)
	if text != "" && !ok {
		f.reject("EXP_TIME", "must be written DD.MM.YYYY[ hh:mm[:ss]]")
	}
	return endOfDay(day)
}

// laterOfRepeatedHour resolves the hour that occurs twice when summer time ends, so
// that a deadline in it is never mistaken for one that has passed.
func laterOfRepeatedHour(t time.Time) time.Time {
	later := t.Add(time.Hour)
	if later.Hour() == t.Hour() {
		return later
	}
	return t
}

func endOfDay(t time.Time) time.Time {
	year, month, day := t.In(sofia).Date()
	return time.Date(year, month, day, 23, 59, 59, 0, sofia)
}

// A charset turns a value's bytes into text, or gives the rule that they break.
type charset func(raw string) (text, rule string)

func fromUTF8(raw string) (text, rule string) {
	if !utf8.ValidString(raw) {
		return "", "is not valid UTF-8"
	}
	return raw, ""
}

func fromCP1251(raw string) (text, rule string) {
	// Nearly any bytes are CP1251, so UTF-8 would pass and turn into nonsense.
	if utf8.ValidString(raw) && cyrillicPattern.MatchString(raw) {
		return "", "is in UTF-8 but must be in CP1251"
	}
	text, err := charmap.Windows1251.NewDecoder().String(raw)
	if err != nil || strings.ContainsRune(text, utf8.RuneError) {
		return "", "is not valid CP1251"
	}
	return text, ""
}

func (f *fields) encoding() charset {
	known := func(name string) bool { return strings.EqualFold(name, "utf-8") || strings.EqualFold(name, "CP1251") }
	if strings.EqualFold(f.check("ENCODING", known, "must be CP1251 or utf-8"), "utf-8") {
		return fromUTF8
	}
	return fromCP1251
}

func (f *fields) text(key string, decode charset, limit int) string {
	text, rule := decode(f.take(key))
	switch {
	case rule != "":
		f.reject(key, rule)
	case strings.ContainsFunc(text, unicode.IsControl):
		f.reject(key, "holds a control character")
	case utf8.RuneCountInString(text) > limit:
		f.reject(key, fmt.Sprintf("is over %d characters", limit))
	}
	return text
}

func (f *fields) slipText(key string) string {
	text := f.text(key, fromCP1251, maxText)
	if !slipTextPattern.MatchString(text) {
		f.reject(key, "may hold only Cyrillic and Latin letters, digits, spaces and - , .")
	}
	return text
}

func (f *fields) paymentType(key string) string {
	return f.check(key, paymentTypePattern.MatchString, "must be six digits")
}

// account reads the recipient's bank account.
func (f *fields) account() []detail {
	f.require("IBAN", "BIC")
	return []detail{
		{"iban", f.check("IBAN", validIBAN, "has a wrong length or wrong check digits")},
		{"bic", f.check("BIC", bicPattern.MatchString, "must be 8 or 11 capital letters and digits")},
	}
}

func (f *fields) link(key string) string {
	return f.check(key, func(text string) bool {
		u, err := url.Parse(text)
		return err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https")
	}, "must be an absolute http or https URL")
}
