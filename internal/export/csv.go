package export

import (
	"bufio"
	"encoding/csv"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// Options choose the format of a CSV file.
type Options struct {
	// Plain is RFC 4180, for programs. Without it the file is for Excel in Bulgaria:
	// a byte-order mark, semicolons and a decimal comma.
	Plain bool
}

// CSVWriter writes rows whose cells have been spelled with the methods of Options.
type CSVWriter struct {
	// Exactly one of the two writers is set.
	plain *csv.Writer
	excel *bufio.Writer
	// line is the start of the next line for Excel.
	line []byte
}

// NewCSVWriter returns a buffered writer. The caller must flush it.
func NewCSVWriter(w io.Writer, o Options) *CSVWriter {
	if o.Plain {
		plain := csv.NewWriter(w)
		plain.UseCRLF = true
		return &CSVWriter{plain: plain}
	}
	// Without the byte-order mark, Excel garbles Cyrillic.
	return &CSVWriter{excel: bufio.NewWriter(w), line: []byte("\uFEFF")}
}

// Write writes one row. For Excel it quotes every cell, so that a program
// that also splits at commas leaves each cell whole.
func (w *CSVWriter) Write(row []string) error {
	if w.plain != nil {
		return w.plain.Write(row)
	}
	for i, cell := range row {
		if i > 0 {
			w.line = append(w.line, ';')
		}
		if cell != "" {
			w.line = append(w.line, `"`+strings.ReplaceAll(cell, `"`, `""`)+`"`...)
		}
	}
	w.line = append(w.line, "\r\n"...)
	_, err := w.excel.Write(w.line)
	w.line = w.line[:0]
	return err
}

// Flush writes what is still buffered.
func (w *CSVWriter) Flush() error {
	if w.plain != nil {
		w.plain.Flush()
		return w.plain.Error()
	}
	return w.excel.Flush()
}

// textMark in front of a cell makes it neither a number, a date nor a formula.
const textMark = "'"

// Identifier spells a number or code that must stay as it is. It is always marked
// as text for a spreadsheet, which would otherwise round a long invoice, drop a
// STAN's zeros, and read "12E345" or "MAR1" as a value.
func (o Options) Identifier(s string) string {
	if o.Plain || s == "" {
		return escapeFormula(s)
	}
	return textMark + oneCell(s)
}

var formulaAfterComma = regexp.MustCompile(`,("*[=+@-])`)

// oneCell keeps a formula from starting inside s. Excel in a region that
// separates by commas splits the file there, quotes or not.
func oneCell(s string) string {
	return formulaAfterComma.ReplaceAllString(textutil.OneLine(s), ","+textMark+"$1")
}

// Text spells free text so that it stays text.
func (o Options) Text(s string) string {
	if o.Plain {
		return escapeFormula(s)
	}
	s = oneCell(s)
	if s != "" && textutil.IsDigits(s[:1]) {
		return textMark + s
	}
	return escapeFormula(s)
}

// escapeFormula marks text that a spreadsheet could run as a formula. Some spreadsheets
// skip leading white space, and some accept the full-width signs too.
func escapeFormula(s string) string {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(s, unicode.IsSpace))
	if strings.ContainsRune("=+-@＝＋－＠", first) || strings.IndexAny(s, "\t\r\n") == 0 {
		return textMark + s
	}
	return s
}

// Amount has a decimal comma for a spreadsheet, because a Bulgarian computer can read
// "12.10" as a day in October. Where a point is expected, the comma only leaves it as text.
func (o Options) Amount(a payment.Amount) string {
	if o.Plain {
		return a.String()
	}
	return strings.Replace(a.String(), ".", ",", 1)
}

// cents has no decimal mark, so it adds up in every region.
func cents(a payment.Amount) string {
	if a == 0 {
		return ""
	}
	return strconv.FormatInt(int64(a), 10)
}

// Time spells a time in Sofia. The zero time is an empty cell.
func (o Options) Time(t time.Time) string {
	if o.Plain || t.IsZero() {
		return payment.FormatTime(t)
	}
	return t.In(payment.Sofia).Format(time.DateTime)
}
