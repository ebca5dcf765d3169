// Package search owns what an operator's search text means, and which payments it matches.
// It does no I/O.
package search

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// Query is a search text that has been read.
type Query struct {
	// Digits is the whole text as one number, without spaces and a leading "№". It is empty for other text.
	Digits string
	// Orders are the spellings of the whole text under which an order may be stored.
	Orders []string
	// readings are the ways to split the text into terms. A payment must match all terms of one reading.
	readings [][]term
}

// term is a word in lower case, and the amount that it spells, if any.
type term struct {
	word   string
	amount payment.Amount
}

const currencyNames = `€|\$|eur|euro|bgn|usd|евро|лв\.?|лева?|долара?`

var (
	numberSign     = regexp.MustCompile(`(?i)(^| )(?:№|#|nr?\.|no\.|номер ) ?`)
	currencyAfter  = regexp.MustCompile(`(\d) ?(?:` + currencyNames + `)(?: |$)`)
	currencyBefore = regexp.MustCompile(`(?:^| )(?:` + currencyNames + `) ?(\d)`)
	// groupedAmount has spaces between its thousands, as in "1 234,50".
	groupedAmount = regexp.MustCompile(`\b\d{1,3}(?: \d{3})+[.,]\d\d?\b`)
)

// Parse reads a text as people type or paste it: "22,80 книги", "37,50 лева", "№ 1797 8461".
func Parse(text string) Query {
	line := textutil.OneLine(text)
	bare := numberSign.ReplaceAllString(line, "$1")
	var q Query
	digits := withoutSpaces(bare)
	if textutil.IsDigits(digits) {
		q.Digits = digits
	}
	for _, order := range []string{text, bare} {
		q.Orders = append(q.Orders, order, strings.ToUpper(order), strings.ToLower(order))
	}
	slices.Sort(q.Orders)
	q.Orders = slices.Compact(q.Orders)

	// A currency's name is ignored: people still say "лева" of any price.
	amounts := currencyAfter.ReplaceAllString(strings.ToLower(bare), "$1 ")
	amounts = currencyBefore.ReplaceAllString(amounts, " $1")
	q.addReading(strings.Fields(strings.ToLower(line)))
	q.addReading(strings.Fields(groupedAmount.ReplaceAllStringFunc(amounts, withoutSpaces)))
	q.addReading([]string{strings.TrimSpace(amounts)}) // one amount, such as "1 200"
	return q
}

func withoutSpaces(s string) string { return strings.ReplaceAll(s, " ", "") }

func (q *Query) addReading(words []string) {
	var terms []term
	for _, word := range words {
		if word != "" {
			amount, _ := payment.ParseAmount(word) // It is zero for any other word.
			terms = append(terms, term{word, amount})
		}
	}
	if terms != nil {
		q.readings = append(q.readings, terms)
	}
}

// IsIdentifierOf reports whether the whole text is p's invoice, order, code or STAN.
func (q Query) IsIdentifierOf(p *payment.Payment) bool {
	isOrder := func(order string) bool { return strings.EqualFold(order, p.Order) }
	return hasNumber(p, q.Digits) || p.Order != "" && slices.ContainsFunc(q.Orders, isOrder)
}

func hasNumber(p *payment.Payment, digits string) bool {
	if !textutil.IsDigits(digits) {
		return false
	}
	return slices.ContainsFunc([]string{p.Invoice, p.Code, p.STAN}, func(number string) bool {
		return number != "" && payment.Number(number) == payment.Number(digits)
	})
}

// Matches reports whether each term is p's amount, one of its numbers, or part
// of its order, description or metadata, in any letter case.
func (q Query) Matches(p *payment.Payment) bool {
	text := searchableText(p)
	misses := func(t term) bool {
		isAmount := t.amount != 0 && (t.amount == p.Amount || t.amount == p.PaidAmount)
		return !isAmount && !hasNumber(p, t.word) && !strings.Contains(text, t.word)
	}
	return slices.ContainsFunc(q.readings, func(terms []term) bool { return !slices.ContainsFunc(terms, misses) })
}

func searchableText(p *payment.Payment) string {
	parts := []string{p.Order, p.Description}
	if len(p.Metadata) > 0 {
		var metadata any
		decoder := json.NewDecoder(bytes.NewReader(p.Metadata))
		decoder.UseNumber()
		_ = decoder.Decode(&metadata) // It was checked before it was stored.
		parts = appendValues(parts, metadata)
	}
	return strings.ToLower(strings.Join(parts, "\n"))
}

// appendValues adds the strings and numbers in a JSON value. It leaves out
// the keys, because a key such as "email" would match every payment.
func appendValues(parts []string, value any) []string {
	switch value := value.(type) {
	case string:
		return append(parts, value)
	case json.Number:
		return append(parts, value.String())
	case []any:
		for _, element := range value {
			parts = appendValues(parts, element)
		}
	case map[string]any:
		for _, element := range value {
			parts = appendValues(parts, element)
		}
	}
	return parts
}
