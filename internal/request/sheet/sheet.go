// Package sheet reads a table as people save it: CSV in UTF-8, CP1251 or UTF-16
// with any usual separator, or an .xlsx workbook. It finds the header and the
// rows below it. What the columns mean is for the caller to say.
package sheet

import (
	"bytes"
	"slices"
	"strings"
	"unicode"

	"github.com/xuri/excelize/v2"
)

// Limits on a file.
const (
	MaxFileSize     = 10 << 20
	MaxUnpackedSize = 100 << 20
	// MaxRows counts the rows below the header that are not empty.
	MaxRows    = 10_000
	MaxColumns = 200
	// maxTitleRows is how many rows that are not empty may stand above the header.
	maxTitleRows = 50
)

// Table is a header and the rows below it. Empty rows are left out.
type Table struct {
	// Header has the name of each column, from column A on. A name may be empty.
	Header []string
	// HeaderRow is the header's row number.
	HeaderRow int
	Rows      []Row
}

// Row has one cell for each column of the header.
type Row struct {
	// Number is the row's number as a spreadsheet program shows it.
	Number int
	Cells  []Cell
	// Surplus holds what a line of CSV has after the header's last column, empty
	// cells included. It can mean that a separator inside a value has split the value.
	Surplus []string
}

// Cell is one value.
type Cell struct {
	// Text is what a person sees in the cell, without the space around it.
	Text string
	// Number is the value that a workbook stores, if it shows that value in another
	// way: "7" for 0007, or "45.5" for 45,50 €. Otherwise it is empty.
	Number string
	// Date is the day that Number stands for if it is meant as a date, such as
	// "2027-01-15" or "2027-01-15 18:00:00". Workbooks store dates as numbers.
	Date string
}

// HeaderTest reports whether a row with these texts is the header.
type HeaderTest func(texts []string) bool

var (
	zipSignature = []byte("PK\x03\x04")
	// Both an .xls file and a workbook with a password start with oleSignature.
	oleSignature = []byte("\xD0\xCF\x11\xE0")
)

// Read finds the table in a file. The content tells the format, because a file's
// name is often wrong. Every error is an *Error.
func Read(file []byte, isHeader HeaderTest) (*Table, error) {
	switch {
	case len(file) > MaxFileSize:
		return nil, newError(FileTooLarge, MaxFileSize>>20)
	case bytes.HasPrefix(file, oleSignature):
		return nil, newError(OldOrLockedWorkbook)
	case bytes.HasPrefix(file, zipSignature):
		return readWorkbook(file, isHeader)
	}
	text, err := decodeText(file)
	if err != nil {
		return nil, err
	}
	return readCSV(text, isHeader)
}

// ColumnLetter is a spreadsheet program's name for a column: "A" for index 0.
func ColumnLetter(index int) string {
	letter, _ := excelize.ColumnNumberToName(index + 1) // it fails only far beyond MaxColumns
	return letter
}

// tableBuilder takes a file's rows in order, finds the header among them and keeps to the limits.
type tableBuilder struct {
	isHeader  HeaderTest
	table     Table
	titleRows int
}

func (b *tableBuilder) hasHeader() bool { return b.table.Header != nil }

func (b *tableBuilder) add(number int, cells []Cell) error {
	width := len(cells)
	for width > 0 && cells[width-1].Text == "" {
		width--
	}
	switch {
	case width == 0:
		return nil
	case !b.hasHeader():
		return b.lookForHeader(number, cells)
	case width > MaxColumns:
		return newError(TooManyColumns, number, MaxColumns)
	case len(b.table.Rows) == MaxRows:
		return newError(TooManyRows, MaxRows)
	}
	// One empty cell past the limit is enough to show that the row is longer than the header.
	kept := slices.Clone(cells[:min(len(cells), MaxColumns+1)])
	b.table.Rows = append(b.table.Rows, Row{Number: number, Cells: kept})
	return nil
}

func (b *tableBuilder) lookForHeader(number int, cells []Cell) error {
	names := texts(cells)
	if !b.isHeader(names) {
		b.titleRows++
		if b.titleRows > maxTitleRows {
			return newError(NoHeader)
		}
		return nil
	}
	width := min(len(names), MaxColumns)
	b.table.Header, b.table.HeaderRow = names[:width], number
	if strings.Join(names[width:], "") != "" {
		return newError(TooManyColumns, number, MaxColumns)
	}
	return nil
}

// finish gives each row exactly as many cells as the header has.
func (b *tableBuilder) finish() (*Table, error) {
	if !b.hasHeader() {
		return nil, newError(NoHeader)
	}
	width := len(b.table.Header)
	for i := range b.table.Rows {
		row := &b.table.Rows[i]
		if len(row.Cells) > width {
			row.Surplus = texts(row.Cells[width:])
			row.Cells = row.Cells[:width]
		}
		row.Cells = append(row.Cells, make([]Cell, width-len(row.Cells))...)
	}
	return &b.table, nil
}

func texts(cells []Cell) []string {
	result := make([]string, len(cells))
	for i, cell := range cells {
		result[i] = cell.Text
	}
	return result
}

// trim also removes the invisible characters that come along when text is copied from a web page.
func trim(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}
