// Package request owns reading what shops and people send: JSON, queries and spreadsheet cells.
// It accepts ordinary variations in spelling, and names every fault that it finds.
package request

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/url"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// Limits on a request's fields.
const (
	MaxOrderLength       = 128
	MaxDescriptionLength = 100
	MaxMetadataSize      = 4 << 10
	MaxURLLength         = 2048
)

// Defaults fill in what a request leaves out.
type Defaults struct {
	Currency string
	// Lifetime is an hour when zero, or three days for a code.
	Lifetime time.Duration
	// MIN receives a transfer that names no recipient.
	MIN string
	// Language is Bulgarian when empty.
	Language  string
	ReturnURL string
}

func (d Defaults) lifetime(forCode bool) time.Duration {
	if forCode {
		return min(cmp.Or(d.Lifetime, 72*time.Hour), payment.MaxCodeLifetime)
	}
	return cmp.Or(d.Lifetime, time.Hour)
}

// ParsePayment reads a shop's JSON. Its error is an Errors with every fault. An
// expiry in the past is by itself left to payment.Request.FindRepeat, since a repeat may carry one.
func ParsePayment(data []byte, d Defaults, now time.Time) (payment.Request, error) {
	var r payment.Request
	err := readDocument(data, func(o object) {
		r.RespondJSON = o.take("respond").oneOf("redirect", "redirect", "json") == "json"
		r.Terms = readTerms(o, d)
		order := o.take("order")
		r.Order = readOrder(order)
		if r.Offer != nil && !order.present() {
			order.fail("is required with offer, as it ties the buyer's attempts together")
		}
		r.Invoice = readInvoice(o.take("invoice"))
		r.ExpiresAt = readExpiry(o, r.MayGetCode(), now)
		if r.ExpiresAt.IsZero() {
			r.ExpiresAt = now.Add(d.lifetime(r.MayGetCode())).Truncate(time.Second)
		}
		r.Details = payment.Details{
			Description: readDescription(o.take("description"), r.Method),
			Language:    cmp.Or(readLanguage(o.take("language")), d.Language, "bg"),
			ReturnURL:   cmp.Or(readURL(o.take("return_url")), d.ReturnURL),
			CancelURL:   readURL(o.take("cancel_url")),
			BareURLs:    !o.take("return_params").boolean(true),
			Metadata:    readMetadata(o.take("metadata")),
		}
		r.Overdue = !r.ExpiresAt.After(now)
		if r.Overdue && len(*o.errs) > 0 {
			*o.errs = append(*o.errs, payment.ErrOverdue...)
		}
	})
	return r, err
}

// ParseExtension reads a request for a new deadline of a payment with these terms.
func ParseExtension(data []byte, terms payment.Terms, now time.Time) (time.Time, error) {
	var expiresAt time.Time
	err := readDocument(data, func(o object) {
		expiresAt = readExpiry(o, terms.MayGetCode(), now)
		if expiresAt.IsZero() && len(*o.errs) == 0 {
			o.take("expires_at").fail("or expires_in is required")
		} else if !expiresAt.IsZero() && !expiresAt.After(now) {
			*o.errs = append(*o.errs, payment.ErrOverdue...)
		}
	})
	return expiresAt, err
}

func readOrder(v value) string {
	order := v.text()
	if utf8.RuneCountInString(order) > MaxOrderLength {
		v.fail("must be at most %d characters", MaxOrderLength)
	}
	if strings.ContainsRune(order, 0) {
		v.fail("must not hold a NUL character")
	}
	return order
}

func readInvoice(v value) string {
	invoice := strings.TrimSpace(v.text())
	if v.present() && !payment.IsInvoice(invoice) {
		v.fail("must be 1 to %d digits; put a reference with letters in order", payment.MaxInvoiceDigits)
	}
	return invoice
}

func readDescription(v value, m payment.Method) string {
	s := strings.TrimSpace(textutil.Truncate(textutil.OneLine(v.text()), MaxDescriptionLength))
	if !m.UsesCode() {
		return s
	}
	return strings.Map(func(r rune) rune {
		if textutil.InCP1251(r) {
			return r
		}
		return '?'
	}, s)
}

// readExpiry returns the zero time when the request gives none, or a bad one.
func readExpiry(o object, forCode bool, now time.Time) time.Time {
	v, in := o.take("expires_at"), o.take("expires_in")
	var t time.Time
	var err error
	switch {
	case v.present() && in.present():
		in.fail("cannot be given together with expires_at")
		return t
	case v.present():
		t, err = parseDeadline(v.text())
	case in.present():
		var d time.Duration
		v = in
		d, err = parseDuration(v.text())
		t = now.Add(d)
	default:
		return t
	}
	t = t.Truncate(time.Second)
	switch {
	case err != nil:
		v.fail("%v", err)
	case in.present() && !t.After(now):
		v.fail("must be at least a second")
	case forCode && t.Sub(now) > payment.MaxCodeLifetime:
		v.fail("must be at most 30 days ahead for a code")
	case t.Sub(now) > payment.MaxLifetime:
		v.fail("must be at most 5 years ahead")
	default:
		return t
	}
	return time.Time{}
}

// locale is a language tag, or POSIX's spelling of one, such as bg_BG.UTF-8.
var locale = regexp.MustCompile(`^([a-z]{2,3})([-_][a-z0-9]{1,8}){0,8}(\.[a-z0-9-]{1,16})?(@[a-z]{1,16})?$`)

// ParseLanguage gives "bg" for a Bulgarian locale, "en" for any other, and "" for what is no locale.
func ParseLanguage(s string) string {
	m := locale.FindStringSubmatch(strings.ToLower(strings.TrimSpace(s)))
	switch {
	case m == nil:
		return ""
	case m[1] == "bg" || m[1] == "bul":
		return "bg"
	}
	return "en"
}

func readLanguage(v value) string {
	language := ParseLanguage(v.text())
	if v.present() && language == "" {
		v.fail("must be a language or locale such as bg, en or en-GB")
	}
	return language
}

// IsShopURL reports whether s is a path on the site, or an http or https URL.
func IsShopURL(s string) bool {
	u, err := url.Parse(s)
	if err != nil || len(s) > MaxURLLength || strings.ContainsFunc(s, unicode.IsControl) {
		return false
	}
	if strings.HasPrefix(s, "/") {
		// Browsers read "//host" and "/\host" as another site.
		return u.Host == "" && !strings.HasPrefix(u.Path, "//") && !strings.HasPrefix(u.Path, `/\`)
	}
	return (u.Scheme == "http" || u.Scheme == "https") && u.Host != ""
}

func readURL(v value) string {
	s := strings.TrimSpace(v.text())
	if len(s) > MaxURLLength {
		v.fail("must be at most %d bytes", MaxURLLength)
	}
	if s != "" && !IsShopURL(s) {
		v.fail(`must be a path such as "/thanks", or an http or https URL`)
	}
	return s
}

var jsonEscape = regexp.MustCompile(`\\u....|\\.`)

func readMetadata(v value) json.RawMessage {
	if v.empty() {
		return nil
	}
	var compact bytes.Buffer
	if v.raw[0] != '{' || json.Compact(&compact, v.raw) != nil {
		v.fail("must be a JSON object")
	}
	// An escape counts as two bytes, since PHP spends six on a Cyrillic letter.
	if compact.Len() > MaxMetadataSize && len(jsonEscape.ReplaceAllLiteral(compact.Bytes(), []byte(".."))) > MaxMetadataSize {
		v.fail("must be at most %d KiB", MaxMetadataSize>>10)
	}
	return compact.Bytes()
}
