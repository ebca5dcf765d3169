package sheet

import (
	"regexp"
	"strings"
)

// separators are tried in turn. The right one is the one that reveals the header.
const separators = ";\t,|"

var (
	// Excel reads a first line such as "sep=;" and does not show it as a row.
	separatorLine = regexp.MustCompile(`^"?sep=."?\n`)
	// Programs write ="0007" to keep Excel from dropping the zeros.
	textFormula = regexp.MustCompile(`^="([^"]*)"$`)
)

func readCSV(text string, isHeader HeaderTest) (*Table, error) {
	text = text[len(separatorLine.FindString(text)):]
	for _, separator := range []byte(separators) {
		builder := tableBuilder{isHeader: isHeader}
		scanner := csvScanner{rest: text, separator: separator}
		err := scanner.scanInto(&builder)
		if !builder.hasHeader() {
			continue
		}
		if err != nil {
			return nil, err
		}
		return builder.finish()
	}
	return nil, newError(NoHeader)
}

// csvScanner splits CSV into rows. encoding/csv does not fit files that people have typed:
// it refuses a name such as Клуб "Шах", and with LazyQuotes one stray quote silently
// joins the following rows into one cell. It also skips empty lines, which count as rows.
type csvScanner struct {
	rest      string
	separator byte
}

func (s *csvScanner) scanInto(builder *tableBuilder) error {
	var cells []Cell
	for number := 1; s.rest != ""; number++ {
		cells = cells[:0]
		for more := true; more; {
			text, ok := s.nextCell()
			if !ok {
				return newError(UnclosedQuote, number, ColumnLetter(min(len(cells), MaxColumns)))
			}
			// Past the limit, it only matters whether there is any text.
			if len(cells) <= MaxColumns {
				cells = append(cells, Cell{Text: withoutTextMark(trim(text))})
			} else if trim(text) != "" {
				cells[MaxColumns].Text = text
			}
			more = s.skipDelimiter()
		}
		err := builder.add(number, cells)
		if err != nil {
			return err
		}
	}
	return nil
}

// nextCell reads up to the next separator or line end. It fails if quotes leave the cell's end in doubt.
func (s *csvScanner) nextCell() (text string, ok bool) {
	end := s.nextDelimiter(s.rest)
	unquoted := s.rest[:end]
	if !strings.HasPrefix(strings.TrimLeft(unquoted, " "), `"`) {
		s.rest = s.rest[end:]
		return unquoted, true
	}
	inside, after, closed := cutQuoted(strings.TrimLeft(s.rest, " "))
	after = strings.TrimLeft(after, " ")
	if closed && s.nextDelimiter(after) == 0 {
		s.rest = after
		return inside, true
	}
	// The quotes are part of the text, as in "Шах" ООД, if they come in pairs.
	s.rest = s.rest[end:]
	return unquoted, strings.Count(unquoted, `"`)%2 == 0
}

// nextDelimiter is the index of the first separator or line end, or the text's length.
func (s *csvScanner) nextDelimiter(text string) int {
	for i := range len(text) {
		if text[i] == s.separator || text[i] == '\n' {
			return i
		}
	}
	return len(text)
}

// skipDelimiter reports whether the row has another cell.
func (s *csvScanner) skipDelimiter() bool {
	if s.rest == "" {
		return false
	}
	delimiter := s.rest[0]
	s.rest = s.rest[1:]
	return delimiter == s.separator
}

// cutQuoted splits text that starts with a quote at the closing quote. Two quotes stand for one.
func cutQuoted(text string) (inside, after string, closed bool) {
	for i := 1; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if !strings.HasPrefix(text[i+1:], `"`) {
			return strings.ReplaceAll(text[1:i], `""`, `"`), text[i+1:], true
		}
		i++
	}
	return "", "", false
}

// withoutTextMark removes what a program adds so that Excel takes a value as text.
// Our own CSV files have such marks, and can be read again.
func withoutTextMark(text string) string {
	if len(text) > 1 && text[0] == '\'' && strings.ContainsRune("0123456789=+-@", rune(text[1])) {
		return text[1:]
	}
	if strings.HasPrefix(text, `="`) {
		return textFormula.ReplaceAllString(text, "$1")
	}
	return text
}
