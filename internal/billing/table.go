package billing

import (
	"io"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/caddy-epay/caddy-epay/internal/export"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Table is what an import or the unpaid list gives for a mail merge.
type Table struct {
	Header []string  `json:"header"`
	Rows   [][]Value `json:"rows"`
}

// Value is a cell. If it has both a Text and an Amount or Time, the Text is how the owner wrote that value.
type Value struct {
	Text   string         `json:"text,omitempty"`
	Amount payment.Amount `json:"cents,omitempty"`
	Time   time.Time      `json:"time,omitzero"`
	// IsOrder marks text that a spreadsheet must never change, even if it looks like a date.
	IsOrder bool `json:"is_order,omitempty"`
}

func textValues(texts ...string) []Value {
	values := make([]Value, len(texts))
	for i, text := range texts {
		values[i].Text = text
	}
	return values
}

// Format is a kind of file.
type Format int

// The formats.
const (
	// PlainCSV is for programs: UTF-8 and commas.
	PlainCSV Format = iota
	// ExcelCSV is for Excel in Bulgaria, with an apostrophe before text that Excel would change.
	ExcelCSV
	Workbook
)

// Write writes the table as a file. In every format, text stays text and never runs as a formula.
func (t *Table) Write(w io.Writer, format Format) error {
	if format == Workbook {
		return t.writeWorkbook(w)
	}
	options := export.Options{Plain: format == PlainCSV}
	out := export.NewCSVWriter(w, options)
	cells := make([]string, len(t.Header))
	for _, row := range slices.Concat([][]Value{textValues(t.Header...)}, t.Rows) {
		for i, value := range row {
			cells[i] = value.forCSV(options)
		}
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	return out.Flush()
}

func (v Value) forCSV(options export.Options) string {
	switch {
	case v.IsOrder:
		return options.Identifier(v.Text)
	case options.Plain && v.Text != "":
		return options.Text(v.Text)
	case v.Amount != 0:
		return options.Amount(v.Amount)
	case !v.Time.IsZero():
		return options.Time(v.Time)
	}
	return options.Text(v.Text)
}

func (t *Table) writeWorkbook(w io.Writer) error {
	book := export.NewWorkbookWriter()
	defer func() { _ = book.Close() }()
	columns := make([]export.Column, len(t.Header))
	for i, name := range t.Header {
		columns[i] = export.Column{Title: name, Width: t.columnWidth(i)}
	}
	book.StartSheet("ePay", columns)
	cells := make([]any, len(t.Header))
	for _, row := range t.Rows {
		for i, value := range row {
			cells[i] = value.forWorkbook()
		}
		if err := book.AddRow(cells...); err != nil {
			return err
		}
	}
	return book.Save(w)
}

func (v Value) forWorkbook() any {
	switch {
	case v.Amount != 0:
		return v.Amount
	case v.Time.IsZero():
		return v.Text
	case payment.Day(v.Time) != payment.Day(v.Time.Add(time.Second)):
		// A deadline at the end of a day reads better as that day.
		return payment.Day(v.Time)
	}
	return v.Time
}

// columnWidth is in characters.
func (t *Table) columnWidth(index int) float64 {
	const narrowest, widest, padding = 10, 80, 3
	width := max(narrowest, utf8.RuneCountInString(t.Header[index]))
	for _, row := range t.Rows {
		width = max(width, utf8.RuneCountInString(row[index].Text))
		if !row[index].Time.IsZero() {
			width = max(width, len(time.DateTime))
		}
	}
	return float64(min(width, widest) + padding)
}
