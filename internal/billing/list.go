// Package billing owns billing many customers at once: reading an owner's list,
// making a payment link for each row, and listing the orders that are still unpaid.
package billing

import (
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
	"github.com/caddy-epay/caddy-epay/internal/request/sheet"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// defaultLifetime is for a row without a deadline.
const defaultLifetime = 30 * 24 * time.Hour

// allMethods are what a link offers when its row names no method.
var allMethods = []payment.Method{payment.Card, payment.Epay, payment.EasyPay}

// Options say how to read a list.
type Options struct {
	// Prefix goes before each order, so that one list serves every month.
	Prefix   string
	Defaults request.Defaults
	// BaseURL is the origin and base path of the buyer's routes.
	BaseURL string
}

// List is a file in which every row is a valid request for a payment.
type List struct {
	Rows    []*Row
	columns columns
	baseURL string
	prefix  string
}

// Row is one customer.
type Row struct {
	// Number is the row's number in the file.
	Number  int
	Request payment.Request
	// Payment is the order's paid invoice, or the one that can be paid now. It is nil if there is neither.
	Payment *payment.Payment
	// Notes are the texts of the first few extra columns, by which a person knows the customer.
	Notes []string
	// Warning says how Payment differs from what the row asks for. It may be nil.
	Warning *Problem
	// CanExtend says that the row has a later deadline than Payment.
	CanExtend bool

	cells       []sheet.Cell
	hasDeadline bool
}

// CleanPrefix removes the spaces that may have been typed or pasted around a prefix.
func CleanPrefix(prefix string) string { return textutil.OneLine(strings.ToValidUTF8(prefix, "")) }

// Read checks a whole file. Its error is a Problems, which names every mistake.
func Read(file []byte, options Options, now time.Time) (*List, error) {
	options.Prefix = CleanPrefix(options.Prefix)
	table, err := sheet.Read(file, isHeader)
	refusal, refused := errors.AsType[*sheet.Error](err)
	if refused {
		return nil, Problems{{Cause: string(refusal.Cause), Values: refusal.Args}}
	}
	if len(table.Rows) == 0 {
		return nil, Problems{{Cause: "no_rows"}}
	}
	columns, problems := findColumns(table, options.Defaults.Currency)
	if problems != nil {
		return nil, problems
	}
	if columns.isOurOutput && options.Prefix != "" && allOrdersStartWith(table, columns, options.Prefix) {
		return nil, Problems{{Cause: "prefix_twice", Values: []any{options.Prefix}}}
	}
	list := &List{columns: columns, baseURL: options.BaseURL, prefix: options.Prefix}
	reader := rowReader{options: options, now: now, columns: columns, rowOfOrder: map[string]int{}}
	for _, row := range table.Rows {
		list.Rows = append(list.Rows, reader.read(row))
	}
	if reader.problems != nil {
		return nil, reader.problems
	}
	return list, nil
}

// allOrdersStartWith recognizes the unpaid list, whose orders have their prefix already.
// Adding the prefix again would bill everyone in it a second time.
func allOrdersStartWith(table *sheet.Table, c columns, prefix string) bool {
	return !slices.ContainsFunc(table.Rows, func(row sheet.Row) bool {
		return !strings.HasPrefix(strings.TrimPrefix(row.Cells[c.index[orderField]].Text, "'"), prefix)
	})
}

// rowReader turns rows into requests, and collects the problems of them all.
type rowReader struct {
	options    Options
	now        time.Time
	columns    columns
	rowOfOrder map[string]int
	problems   Problems
	current    sheet.Row
}

func (r *rowReader) cell(f field) sheet.Cell {
	index, found := r.columns.index[f]
	if !found {
		return sheet.Cell{}
	}
	return r.current.Cells[index]
}

// note records a mistake in one of the current row's fields. A nil mistake is none.
func (r *rowReader) note(f field, m *mistake) {
	if m != nil {
		r.problems = append(r.problems, r.columns.problem(r.current.Number, f, m))
	}
}

func (r *rowReader) read(row sheet.Row) *Row {
	r.current = row
	if r.isSplitWrongly() {
		r.note(wholeRow, newMistake("too_many_cells"))
		return nil
	}
	problemsBefore := len(r.problems)
	currency := r.options.Defaults.Currency

	order, m := r.readOrder()
	r.note(orderField, m)
	amount, m := readAmount(r.cell(amountField), currency)
	r.note(amountField, m)
	r.note(currencyField, checkCurrency(r.cell(currencyField).Text, currency))
	method, m := readMethod(r.cell(methodField).Text)
	r.note(methodField, m)
	deadline, m := readDeadline(r.cell(deadlineField), method, r.now)
	r.note(deadlineField, m)
	if len(r.problems) > problemsBefore {
		return nil
	}

	result := &Row{Number: row.Number, cells: row.Cells, hasDeadline: !deadline.IsZero(), Notes: r.columns.notes(row.Cells)}
	if !result.hasDeadline {
		deadline = r.now.Add(defaultLifetime)
	}
	fields := map[string]any{
		"order": order, "amount": amount.String(), "description": r.cell(descriptionField).Text,
		"expires_at": payment.FormatTime(deadline), "metadata": r.columns.metadata(row.Cells), "method": method,
	}
	if method == "" {
		fields["offer"] = allMethods
	}
	result.Request, m = r.parseRequest(fields)
	r.note(wholeRow, m)
	return result
}

// parseRequest reads the row as if a shop had sent it, so that the same rules and defaults apply.
func (r *rowReader) parseRequest(fields map[string]any) (payment.Request, *mistake) {
	text, _ := json.Marshal(fields) // strings always have a JSON form
	parsed, err := request.ParsePayment(text, r.options.Defaults, r.now)
	parsed.BaseURL, parsed.Source = r.options.BaseURL, payment.FromLink
	if err != nil {
		// The fields with rules of their own have been checked, so only the size can be wrong.
		return parsed, newMistake("row_too_long", request.MaxMetadataSize>>10)
	}
	return parsed, nil
}

func (r *rowReader) readOrder() (string, *mistake) {
	cell := r.cell(orderField)
	// Our own CSV files for Excel have an apostrophe before each order.
	name := textutil.OneLine(strings.TrimPrefix(cell.Text, "'"))
	order := r.options.Prefix + name
	switch {
	case name == "":
		return "", newMistake("no_order")
	case totalLabel.MatchString(cell.Text):
		return "", newMistake("total_row", quote(cell.Text))
	case formulaError.MatchString(cell.Text):
		return "", newMistake("formula_error", quote(cell.Text))
	case roundedNumber.MatchString(cell.Text) || isRounded(cell.Number):
		return "", newMistake("rounded_order", quote(cell.Text))
	case utf8.RuneCountInString(order) > request.MaxOrderLength:
		return "", newMistake("order_too_long", request.MaxOrderLength)
	case r.rowOfOrder[order] != 0:
		return "", newMistake("repeated_order", quote(cell.Text), r.rowOfOrder[order])
	}
	r.rowOfOrder[order] = r.current.Number
	return order, nil
}

// isSplitWrongly reports a line of CSV with more cells than the header. Empty ones
// are harmless, unless they come from an amount such as 45,50 that was split in two.
func (r *rowReader) isSplitWrongly() bool {
	for _, text := range r.current.Surplus {
		if text != "" {
			return true
		}
	}
	next := r.columns.index[amountField] + 1
	return len(r.current.Surplus) > 0 && next < len(r.current.Cells) &&
		textutil.IsDigits(r.cell(amountField).Text) && restOfAmount.MatchString(r.current.Cells[next].Text)
}

// isRounded reports whether a number cell is longer than the 15 digits that a spreadsheet keeps.
func isRounded(number string) bool {
	value, _ := strconv.ParseFloat(number, 64) // It is zero for a text cell.
	return value >= 1e15
}
