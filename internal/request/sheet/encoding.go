package sheet

import (
	"bytes"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

var (
	utf8Mark = []byte("\uFEFF")

	cyrillicWord = regexp.MustCompile(`[А-я]{3}`)
	// A Western European letter that is read as CP1251 becomes a Cyrillic letter inside a Latin word.
	mixedWord = regexp.MustCompile(`[A-Za-z]\p{Cyrillic}|\p{Cyrillic}[A-Za-z]`)

	toLineFeeds = strings.NewReplacer("\r\n", "\n", "\r", "\n")
)

// decodeText gives a text file's content in UTF-8, with every line ended by a line feed.
func decodeText(file []byte) (string, error) {
	text, err := toUTF8(file)
	text = strings.TrimSuffix(text, "\x1A") // old programs end a text file with Ctrl-Z
	if strings.ContainsRune(text, 0) || bytes.HasPrefix(file, []byte("%PDF")) {
		return "", newError(NotATable)
	}
	return toLineFeeds.Replace(text), err
}

func toUTF8(file []byte) (string, error) {
	order, isUTF16 := utf16ByteOrder(file)
	if isUTF16 {
		// The decoder replaces what it cannot read, and never fails.
		text, _ := unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(file)
		return string(text), nil
	}
	if utf8.Valid(file) {
		return string(bytes.TrimPrefix(file, utf8Mark)), nil
	}
	text, _ := charmap.Windows1251.NewDecoder().Bytes(file)
	// Reading either of these as CP1251 would spoil people's names without a warning.
	isPartlyUTF8 := bytes.HasPrefix(file, utf8Mark) || cyrillicWord.Match(file)
	isWestern := !cyrillicWord.Match(text) && mixedWord.Match(text)
	if isPartlyUTF8 || isWestern {
		return string(text), newError(UnknownEncoding, firstLineNotUTF8(file))
	}
	return string(text), nil
}

// utf16ByteOrder goes by the byte-order mark. Without one, it goes by the high bytes,
// which are 0 for Latin letters and 4 for Cyrillic ones. Other text holds neither byte.
func utf16ByteOrder(file []byte) (order unicode.Endianness, isUTF16 bool) {
	switch {
	case len(file) < 2:
		return order, false
	case file[0] == 0xFF && file[1] == 0xFE:
		return unicode.LittleEndian, true
	case file[0] == 0xFE && file[1] == 0xFF:
		return unicode.BigEndian, true
	}
	sample := file[:min(len(file), 512)]
	var highBytes [2]int
	for i, b := range sample {
		if b == 0 || b == 4 {
			highBytes[i%2]++
		}
	}
	mostCharacters := len(sample) / 2 * 3 / 4
	if highBytes[1] > mostCharacters {
		return unicode.LittleEndian, true
	}
	return unicode.BigEndian, highBytes[0] > mostCharacters
}

func firstLineNotUTF8(file []byte) (number int) {
	for line := range bytes.Lines(file) {
		number++
		if !utf8.Valid(line) {
			break
		}
	}
	return number
}
