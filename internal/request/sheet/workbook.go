package sheet

import (
	"archive/zip"
	"bytes"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// readWorkbook reads the one visible sheet that has a table. If several have one,
// taking any of them could bill the wrong month or leave people out.
func readWorkbook(file []byte, isHeader HeaderTest) (*Table, error) {
	err := checkArchive(file)
	if err != nil {
		return nil, err
	}
	book, err := excelize.OpenReader(bytes.NewReader(file), excelize.Options{
		UnzipSizeLimit: MaxUnpackedSize,
		// With a lower limit, large sheets and the personal details in them would go to temporary files.
		UnzipXMLSizeLimit: MaxUnpackedSize,
		ShortDatePattern:  "dd.mm.yyyy",
	})
	if err != nil {
		return nil, newError(DamagedWorkbook)
	}
	defer func() { _ = book.Close() }()

	var found *Table
	var namesWithRows []string
	for _, name := range book.GetSheetList() {
		visible, _ := book.GetSheetVisible(name)
		if !visible {
			continue
		}
		table, err := readSheet(book, name, isHeader)
		refusal, _ := errors.AsType[*Error](err)
		switch {
		case refusal != nil && refusal.Cause == NoHeader:
		case err != nil:
			return nil, err
		case len(table.Rows) > 0:
			found, namesWithRows = table, append(namesWithRows, name)
		case found == nil:
			found = table
		}
		if len(namesWithRows) > 1 {
			return nil, newError(SeveralSheets, namesWithRows[0], namesWithRows[1])
		}
	}
	if found == nil {
		return nil, newError(NoHeader)
	}
	return found, nil
}

// checkArchive unpacks nothing. The sizes that the archive declares can be
// trusted, because archive/zip fails on an entry that turns out to be larger.
func checkArchive(file []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		return newError(DamagedWorkbook)
	}
	var size uint64
	isWorkbook := false
	for _, entry := range archive.File {
		size += min(entry.UncompressedSize64, MaxUnpackedSize+1)
		name := strings.ToLower(entry.Name)
		isWorkbook = isWorkbook || strings.Contains(name, "workbook") && strings.HasSuffix(name, ".xml")
	}
	if size > MaxUnpackedSize {
		return newError(UnpackedTooLarge, MaxUnpackedSize>>20)
	}
	if !isWorkbook {
		return newError(NotATable)
	}
	return nil
}

// readSheet streams the sheet twice, side by side: once for what the cells show and once
// for what they store. Asking for a cell's type instead would load the whole sheet.
func readSheet(book *excelize.File, name string, isHeader HeaderTest) (*Table, error) {
	properties, errProperties := book.GetWorkbookProps()
	shownRows, errShown := book.Rows(name)
	storedRows, errStored := book.Rows(name)
	if errors.Join(errProperties, errShown, errStored) != nil {
		return nil, newError(DamagedWorkbook)
	}
	countsFrom1904 := properties.Date1904 != nil && *properties.Date1904

	builder := tableBuilder{isHeader: isHeader}
	textSize := 0
	for number := 1; shownRows.Next() && storedRows.Next(); number++ {
		shown, errShown := shownRows.Columns()
		stored, errStored := storedRows.Columns(excelize.Options{RawCellValue: true})
		if errors.Join(errShown, errStored) != nil {
			return nil, newError(DamagedWorkbook)
		}
		// A format can hide a value, so the two rows may differ in length.
		cells := make([]Cell, max(len(shown), len(stored)))
		for i := range cells {
			cells[i] = workbookCell(textAt(shown, i), textAt(stored, i), countsFrom1904)
			textSize += len(cells[i].Text)
		}
		// A workbook stores a repeated text once, so its cells can hold more than its size.
		if textSize > MaxUnpackedSize {
			return nil, newError(UnpackedTooLarge, MaxUnpackedSize>>20)
		}
		err := builder.add(number, cells)
		if err != nil {
			return nil, err
		}
	}
	if shownRows.Error() != nil {
		return nil, newError(DamagedWorkbook)
	}
	// In a workbook nothing splits a value, so cells to the right of the header are columns without a name.
	for _, row := range builder.table.Rows {
		missing := min(len(row.Cells), MaxColumns) - len(builder.table.Header)
		builder.table.Header = append(builder.table.Header, make([]string, max(missing, 0))...)
	}
	return builder.finish()
}

func textAt(row []string, index int) string {
	if index >= len(row) {
		return ""
	}
	return trim(row[index])
}

var (
	// A workbook keeps 15 digits of a number exactly.
	exactWholeNumber = regexp.MustCompile(`^\d{1,15}$`)
	// A few programs store a date as text in this form.
	storedDate = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)(?:T(\d\d:\d\d:\d\d)[.\d]*Z?)?$`)
)

func workbookCell(shown, stored string, countsFrom1904 bool) Cell {
	if shown == stored || shown == "" {
		return Cell{Text: stored}
	}
	if strings.Contains(shown, "E+") && exactWholeNumber.MatchString(stored) {
		return Cell{Text: stored}
	}
	parts := storedDate.FindStringSubmatch(stored)
	if parts != nil {
		return Cell{Text: shown, Date: withoutMidnight(strings.TrimSpace(parts[1] + " " + parts[2]))}
	}
	number, err := strconv.ParseFloat(stored, 64)
	if err != nil {
		return Cell{Text: shown}
	}
	cell := Cell{Text: shown, Number: stored}
	const firstDayOfYear10000 = 2_958_466
	if number >= 1 && number < firstDayOfYear10000 {
		date, _ := excelize.ExcelDateToTime(number, countsFrom1904) // it fails only below zero
		cell.Date = withoutMidnight(date.Round(time.Second).Format(time.DateTime))
	}
	return cell
}

// withoutMidnight leaves a bare day, because that is how a workbook stores one.
func withoutMidnight(date string) string { return strings.TrimSuffix(date, " 00:00:00") }
