package billing

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request/sheet"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

var (
	totalLabel    = regexp.MustCompile(`(?i)^(?:(?:grand |sub-?)?totals?|sum|общо|всичко|обща сума|сума|сбор|тотал)(?: (?:за|for) .*)?\s*:?$`)
	formulaError  = regexp.MustCompile(`^#(?:N/A|[A-Z/0]+[!?]|#+)$`)
	roundedNumber = regexp.MustCompile(`^\d(?:[.,]\d+)?[Ee]\+\d+$`)

	// amountParts splits a cell into what stands before the number, the number, and what stands after it.
	amountParts = regexp.MustCompile(`^([^\d,]*?) ?([.,]?\d(?:[\d .,']*\d)?) ?(\D*)$`)
	// restOfAmount is what follows the comma in 45,50 or in 1,200.50.
	restOfAmount  = regexp.MustCompile(`^\d{1,3}(?:\.\d\d?)?\D{0,5}$`)
	threeDecimals = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)

	apostrophes = strings.NewReplacer("’", "'")
)

var currenciesBySign = map[string]string{
	"€": "EUR", "eur": "EUR", "euro": "EUR", "euros": "EUR", "евро": "EUR", "евр": "EUR",
	"лв": "BGN", "лев": "BGN", "лева": "BGN", "bgn": "BGN", "lv": "BGN", "leva": "BGN",
	"$": "USD", "us$": "USD", "usd": "USD", "долара": "USD",
	"£": "GBP", "gbp": "GBP", "chf": "CHF", "ron": "RON", "try": "TRY",
}

// currencyOf gives the code of a currency's sign or name, or "" if the text is neither.
func currencyOf(text string) string {
	return currenciesBySign[strings.ToLower(strings.Trim(text, " ."))]
}

// checkCurrency accepts the shop's currency, or none.
func checkCurrency(text, shopCurrency string) *mistake {
	currency := currencyOf(text)
	switch {
	case text == "" || currency == shopCurrency:
		return nil
	case currency == "":
		return newMistake("unknown_currency", quote(text), shopCurrency)
	}
	return newMistake("other_currency", quote(text), currency, shopCurrency)
}

func readAmount(cell sheet.Cell, shopCurrency string) (payment.Amount, *mistake) {
	text := apostrophes.Replace(textutil.OneLine(cell.Text))
	if text == "" {
		return 0, newMistake("no_amount")
	}
	parts := amountParts.FindStringSubmatch(text)
	if parts == nil {
		return 0, newMistake("bad_amount", quote(text))
	}
	before, number, after := parts[1], parts[2], parts[3]
	// In "лв.45" the point ends the abbreviation.
	if strings.HasPrefix(number, ".") && currencyOf(before) == "BGN" {
		number = number[1:]
	}
	if strings.ContainsAny(before, "-−(") || strings.HasPrefix(cell.Number, "-") {
		return 0, newMistake("amount_too_small", quote(text))
	}
	for _, sign := range []string{strings.TrimPrefix(before, "+"), after} {
		currency := currencyOf(sign)
		switch {
		case sign == "" || currency == shopCurrency:
		case currency != "":
			return 0, newMistake("other_currency", quote(text), currency, shopCurrency)
		default:
			return 0, newMistake("bad_amount", quote(text))
		}
	}
	amount, m := readNumber(number, cell)
	if m == nil && amount < payment.MinAmount {
		return 0, newMistake("amount_too_small", quote(text))
	}
	return amount, m
}

// readNumber prefers the number that a workbook stores to the one that it shows, which may be rounded.
func readNumber(shown string, cell sheet.Cell) (payment.Amount, *mistake) {
	if cell.Number != "" {
		if !isSameNumber(shown, cell.Number) {
			return 0, newMistake("amount_is_date", quote(cell.Text))
		}
		amount, err := payment.ParseNumber(cell.Number)
		if err != nil {
			return 0, newMistake("amount_not_rounded", quote(cell.Text), quote(cell.Number))
		}
		return amount, nil
	}
	amount, err := payment.ParseAmount(shown)
	switch {
	case err == nil:
		return amount, nil
	case threeDecimals.MatchString(shown):
		return 0, newMistake("ambiguous_amount", quote(cell.Text))
	}
	return 0, newMistake("bad_amount", quote(cell.Text))
}

// isSameNumber reports whether shown is the stored number, rounded to some number of decimals.
// It is not when Excel has taken 12.10 for a day in October, and stores 46307.
func isSameNumber(shown, stored string) bool {
	digits, _ := strconv.ParseFloat(textutil.Keep(shown, textutil.IsDigit), 64)
	value, _ := strconv.ParseFloat(stored, 64)
	for decimals := range 16 {
		if math.Abs(value*math.Pow10(decimals)-digits) < 1 {
			return true
		}
	}
	return false
}

var methodsByName = map[string]payment.Method{
	"": "", "any": "", "all": "", "всички": "",
	"card": payment.Card, "карта": payment.Card, "скарта": payment.Card,
	"epay": payment.Epay, "epay.bg": payment.Epay, "ипей": payment.Epay,
	"easypay": payment.EasyPay, "изипей": payment.EasyPay,
}

// readMethod gives the empty method for a link that offers all three.
func readMethod(text string) (payment.Method, *mistake) {
	method, known := methodsByName[strings.ToLower(strings.Join(strings.Fields(text), ""))]
	if !known {
		return "", newMistake("bad_method", quote(text))
	}
	return method, nil
}
