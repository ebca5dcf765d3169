package sheet

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func hasCodeAndFee(texts []string) bool {
	return slices.Contains(texts, "Код") && slices.Contains(texts, "Fee")
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func encode(e encoding.Encoding, text string) string { return must(e.NewEncoder().String(text)) }

// describe gives each row as its number and texts.
func describe(table *Table) string {
	lines := []string{fmt.Sprint(table.HeaderRow, ":", strings.Join(table.Header, "¦"))}
	for _, row := range table.Rows {
		line := fmt.Sprint(row.Number, ":", strings.Join(texts(row.Cells), "¦"))
		if row.Surplus != nil {
			line += fmt.Sprintf(" +%q", row.Surplus)
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, " / ")
}

func wantTable(t *testing.T, name, file, want string) {
	t.Helper()
	table, err := Read([]byte(file), hasCodeAndFee)
	if err != nil {
		t.Errorf("%s: %v", name, err)
	} else if describe(table) != want {
		t.Errorf("%s:\n got %s\nwant %s", name, describe(table), want)
	}
}

func wantRefusal(t *testing.T, name, file string, cause Cause, args ...any) {
	t.Helper()
	_, err := Read([]byte(file), hasCodeAndFee)
	refusal, _ := errors.AsType[*Error](err)
	if refusal == nil || refusal.Cause != cause || !reflect.DeepEqual(refusal.Args, args) ||
		err.Error() == "" || strings.Contains(err.Error(), "%!") {
		t.Errorf("%s: got %v, want %s %v", name, err, cause, args)
	}
}

func TestEveryEncodingSeparatorAndLineEndGivesTheSameTable(t *testing.T) {
	encodings := map[string]encoding.Encoding{
		"UTF-8":                   unicode.UTF8,
		"UTF-8 with a mark":       unicode.UTF8BOM,
		"CP1251":                  charmap.Windows1251,
		"UTF-16LE":                unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":                unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE without a mark": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE without a mark": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	}
	for name, e := range encodings {
		for _, separator := range []string{";", ",", "\t", "|"} {
			for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
				text := strings.NewReplacer("¦", separator, "\n", lineEnd).Replace("Код¦Fee¦Име\n0042¦\"9,90 €\"¦Яна\n")
				wantTable(t, fmt.Sprintf("%s %q %q", name, separator, lineEnd), encode(e, text), "1:Код¦Fee¦Име / 2:0042¦9,90 €¦Яна")
			}
		}
	}
}

func TestCSVAsPeopleWriteIt(t *testing.T) {
	for name, c := range map[string]struct{ file, want string }{
		"a title with other separators": {"Хор, група А, май\n\n;;\nКод;Fee\n\n1;2\n;\n", "4:Код¦Fee / 6:1¦2"},
		"empty columns":                 {";Код;;Fee;\n;1;;2;", "1:¦Код¦¦Fee¦ / 2:¦1¦¦2¦"},
		"a separator line":              {"sep=;\nКод;Fee\n1;2", "1:Код¦Fee / 2:1¦2"},
		"space around cells":            {"Код , Fee\n\u200b1\u00a0, \"2,5\" \n\x1a", "1:Код¦Fee / 2:1¦2,5"},
		"a cell of two lines":           {"Код;Fee\n\"a\nb\";1\nc;2", "1:Код¦Fee / 2:a\nb¦1 / 3:c¦2"},
		"quotes in a name":              {"Код;Fee\nХор \"Ехо\";1\n\"Ехо\" ЕООД;2\n\"Хор \"\"А;Б\"\"\";3", `1:Код¦Fee / 2:Хор "Ехо"¦1 / 3:"Ехо" ЕООД¦2 / 4:Хор "А;Б"¦3`},
		"marks that keep text":          {"Код;Fee\n'007;'=1+1\n=\"008\";'t Hooft", "1:Код¦Fee / 2:007¦=1+1 / 3:008¦'t Hooft"},
		"short and long rows":           {"Код,Fee\n1\n2,9,90\n3,4,", `1:Код¦Fee / 2:1¦ / 3:2¦9 +["90"] / 4:3¦4 +[""]`},
		"only a header":                 {"Код;Fee", "1:Код¦Fee"},
	} {
		wantTable(t, name, c.file, c.want)
	}
}

func TestTextThatCannotBeReadSafelyIsRefused(t *testing.T) {
	wantRefusal(t, "an empty file", "", NoHeader)
	wantRefusal(t, "no header", "1;2\n3;4", NoHeader)
	wantRefusal(t, "an open quote", "Код;Fee\n1;2\n3;\"4\n5;6", UnclosedQuote, 3, "B")
	wantRefusal(t, "two open quotes", "Код;Fee\n\"a;2\n\"b;4\n", UnclosedQuote, 2, "A")
	wantRefusal(t, "two encodings", "Код;Fee\n1;2\n"+encode(charmap.Windows1251, "Яна;3"), UnknownEncoding, 3)
	wantRefusal(t, "a Western encoding", encode(charmap.Windows1252, "a;b\nRenée;3"), UnknownEncoding, 2)
	wantRefusal(t, "a picture", "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", NotATable)
	wantRefusal(t, "an .xls file", "\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1", OldOrLockedWorkbook)
}

func TestLimitsOfCSV(t *testing.T) {
	full := "Код;Fee\n" + strings.Repeat("1;2\n;\n", MaxRows)
	if rows := must(Read([]byte(full), hasCodeAndFee)).Rows; len(rows) != MaxRows {
		t.Errorf("read %d rows", len(rows))
	}
	wantRefusal(t, "one row more", full+"1;2", TooManyRows, MaxRows)
	wantRefusal(t, "a large file", strings.Repeat("\n", MaxFileSize+1), FileTooLarge, 10)
	wantRefusal(t, "a wide row", "Код;Fee\n1;2"+strings.Repeat(";", 5000)+"x", TooManyColumns, 2, MaxColumns)
	wantRefusal(t, "a wide header", "Код;Fee"+strings.Repeat(";x", MaxColumns), TooManyColumns, 1, MaxColumns)
	wide := must(Read([]byte("Код;Fee"+strings.Repeat(";", 16000)+"\n1;2"), hasCodeAndFee))
	if wide.Rows[0].Cells[1].Text != "2" {
		t.Errorf("empty columns to the sheet's end gave %v", wide.Rows[0].Cells[:2])
	}
}

type formatted struct {
	value  any
	format string
}

func fillSheet(book *excelize.File, name string, firstRow int, rows ...[]any) {
	must(book.NewSheet(name))
	for r, row := range rows {
		for c, value := range row {
			place := must(excelize.CoordinatesToCellName(c+1, firstRow+r))
			if f, ok := value.(formatted); ok {
				value = f.value
				must(0, book.SetCellStyle(name, place, place, must(book.NewStyle(&excelize.Style{CustomNumFmt: &f.format}))))
			}
			must(0, book.SetCellValue(name, place, value))
		}
	}
}

func save(book *excelize.File) string { return must(book.WriteToBuffer()).String() }

func TestAWorkbookGivesWhatACellShowsAndWhatItStores(t *testing.T) {
	day := time.Date(2027, 3, 28, 0, 0, 0, 0, time.UTC)
	for _, from1904 := range []bool{false, true} {
		book := excelize.NewFile()
		must(0, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
		fillSheet(book, "Sheet1", 3, []any{"Код", "Fee"}, []any{
			"0042", 9.9, formatted{42, "0000"}, formatted{1234.5, `#,##0.00 "лв."`}, formatted{123456789012345, "0.00E+00"},
			formatted{day, "m/d/yy"}, formatted{day.Add(18 * time.Hour), "dd.mm.yyyy hh:mm"},
		})
		row := must(Read([]byte(save(book)), hasCodeAndFee)).Rows[0]
		got := fmt.Sprint(row.Number, texts(row.Cells), row.Cells[1].Number, row.Cells[3].Number, " ", row.Cells[5].Date, " ", row.Cells[6].Date)
		want := "4 [0042 9.9 0042 1,234.50 лв. 123456789012345 3/28/27 28.03.2027 18:00]1234.5 2027-03-28 2027-03-28 18:00:00"
		if got != want {
			t.Errorf("counting from 1904 is %v:\n got %s\nwant %s", from1904, got, want)
		}
	}
}

func TestTheSheetWithTheTableIsFound(t *testing.T) {
	header := []any{"Код", "Fee"}
	book := excelize.NewFile()
	fillSheet(book, "Sheet1", 1, []any{"Указания"})
	fillSheet(book, "Образец", 1, header)
	fillSheet(book, "Април", 1, header, []any{"a", 1})
	fillSheet(book, "Май", 2, []any{"Хор"}, nil, header, nil, []any{"b", 2, nil, "note"})
	wantRefusal(t, "two lists", save(book), SeveralSheets, "Април", "Май")
	must(0, book.SetSheetVisible("Април", false))
	wantTable(t, "one of them hidden", save(book), "4:Код¦Fee¦¦ / 6:b¦2¦¦note")
	wantRefusal(t, "no list", save(excelize.NewFile()), NoHeader)
}

func archiveOf(name string, declaredSize uint64) string {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	entry := must(archive.CreateRaw(&zip.FileHeader{Name: name, CompressedSize64: 3, UncompressedSize64: declaredSize}))
	must(entry.Write([]byte("<a>")))
	must(0, archive.Close())
	return file.String()
}

func TestArchivesThatAreNoUsableWorkbookAreRefused(t *testing.T) {
	wantRefusal(t, "gigabytes", archiveOf("xl/workbook.xml", 5<<30), UnpackedTooLarge, 100)
	wantRefusal(t, "a wrong size", archiveOf("xl/workbook.xml", 1), DamagedWorkbook)
	wantRefusal(t, "an .ods file", archiveOf("content.xml", 3), NotATable)
	wantRefusal(t, "half a file", save(excelize.NewFile())[:2000], DamagedWorkbook)

	book := excelize.NewFile()
	rows := append([][]any{{"Код", "Fee"}}, slices.Repeat([][]any{{1, 2}}, MaxRows+1)...)
	fillSheet(book, "Sheet1", 1, rows...)
	wantRefusal(t, "one row too many", save(book), TooManyRows, MaxRows)
}
