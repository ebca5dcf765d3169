// Package textutil owns the small tools that make text from outside safe to store, sign and show.
package textutil

import (
	"bytes"
	"errors"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
)

// OneLine makes one line of s: each run of white space and control characters
// becomes one space. A line break in a signed value would start a new key.
func OneLine(s string) string {
	return strings.Join(strings.FieldsFunc(norm.NFC.String(s), func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r)
	}), " ")
}

// Truncate keeps the first n characters of s.
func Truncate(s string, n int) string {
	for i := range s {
		if n == 0 {
			return s[:i]
		}
		n--
	}
	return s
}

// IsDigits reports whether s is one or more ASCII digits.
func IsDigits(s string) bool {
	return s != "" && strings.IndexFunc(s, func(r rune) bool { return !IsDigit(r) }) < 0
}

// Readable turns bytes from outside into text that any database can store:
// UTF-8 stays, anything else is read as CP1251, and NUL is dropped.
func Readable(b []byte) string {
	if !utf8.Valid(b) {
		b, _ = charmap.Windows1251.NewDecoder().Bytes(b)
	}
	return strings.ReplaceAll(string(b), "\x00", "")
}

// IsDigit reports whether r is an ASCII digit.
func IsDigit(r rune) bool { return '0' <= r && r <= '9' }

// InCP1251 reports whether r exists in CP1251, the encoding of ePay's code service.
func InCP1251(r rune) bool {
	_, ok := charmap.Windows1251.EncodeRune(r)
	return ok && r != utf8.RuneError
}

// Keep removes from s every character that is not wanted.
func Keep(s string, wanted func(rune) bool) string {
	return strings.Map(func(r rune) rune {
		if wanted(r) {
			return r
		}
		return -1
	}, s)
}

var cyrillicWord = regexp.MustCompile(`[А-я]{3}`)

// ToUTF8 accepts UTF-8 or UTF-16 with a byte-order mark, and CP1251 when it
// spells a Cyrillic word. Other bytes could be any of a dozen encodings.
func ToUTF8(b []byte) ([]byte, error) {
	if bytes.HasPrefix(b, []byte{0xFF, 0xFE}) || bytes.HasPrefix(b, []byte{0xFE, 0xFF}) {
		return utf16.UTF16(utf16.LittleEndian, utf16.UseBOM).NewDecoder().Bytes(b)
	}
	b = bytes.TrimPrefix(b, []byte("\uFEFF"))
	if utf8.Valid(b) {
		return b, nil
	}
	// Whole UTF-8 letters beside broken ones mean cut-off UTF-8, not CP1251.
	if text := Readable(b); !cyrillicWord.Match(b) && cyrillicWord.MatchString(text) {
		return []byte(text), nil
	}
	return nil, errors.New("is not valid UTF-8: convert the text, or have the JSON encoder escape it (in Python, ensure_ascii)")
}

var tenDigits = regexp.MustCompile(`\d{10}`)

// HideNumbers masks whatever in s could be an EGN or LNC.
func HideNumbers(s string) string { return tenDigits.ReplaceAllLiteralString(s, "**********") }
