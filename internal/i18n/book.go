package i18n

import "fmt"

// Phrase is one text in both languages. If it takes values, both texts are
// formats for fmt and take the same values.
type Phrase struct{ Bulgarian, English string }

// In returns the phrase in a language, with the values filled in.
func (p Phrase) In(l Language, values ...any) string {
	text := p.Bulgarian
	if l == English {
		text = p.English
	}
	if len(values) == 0 {
		return text
	}
	return fmt.Sprintf(text, values...)
}

// Book holds the phrases of one area of the product, by key.
type Book map[string]Phrase

// allBooks lets one test check every phrase.
var allBooks []Book

// newBook makes a book from its parts. Declare every book with it.
func newBook(parts ...Book) Book {
	book := Book{}
	for _, part := range parts {
		for key, phrase := range part {
			if book.Has(key) {
				panic("i18n: two phrases have the key " + key)
			}
			book[key] = phrase
		}
	}
	allBooks = append(allBooks, book)
	return book
}

// Has reports whether the book has a phrase with this key.
func (b Book) Has(key string) bool {
	_, found := b[key]
	return found
}

// Text returns a phrase in a language, or "" if the book has no such key.
func (b Book) Text(l Language, key string, values ...any) string {
	if !b.Has(key) {
		return ""
	}
	return b[key].In(l, values...)
}

// Lookup is like Text, but an unknown key is an error. It suits a template,
// which then fails instead of leaving a text out.
func (b Book) Lookup(l Language, key string, values ...any) (string, error) {
	if !b.Has(key) {
		return "", fmt.Errorf("there is no phrase %q", key)
	}
	return b[key].In(l, values...), nil
}
