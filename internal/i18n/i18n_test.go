package i18n

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func TestAcceptLanguage(t *testing.T) {
	const fallback Language = "fallback"
	for header, want := range map[string]Language{
		"": fallback, ";;": fallback, "*": fallback, "bg;q=0": fallback,
		"bg": Bulgarian, "BG-bg": Bulgarian, "bg_BG": Bulgarian, "bg-BG,en;q=0.8": Bulgarian,
		"de,bg;q=0.5": Bulgarian, "bg;q=0.5,de": Bulgarian, "!!, bg": Bulgarian, "bg,en": Bulgarian,
		"en,bg": English, "bg;q=0.2,en-GB": English, "en-BG": English, "fr": English, "fr,bg;q=0": English,
		strings.Repeat("de,", 1000) + "bg": English,
	} {
		got := FromAcceptLanguage(header, fallback)
		if got != want {
			t.Errorf("%.40q gives %q, want %q", header, got, want)
		}
	}
}

func TestMoney(t *testing.T) {
	for amount, want := range map[payment.Amount]Phrase{
		0:             {"0,00_EUR", "0.00_EUR"},
		5:             {"0,05_EUR", "0.05_EUR"},
		-5:            {"-0,05_EUR", "-0.05_EUR"},
		2280:          {"22,80_EUR", "22.80_EUR"},
		-12345:        {"-123,45_EUR", "-123.45_EUR"},
		123450:        {"1_234,50_EUR", "1,234.50_EUR"},
		math.MinInt64: {"-92_233_720_368_547_758,08_EUR", "-92,233,720,368,547,758.08_EUR"},
	} {
		for _, l := range []Language{Bulgarian, English} {
			got := strings.ReplaceAll(l.Money(amount, "EUR"), noBreakSpace, "_")
			if got != want.In(l) {
				t.Errorf("%d cents in %s is %q, want %q", int64(amount), l, got, want.In(l))
			}
		}
	}
}

func TestNumbersAndDates(t *testing.T) {
	newYear := time.Date(2026, 12, 31, 22, 0, 5, 0, time.UTC) // already January in Sofia
	for _, c := range [][2]string{
		{English.Money(150, ""), "1.50"},
		{English.Number(-123), "-123"},
		{English.Number(-1234567), "-1,234,567"},
		{Bulgarian.Number(1000), "1\u00a0000"},
		{Bulgarian.DayAndMonth(newYear), "01.01"},
		{English.DayAndMonth(newYear), "1 Jan"},
		{Bulgarian.Date(newYear), "01.01.2027"},
		{English.Date(newYear), "1 Jan 2027"},
		{Bulgarian.Timestamp(newYear), "01.01.2027, 00:00:05"},
		{English.Timestamp(newYear), "1 Jan 2027, 00:00:05"},
		{Bulgarian.DateTime(newYear), "01.01.2027 г., 00:00 ч."},
		{English.DateTime(newYear), "1 Jan 2027, 00:00 (Sofia\u00a0time)"},
		{Bulgarian.Month(newYear), "януари 2027 г."},
		{English.Month(newYear), "January 2027"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestBookFillsInValuesAndNoticesAnUnknownKey(t *testing.T) {
	book := newBook(Book{"count": {"Брой: %d", "Count: %d"}}, Book{"yes": {"Да", "Yes"}})
	if book.Text(English, "count", 3) != "Count: 3" || book.Text("", "yes") != "Да" || book.Text(English, "no", 3) != "" {
		t.Errorf("wrong texts from %v", book)
	}
	_, err := book.Lookup(English, "no")
	if err == nil {
		t.Error("an unknown key gave no error")
	}
}

func TestEveryPhraseIsInBothLanguagesAndTakesTheSameValues(t *testing.T) {
	verb := regexp.MustCompile(`%(\[\d+\])?[a-z]`)
	for _, book := range allBooks {
		for key, phrase := range book {
			sameValues := slices.Equal(verb.FindAllString(phrase.Bulgarian, -1), verb.FindAllString(phrase.English, -1))
			if phrase.Bulgarian == "" || phrase.English == "" || !sameValues {
				t.Errorf("%s is %q", key, phrase)
			}
		}
	}
}

// In Bulgarian, "фактура" is a tax invoice. ePay's invoice is only a payment's number.
func TestBulgarianNeverCallsAPaymentATaxInvoice(t *testing.T) {
	for _, book := range allBooks {
		for key, phrase := range book {
			if strings.Contains(strings.ToLower(phrase.Bulgarian), "фактур") {
				t.Errorf("%s is %q", key, phrase.Bulgarian)
			}
		}
	}
}
