package request

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// Limits on a request as a whole.
const (
	MaxRequestSize = 64 << 10
	MaxNesting     = 32
)

// value is one JSON value under its path. A nil raw means absent. Its readers
// note a fault and return a zero value, so that one pass finds every fault.
type value struct {
	path string
	raw  json.RawMessage
	errs *payment.Errors
}

// object is a JSON object whose fields are taken one by one; what is left at
// the end is unknown.
type object struct {
	value
	fields map[string]json.RawMessage
	// taken lists the names that have been asked for.
	taken *[]string
}

// readDocument runs read on the top-level object of data.
func readDocument(data []byte, read func(object)) error {
	if len(data) > MaxRequestSize {
		return payment.Errors{{Message: fmt.Sprintf("is larger than %d KiB", MaxRequestSize>>10)}}
	}
	data, err := textutil.ToUTF8(data)
	if err != nil {
		return payment.Errors{{Message: err.Error()}}
	}
	if nesting(data) > MaxNesting {
		return payment.Errors{{Message: fmt.Sprintf("is nested more than %d levels deep", MaxNesting)}}
	}
	var raw json.RawMessage
	if err := json.Unmarshal(data, &raw); err != nil {
		return payment.Errors{{Message: "is not valid JSON: " + err.Error()}}
	}
	var errs payment.Errors
	value{raw: raw, errs: &errs}.object(read)
	if len(errs) > 0 {
		return errs
	}
	return nil
}

func nesting(data []byte) (deepest int) {
	depth, inString := 0, false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case inString && c == '\\':
			i++
		case c == '"':
			inString = !inString
		case inString:
		case c == '{' || c == '[':
			depth++
			deepest = max(deepest, depth)
		case c == '}' || c == ']':
			depth--
		}
	}
	return deepest
}

// fail notes the first fault of a field; later ones follow from it.
func (v value) fail(format string, args ...any) {
	const most = 100
	if len(*v.errs) < most && !slices.ContainsFunc(*v.errs, func(e payment.FieldError) bool { return e.Field == v.path }) {
		*v.errs = append(*v.errs, payment.FieldError{Field: v.path, Message: fmt.Sprintf(format, args...)})
	}
}

func (v value) present() bool { return v.raw != nil }

func (v value) isNumber() bool {
	return v.present() && (v.raw[0] == '-' || textutil.IsDigit(rune(v.raw[0])))
}

// empty reports an absent value or an empty list or object, as PHP writes one.
func (v value) empty() bool {
	return !v.present() || (v.raw[0] == '[' || v.raw[0] == '{') && len(bytes.TrimSpace(v.raw[1:])) == 1
}

func (v value) required() value {
	if !v.present() {
		v.fail("is required")
	}
	return v
}

// text reads a string, or a number as it was written.
func (v value) text() string {
	if !v.present() || v.isNumber() {
		return string(v.raw)
	}
	var s string
	if json.Unmarshal(v.raw, &s) != nil {
		v.fail("must be a string or a number")
	}
	return s
}

// code reads an identifier in any case and grouping, and checks it.
func (v value) code(valid func(string) bool, rule string) string {
	s := ungroup(v.text())
	if v.present() && !valid(s) {
		v.fail("%s", rule)
	}
	return s
}

// oneOf reads one of the choices in any letter case, or returns the fallback.
func (v value) oneOf(fallback string, choices ...string) string {
	if !v.present() {
		return fallback
	}
	s := strings.TrimSpace(v.text())
	for _, c := range choices {
		if strings.EqualFold(s, c) {
			return c
		}
	}
	v.fail("must be one of %s", strings.Join(choices, ", "))
	return ""
}

// boolean reads true or false, also as the text or digit that PHP and forms make of them.
func (v value) boolean(fallback bool) bool {
	switch strings.ToLower(strings.Trim(string(v.raw), `" `)) {
	case "":
		return fallback
	case "true", "1":
		return true
	case "false", "0":
		return false
	}
	v.fail("must be true or false")
	return fallback
}

func (v value) amount() payment.Amount {
	return v.amountOfAtLeast(payment.MinAmount, "must be above 0.01")
}

func (v value) amountOfAtLeast(least payment.Amount, rule string) payment.Amount {
	if !v.present() {
		return 0
	}
	parse := payment.ParseAmount
	if v.isNumber() {
		parse = payment.ParseNumber
	}
	a, err := parse(v.text())
	if err != nil {
		v.fail("%v", err)
	} else if a < least {
		v.fail("%s", rule)
	}
	return a
}

func (v value) date() payment.Date {
	if !v.present() {
		return ""
	}
	t, _, err := ParseSpan(v.text())
	if err != nil {
		v.fail(`must be a date such as "2027-01-15" or "15.01.2027"`)
		return ""
	}
	return payment.Day(t)
}

// each reads a list of at most limit items.
func (v value) each(limit int, read func(value)) {
	if v.empty() {
		return
	}
	var items []json.RawMessage
	if json.Unmarshal(v.raw, &items) != nil {
		v.fail("must be a list")
		return
	}
	if len(items) > limit {
		v.fail("must have at most %d items", limit)
		return
	}
	for i, raw := range items {
		read(value{fmt.Sprintf("%s[%d]", v.path, i), raw, v.errs})
	}
}

// object reads an object, an absent one as empty, and refuses the fields that
// read did not take.
func (v value) object(read func(object)) {
	o := object{value: v, fields: map[string]json.RawMessage{}, taken: new([]string)}
	if !v.empty() && !o.split() {
		v.fail("must be a JSON object")
		return
	}
	read(o)
	for _, name := range slices.Sorted(maps.Keys(o.fields)) {
		o.refuse(name, unknownFieldMessage(o))
	}
}

func unknownFieldMessage(o object) string {
	const message = "is not a known field; names are spelled as in return_url"
	if slices.Contains(*o.taken, "metadata") {
		return message + ", and your own data, such as an e-mail address, belongs in metadata"
	}
	return message
}

// refuse quotes a name that the shop chose, which may be a misplaced personal number.
func (o object) refuse(name, message string) {
	o.child(textutil.Truncate(textutil.HideNumbers(name), 64), nil).fail("%s", message)
}

func (o object) split() bool {
	dec := json.NewDecoder(bytes.NewReader(o.raw))
	if open, _ := dec.Token(); open != json.Delim('{') {
		return false
	}
	for dec.More() {
		key, _ := dec.Token()
		name, _ := key.(string)
		name = strings.ToLower(name)
		var raw json.RawMessage
		if dec.Decode(&raw) != nil {
			return false
		}
		if _, twice := o.fields[name]; twice {
			o.refuse(name, "is given twice")
		}
		o.fields[name] = raw
	}
	return true
}

func (o object) child(name string, raw json.RawMessage) value {
	if o.path != "" {
		name = o.path + "." + name
	}
	return value{name, raw, o.errs}
}

// take removes a field from the object. Null and blank strings are absent.
func (o object) take(name string) value {
	*o.taken = append(*o.taken, name)
	raw := o.fields[name]
	delete(o.fields, name)
	if string(raw) == "null" || len(raw) > 1 && raw[0] == '"' && len(bytes.TrimSpace(raw[1:])) == 1 {
		raw = nil
	}
	return o.child(name, raw)
}
