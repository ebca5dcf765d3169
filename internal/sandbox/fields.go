package sandbox

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

const (
	maxRequestSize = 64 << 10
	maxMistakes    = 12
)

var keyPattern = regexp.MustCompile(`^[A-Za-z_]{1,24}\d{0,3}$`)

// fields is a form or a packet being read. Reading a key removes it, so what
// remains at the end is unknown to the flow. A mistake's message names its key and rule but
// never the value, which may be a personal number.
type fields struct {
	values   map[string][]string
	mistakes []string
	// ignored are the keys that finish found unread.
	ignored []string
}

// parseForm keeps values as the bytes that were sent, in whichever encoding.
func parseForm(raw string) (*fields, error) {
	if len(raw) > maxRequestSize {
		return nil, errTooLarge
	}
	values, err := url.ParseQuery(raw)
	if err != nil {
		return nil, errors.New("the request is not URL-encoded")
	}
	form := &fields{values: map[string][]string{}}
	for key, each := range values {
		form.add(key, each...)
	}
	return form, nil
}

var errTooLarge = fmt.Errorf("the request is over %d KiB", maxRequestSize>>10)

// add takes a key in any letter case, because ePay's client libraries differ in that.
func (f *fields) add(key string, values ...string) {
	key = strings.ToUpper(key)
	f.values[key] = append(f.values[key], values...)
}

func (f *fields) reject(key, rule string) {
	f.mistakes = append(f.mistakes, key+" "+rule)
}

func (f *fields) has(key string) bool {
	return len(f.values[key]) > 0
}

// takeAll reads a key that may be repeated.
func (f *fields) takeAll(key string) []string {
	values := f.values[key]
	delete(f.values, key)
	return values
}

// take reads an optional key.
func (f *fields) take(key string) string {
	values := f.takeAll(key)
	if len(values) == 0 {
		return ""
	}
	if len(values) > 1 {
		f.reject(key, "is repeated")
	}
	return values[0]
}

// require reports a key that is absent or empty, and leaves it to be read.
func (f *fields) require(keys ...string) {
	for _, key := range keys {
		if !f.has(key) || f.values[key][0] == "" {
			f.reject(key, "is required")
		}
	}
}

// takeRequired reads a required key.
func (f *fields) takeRequired(key string) string {
	f.require(key)
	return f.take(key)
}

// check reads an optional key that must be valid when given.
func (f *fields) check(key string, valid func(string) bool, rule string) string {
	value := f.take(key)
	if value != "" && !valid(value) {
		f.reject(key, rule)
		return ""
	}
	return value
}

func (f *fields) oneOf(key string, allowed ...string) string {
	valid := func(value string) bool { return slices.Contains(allowed, value) }
	return f.check(key, valid, "must be "+strings.Join(allowed, " or "))
}

// warning is a page's row for the ignored keys, which is empty if there are none.
func (f *fields) warning() detail { return detail{"ignored", strings.Join(f.ignored, ", ")} }

// finish returns the mistakes found so far. A key left unread is no mistake, because ePay's
// documentation does not say that ePay refuses one.
func (f *fields) finish() error {
	for _, key := range slices.Sorted(maps.Keys(f.values)) {
		if !keyPattern.MatchString(key) {
			key = "an oddly named key"
		}
		if len(f.ignored) < maxMistakes {
			f.ignored = append(f.ignored, key)
		}
	}
	clear(f.values)
	if len(f.mistakes) == 0 {
		return nil
	}
	return errors.New(strings.Join(f.mistakes[:min(len(f.mistakes), maxMistakes)], "; "))
}
