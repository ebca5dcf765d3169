package request

import (
	"io"
	"mime"
	"regexp"

	"golang.org/x/text/encoding/htmlindex"
)

// encodedWord is how Django, after RFC 2047, sends a header that is not Latin-1.
var encodedWord = regexp.MustCompile(`^=\?[\w-]+\?[bBqQ]\?`)

// DecodeHeader gives the JSON in a header, which may be in encoded words.
func DecodeHeader(header string) []byte {
	if len(header) > MaxRequestSize || !encodedWord.MatchString(header) {
		return []byte(header)
	}
	decoder := mime.WordDecoder{CharsetReader: func(name string, r io.Reader) (io.Reader, error) {
		charset, err := htmlindex.Get(name)
		if err != nil {
			return nil, err
		}
		return charset.NewDecoder().Reader(r), nil
	}}
	if decoded, err := decoder.DecodeHeader(header); err == nil {
		header = decoded
	}
	return []byte(header)
}
