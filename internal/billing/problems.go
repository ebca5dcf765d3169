package billing

import (
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// Problem is a mistake in a file, or a warning about a row.
type Problem struct {
	// Row is 0 for a problem of the whole file.
	Row int
	// Column is the column's letter and name, as in "C (Amount)". It is empty for a problem of the whole row.
	Column string
	// Cause is a key of i18n.Billing, and Values fill in that phrase.
	Cause  string
	Values []any
}

// localValue is a value, such as a date, that each language writes in its own way.
type localValue func(i18n.Language) string

// Reason says what is wrong and how to correct it, without saying where.
func (p Problem) Reason(l i18n.Language) string {
	values := make([]any, len(p.Values))
	for i, value := range p.Values {
		values[i] = value
		local, isLocal := value.(localValue)
		if isLocal {
			values[i] = local(l)
		}
	}
	return i18n.Billing.Text(l, p.Cause, values...)
}

// In gives the place and the reason.
func (p Problem) In(l i18n.Language) string {
	switch {
	case p.Row == 0:
		return p.Reason(l)
	case p.Column == "":
		return i18n.Billing.Text(l, "in_row", p.Row, p.Reason(l))
	}
	return i18n.Billing.Text(l, "in_cell", p.Row, p.Column, p.Reason(l))
}

// Problems are all the reasons why a file is refused.
type Problems []Problem

// In gives one line for each problem.
func (problems Problems) In(l i18n.Language) (lines []string) {
	for _, p := range problems {
		lines = append(lines, p.In(l))
	}
	return lines
}

func (problems Problems) Error() string { return strings.Join(problems.In(i18n.English), "\n") }

// mistake is a Problem that does not know its place yet.
type mistake struct {
	cause  string
	values []any
}

func newMistake(cause string, values ...any) *mistake { return &mistake{cause, values} }

// quote makes a cell's text short and safe to print.
func quote(text string) string { return textutil.Truncate(textutil.OneLine(text), 40) }
