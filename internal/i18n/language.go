// Package i18n owns the text that people read in Bulgarian or English: the
// phrases, the choice of language, and the formats of numbers, money and dates.
// Each area of the product keeps its phrases in a Book, in a file of its own.
package i18n

import (
	"strings"

	"golang.org/x/text/language"
)

// Language is "bg" or "en". Any other value is treated as Bulgarian.
type Language string

// The languages in which every phrase is written.
const (
	Bulgarian Language = "bg"
	English   Language = "en"
)

// IsSupported reports whether l is Bulgarian or English.
func (l Language) IsSupported() bool { return l == Bulgarian || l == English }

// Other returns the language that a language switch offers beside l.
func (l Language) Other() Language {
	if l == English {
		return Bulgarian
	}
	return English
}

// maxHeaderLength is how much of an Accept-Language header is read.
const maxHeaderLength = 256

// FromAcceptLanguage chooses a language from the value of that header. It returns
// the supported language that the browser prefers, or English if the browser asks
// only for other languages. If the header names no language, it returns fallback.
func FromAcceptLanguage(header string, fallback Language) Language {
	header = header[:min(len(header), maxHeaderLength)]
	chosen, chosenWeight := fallback, float32(0)
	// Entries are parsed one by one, so that a broken entry does not hide the others.
	for entry := range strings.SplitSeq(header, ",") {
		tags, weights, err := language.ParseAcceptLanguage(entry)
		if err != nil || len(tags) == 0 {
			continue
		}
		base, _ := tags[0].Base()
		named := Language(base.String())
		switch {
		case named == "mul": // the wildcard, *
		case named.IsSupported() && weights[0] > chosenWeight:
			chosen, chosenWeight = named, weights[0]
		case chosenWeight == 0:
			chosen = English
		}
	}
	return chosen
}
