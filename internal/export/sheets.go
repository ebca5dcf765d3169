package export

import (
	"archive/zip"
	"fmt"
	"io"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// WorkbookType is the media type of an .xlsx file.
const WorkbookType = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

// errTooManyRows is a payment.Errors because the caller can correct it.
var errTooManyRows = payment.Errors{{
	Field:   "from",
	Message: fmt.Sprintf("must give a shorter period, as a sheet holds at most %d rows", excelize.TotalRows-1),
}}

// WorkbookWriter writes an .xlsx file row by row. A large sheet waits in a
// temporary file, which Close removes.
//
// It remembers its first error and ignores later calls, so that a caller need only check Save.
type WorkbookWriter struct {
	file   *excelize.File
	styles struct{ header, text, money, date, time int }
	// sheet is the sheet being written, and rows is the number of rows in it.
	sheet *excelize.StreamWriter
	rows  int
	err   error
}

// Column is the title of a sheet's column, and its width in characters.
type Column struct {
	Title string
	Width float64
}

// NewWorkbookWriter starts a workbook with no sheets. The caller must close it.
func NewWorkbookWriter() *WorkbookWriter {
	const textFormat, moneyFormat = 49, 4 // built in: @ and #,##0.00
	w := &WorkbookWriter{file: excelize.NewFile()}
	w.styles.header = w.newStyle(excelize.Style{
		Font: &excelize.Font{Bold: true}, Alignment: &excelize.Alignment{WrapText: true, Vertical: "top"},
	})
	w.styles.text = w.newStyle(excelize.Style{NumFmt: textFormat})
	w.styles.money = w.newStyle(excelize.Style{NumFmt: moneyFormat})
	w.styles.date = w.newStyle(excelize.Style{CustomNumFmt: new("yyyy-mm-dd")})
	w.styles.time = w.newStyle(excelize.Style{CustomNumFmt: new("yyyy-mm-dd hh:mm:ss")})
	return w
}

func (w *WorkbookWriter) newStyle(style excelize.Style) (id int) {
	if w.err == nil {
		id, w.err = w.file.NewStyle(&style)
	}
	return id
}

// StartSheet ends the current sheet and starts another, with a header row that stays in view.
func (w *WorkbookWriter) StartSheet(name string, columns []Column) {
	if w.err == nil {
		w.err = w.startSheet(name, columns)
	}
}

func (w *WorkbookWriter) startSheet(name string, columns []Column) error {
	err := w.addSheet(name)
	if err != nil {
		return err
	}
	w.sheet, err = w.file.NewStreamWriter(name)
	if err != nil {
		return err
	}
	err = w.sheet.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"})
	if err != nil {
		return err
	}
	header := make([]any, len(columns))
	for i, column := range columns {
		header[i] = excelize.Cell{StyleID: w.styles.header, Value: column.Title}
		if err := w.sheet.SetColWidth(i+1, i+1, column.Width); err != nil {
			return err
		}
	}
	w.rows = 1
	return w.sheet.SetRow("A1", header)
}

func (w *WorkbookWriter) addSheet(name string) error {
	if w.sheet == nil { // A new file already has one empty sheet.
		return w.file.SetSheetName(w.file.GetSheetName(0), name)
	}
	if err := w.sheet.Flush(); err != nil {
		return err
	}
	_, err := w.file.NewSheet(name)
	return err
}

// AddRow adds a row to the current sheet, and returns the first error so far.
//
// A string is always text, never a number or a formula. A payment.Amount is a
// number with two decimals. A time.Time, in Sofia, and a payment.Date are dates.
// An int64 and a bool are what they are. Nil, "" and the zero time are empty cells.
func (w *WorkbookWriter) AddRow(values ...any) error {
	if w.err == nil && w.rows == excelize.TotalRows {
		w.err = errTooManyRows
	}
	if w.err != nil {
		return w.err
	}
	cells := make([]any, len(values))
	for i, value := range values {
		cells[i] = w.cell(value)
	}
	w.rows++
	w.err = w.sheet.SetRow(fmt.Sprint("A", w.rows), cells)
	return w.err
}

func (w *WorkbookWriter) cell(value any) any {
	switch value := value.(type) {
	case string:
		if value == "" {
			return nil
		}
		return excelize.Cell{StyleID: w.styles.text, Value: value}
	case payment.Amount:
		return excelize.Cell{StyleID: w.styles.money, Value: float64(value) / 100}
	case time.Time:
		if value.IsZero() {
			return nil
		}
		return excelize.Cell{StyleID: w.styles.time, Value: value.In(payment.Sofia).Truncate(time.Second)}
	case payment.Date:
		day, err := time.Parse(time.DateOnly, string(value))
		if err != nil {
			return w.cell(string(value))
		}
		return excelize.Cell{StyleID: w.styles.date, Value: day}
	}
	return value
}

// Save writes the file to out. After an earlier error it writes nothing.
func (w *WorkbookWriter) Save(out io.Writer) error {
	if w.err != nil {
		return w.err
	}
	if err := w.sheet.Flush(); err != nil {
		return err
	}
	// By default the library builds the whole archive in memory first.
	w.file.SetZipWriter(func(io.Writer) excelize.ZipWriter { return zip.NewWriter(out) })
	return w.file.Write(io.Discard)
}

// Close removes the temporary files.
func (w *WorkbookWriter) Close() error { return w.file.Close() }
