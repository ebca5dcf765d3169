package search

import (
	"testing"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func books() *payment.Payment {
	p := &payment.Payment{Code: "0123456789"}
	p.Invoice, p.Order, p.Description = "179784610500123", "Abc-17", "Две Книги за 5 евро, № 9"
	p.Amount, p.PaidAmount, p.STAN = 123450, 2280, "000042"
	p.Metadata = []byte(`{"email": "Ivan@Example.bg", "child": {"name": "\u041c\u0438\u043c\u0438"}, "cart": [777]}`)
	return p
}

func TestEveryTermMustMatch(t *testing.T) {
	for text, want := range map[string]bool{
		"22,80 книги": true, "КНИГИ 22.8": true, "22,80 лева": true, "22,80лв.": true, "€22.80": true, "EUR 22.80 две": true,
		"22,80\u00a0€ книги": true, "1 234,50 книги": true, "1,234.50": true, "1 234,5 лв": true, "5 евро": true, "евро": true,
		"№ 179784610500123": true, "#179784610500123 книги": true, "42 abc": true, "№ 9": true,
		"ivan@example.bg": true, "мими": true, "777": true,

		"22,81 книги": false, "22,80 чаши": false, "лева": false, "#": false, "email": false, "1797846": false, "0": false, " ": false,
	} {
		if Parse(text).Matches(books()) != want {
			t.Errorf("%q should give %t", text, want)
		}
	}
}

func TestWholeTextAsAnIdentifier(t *testing.T) {
	for text, want := range map[string]bool{
		"№ 179784610500123": true, "No. 1797 8461 0500 123": true, "номер 42": true, "01234 56789": true, "ABC-17": true, "#abc-17": true,
		"abc": false, "42 книги": false, "22,80": false, "№": false,
	} {
		if Parse(text).IsIdentifierOf(books()) != want {
			t.Errorf("%q should give %t", text, want)
		}
	}
}
