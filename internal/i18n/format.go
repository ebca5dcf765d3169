package i18n

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const noBreakSpace = "\u00a0"

var (
	thousandsSeparator = Phrase{noBreakSpace, ","}
	decimalSeparator   = Phrase{",", "."}

	dayAndMonthLayout = Phrase{"02.01", "2 Jan"}
	dateLayout        = Phrase{"02.01.2006", "2 Jan 2006"}
	timestampLayout   = Phrase{"02.01.2006, 15:04:05", "2 Jan 2006, 15:04:05"}
	dateTimeLayout    = Phrase{"02.01.2006 г., 15:04 ч.", "2 Jan 2006, 15:04 (Sofia" + noBreakSpace + "time)"}

	bulgarianMonths = [...]string{
		"януари", "февруари", "март", "април", "май", "юни",
		"юли", "август", "септември", "октомври", "ноември", "декември",
	}
)

// Number formats a whole number with its thousands grouped: "1 234" or "1,234".
func (l Language) Number(n int64) string {
	sign, digits := splitSign(n)
	return sign + l.groupThousands(digits)
}

// Money formats an amount, which may be zero or negative: "1 234,50 EUR" or
// "1,234.50 EUR". The currency may be empty. The spaces are no-break spaces.
func (l Language) Money(amount payment.Amount, currency string) string {
	sign, digits := splitSign(int64(amount))
	digits = fmt.Sprintf("%03s", digits)
	units, cents := digits[:len(digits)-2], digits[len(digits)-2:]
	text := sign + l.groupThousands(units) + decimalSeparator.In(l) + cents
	if currency == "" {
		return text
	}
	return text + noBreakSpace + currency
}

func splitSign(n int64) (sign, digits string) {
	digits, negative := strings.CutPrefix(strconv.FormatInt(n, 10), "-")
	if negative {
		return "-", digits
	}
	return "", digits
}

func (l Language) groupThousands(digits string) string {
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + thousandsSeparator.In(l) + digits[i:]
	}
	return digits
}

// DayAndMonth formats the day in Sofia without its year: "15.01" or "15 Jan".
func (l Language) DayAndMonth(t time.Time) string { return l.formatInSofia(t, dayAndMonthLayout) }

// Date formats the day in Sofia: "15.01.2027" or "15 Jan 2027".
func (l Language) Date(t time.Time) string { return l.formatInSofia(t, dateLayout) }

// Timestamp formats Sofia's time to the second, for tables and histories:
// "15.01.2027, 18:00:05" or "15 Jan 2027, 18:00:05".
func (l Language) Timestamp(t time.Time) string { return l.formatInSofia(t, timestampLayout) }

// DateTime formats Sofia's time for a reader who may be in another country:
// "15.01.2027 г., 18:00 ч." or "15 Jan 2027, 18:00 (Sofia time)".
func (l Language) DateTime(t time.Time) string { return l.formatInSofia(t, dateTimeLayout) }

// Month names the month in Sofia: "януари 2027 г." or "January 2027".
func (l Language) Month(t time.Time) string {
	t = t.In(payment.Sofia)
	if l == English {
		return t.Format("January 2006")
	}
	return fmt.Sprintf("%s %d г.", bulgarianMonths[t.Month()-1], t.Year())
}

func (l Language) formatInSofia(t time.Time, layout Phrase) string {
	return t.In(payment.Sofia).Format(layout.In(l))
}

// PlainMoney is for an amount that a buyer may copy into a bank's form: "1234,50 EUR" or "1234.50 EUR".
func (l Language) PlainMoney(amount payment.Amount, currency string) string {
	return strings.Replace(amount.Decimal(), ".", decimalSeparator.In(l), 1) + " " + currency
}
