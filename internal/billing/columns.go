package billing

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/request/sheet"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// field is what a column means.
type field string

const (
	orderField       field = "order"
	amountField      field = "amount"
	descriptionField field = "description"
	methodField      field = "method"
	deadlineField    field = "expires_at"
	// A currency column is only checked, so that leva are never billed as euros.
	currencyField field = "currency"
	// wholeRow stands for no column.
	wholeRow field = ""
)

var fieldsByName = map[string]field{
	"order": orderField, "поръчка": orderField, "номер": orderField, "абонат": orderField,
	"amount": amountField, "сума": amountField,
	"description": descriptionField, "описание": descriptionField, "основание": descriptionField,
	"method": methodField, "начин": methodField, "начин на плащане": methodField,
	"expires at": deadlineField, "expiresat": deadlineField, "срок": deadlineField, "срок за плащане": deadlineField,
	"deadline": deadlineField, "краен срок": deadlineField,
	"currency": currencyField, "валута": currencyField,
}

// addedColumns are those that the output has besides the list's own.
var addedColumns = []string{"invoice", "link", "code", "status"}

// amountWithUnit is a name such as "Сума (лв.)" or "Amount, EUR".
var amountWithUnit = regexp.MustCompile(`^(?:amount|сума)(?: в | in |[ ,(\[/]+)([^)\]]+)[)\]]?$`)

var nameSeparators = strings.NewReplacer("_", " ", "-", " ")

// fieldOf gives a column's meaning, and the currency that its name mentions, if any.
func fieldOf(name string) (f field, currency string) {
	name = strings.Trim(textutil.OneLine(nameSeparators.Replace(strings.ToLower(name))), " *:")
	match := amountWithUnit.FindStringSubmatch(name)
	if match != nil && currencyOf(match[1]) != "" {
		return amountField, currencyOf(match[1])
	}
	return fieldsByName[name], ""
}

func isHeader(names []string) bool {
	var hasOrder, hasAmount bool
	for _, name := range names {
		if name != "" {
			f, _ := fieldOf(name)
			hasOrder, hasAmount = hasOrder || f == orderField, hasAmount || f == amountField
		}
	}
	return hasOrder && hasAmount
}

// columns say what each column of a list is for.
type columns struct {
	header []string
	index  map[field]int
	// kept are the columns that the output repeats.
	kept []column
	// isOurOutput says that the list has all the addedColumns already. They are then replaced.
	isOurOutput bool
}

type column struct {
	index int
	// name is unique in its table.
	name string
	// field is empty for a column that goes into metadata.
	field field
}

func findColumns(table *sheet.Table, shopCurrency string) (c columns, problems Problems) {
	c = columns{header: table.Header, index: map[field]int{}}
	c.isOurOutput = !slices.ContainsFunc(addedColumns, func(name string) bool { return !slices.Contains(table.Header, name) })
	names := newNameSet(addedColumns)
	for i, name := range table.Header {
		isEmpty := name == "" && !slices.ContainsFunc(table.Rows, func(row sheet.Row) bool { return row.Cells[i].Text != "" })
		if isEmpty || c.isOurOutput && slices.Contains(addedColumns, name) {
			continue
		}
		f, currency := fieldOf(name)
		first, isRepeated := c.index[f]
		if isRepeated {
			problems = append(problems, Problem{table.HeaderRow, c.label(i), "repeated_column", []any{c.label(first)}})
			continue
		}
		if currency != "" && currency != shopCurrency {
			problems = append(problems, Problem{table.HeaderRow, c.label(i), "other_currency", []any{quote(name), currency, shopCurrency}})
		}
		if f != "" {
			c.index[f] = i
		}
		if name == "" {
			name = sheet.ColumnLetter(i)
		}
		c.kept = append(c.kept, column{i, names.add(textutil.OneLine(name)), f})
	}
	return c, problems
}

// label names a column in a message.
func (c columns) label(index int) string {
	return fmt.Sprintf("%s (%s)", sheet.ColumnLetter(index), quote(c.header[index]))
}

func (c columns) problem(row int, f field, m *mistake) Problem {
	p := Problem{Row: row, Cause: m.cause, Values: m.values}
	index, found := c.index[f]
	if found {
		p.Column = c.label(index)
	}
	return p
}

func (c columns) metadata(cells []sheet.Cell) map[string]string {
	metadata := map[string]string{}
	for _, column := range c.kept {
		text := cells[column.index].Text
		if column.field == "" && text != "" {
			metadata[column.name] = text
		}
	}
	return metadata
}

func (c columns) notes(cells []sheet.Cell) (notes []string) {
	const maxNotes = 3
	for _, column := range c.kept {
		text := cells[column.index].Text
		if column.field == "" && text != "" && len(notes) < maxNotes {
			notes = append(notes, quote(text))
		}
	}
	return notes
}

// nameSet keeps a table's column names apart. A mail merge ignores letter case, so this does too.
type nameSet map[string]bool

func newNameSet(reserved []string) nameSet {
	set := nameSet{}
	for _, name := range reserved {
		set.add(name)
	}
	return set
}

// add returns the name, with a number after it if the name is taken.
func (set nameSet) add(name string) string {
	unique := name
	for n := 2; set[strings.ToLower(unique)]; n++ {
		unique = fmt.Sprintf("%s %d", name, n)
	}
	set[strings.ToLower(unique)] = true
	return unique
}
