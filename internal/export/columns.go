package export

import (
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// columns are named as the API names the same fields.
var columns = []struct {
	name string
	cell func(*payment.Payment, Options) string
}{
	{"invoice", func(p *payment.Payment, o Options) string { return o.identifier(p.Invoice) }},
	{"order", func(p *payment.Payment, o Options) string { return o.identifier(p.Order) }},
	{"status", func(p *payment.Payment, _ Options) string { return string(p.Status) }},
	{"method", func(p *payment.Payment, _ Options) string { return string(p.Method) }},
	{"created_at", func(p *payment.Payment, o Options) string { return o.time(p.CreatedAt) }},
	{"paid_at", func(p *payment.Payment, o Options) string { return o.time(p.PaidAt) }},
	{"currency", func(p *payment.Payment, _ Options) string { return p.Currency }},
	{"amount", func(p *payment.Payment, o Options) string { return o.amount(p.Amount) }},
	{"paid_amount", func(p *payment.Payment, o Options) string { return o.amount(p.PaidAmount) }},
	{"paid_cents", func(p *payment.Payment, _ Options) string { return cents(p.PaidAmount) }},
	{"description", func(p *payment.Payment, o Options) string { return o.text(p.Description) }},
	{"stan", func(p *payment.Payment, o Options) string { return o.identifier(p.STAN) }},
	{"bcode", func(p *payment.Payment, o Options) string { return o.identifier(p.BCODE) }},
	{"bin", func(p *payment.Payment, o Options) string { return o.identifier(p.BIN) }},
	{"code", func(p *payment.Payment, o Options) string { return o.identifier(p.Code) }},
	{"known", func(p *payment.Payment, _ Options) string { return strconv.FormatBool(p.Known) }},
	{"late", func(p *payment.Payment, _ Options) string { return strconv.FormatBool(p.Late) }},
	{"duplicate", func(p *payment.Payment, _ Options) string { return strconv.FormatBool(p.Duplicate) }},
	{"environment", func(p *payment.Payment, _ Options) string { return p.Merchant.Environment }},
	{"merchant", func(p *payment.Payment, o Options) string { return o.identifier(p.Merchant.Name()) }},
}

// textMark in front of a cell makes it neither a number, a date nor a formula.
const textMark = "'"

// identifier is always marked for a spreadsheet, which would otherwise round a
// long invoice, drop a STAN's zeros, and read "12E345" or "MAR1" as a value.
func (o Options) identifier(s string) string {
	if o.Plain || s == "" {
		return escapeFormula(s)
	}
	return textMark + oneCell(s)
}

var formulaAfterComma = regexp.MustCompile(`,("*[=+@-])`)

// oneCell keeps a formula from starting inside s. Excel in a region that
// separates by commas splits the file there, quotes or not.
func oneCell(s string) string {
	return formulaAfterComma.ReplaceAllString(textutil.OneLine(s), ","+textMark+"$1")
}

func (o Options) text(s string) string {
	if o.Plain {
		return escapeFormula(s)
	}
	s = oneCell(s)
	if s != "" && textutil.IsDigits(s[:1]) {
		return textMark + s
	}
	return escapeFormula(s)
}

// escapeFormula marks text that a spreadsheet could run as a formula. Some spreadsheets
// skip leading white space, and some accept the full-width signs too.
func escapeFormula(s string) string {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(s, unicode.IsSpace))
	if strings.ContainsRune("=+-@＝＋－＠", first) || strings.IndexAny(s, "\t\r\n") == 0 {
		return textMark + s
	}
	return s
}

// amount has a decimal comma for a spreadsheet. Where a point is expected that
// stays text, whereas a Bulgarian machine can read "12.10" as a day in October.
func (o Options) amount(a payment.Amount) string {
	if o.Plain {
		return a.String()
	}
	return strings.Replace(a.String(), ".", ",", 1)
}

// cents has no decimal mark, so it adds up in every region.
func cents(a payment.Amount) string {
	if a == 0 {
		return ""
	}
	return strconv.FormatInt(int64(a), 10)
}

func (o Options) time(t time.Time) string {
	if o.Plain || t.IsZero() {
		return payment.FormatTime(t)
	}
	return t.In(payment.Sofia).Format(time.DateTime)
}
