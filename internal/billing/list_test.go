package billing

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

var (
	// A Wednesday in the month in which summer time begins.
	today   = time.Date(2027, 3, 10, 9, 0, 0, 0, payment.Sofia)
	options = Options{Defaults: request.Defaults{Currency: "EUR"}, BaseURL: "https://school.example.bg/epay"}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

// causes gives each problem's place and cause, and checks that both languages can say it.
func causes(t *testing.T, err error) string {
	t.Helper()
	problems, _ := errors.AsType[Problems](err)
	var found []string
	for _, p := range problems {
		letter, _, _ := strings.Cut(p.Column, " ")
		found = append(found, fmt.Sprint(letter, p.Row, " ", p.Cause))
		for _, l := range []i18n.Language{i18n.Bulgarian, i18n.English} {
			if p.Reason(l) == "" || strings.Contains(p.In(l), "%!") {
				t.Errorf("%s reads %q in %s", p.Cause, p.In(l), l)
			}
		}
	}
	return strings.Join(found, ", ")
}

// outcome describes a file's first request, or else its problems.
func outcome(t *testing.T, file string, describe func(payment.Request) string) string {
	t.Helper()
	list, err := Read([]byte(file), options, today)
	if err != nil {
		return causes(t, err)
	}
	return describe(list.Rows[0].Request)
}

func amountOf(r payment.Request) string   { return r.Amount.String() }
func deadlineOf(r payment.Request) string { return payment.FormatTime(r.ExpiresAt) }
func orderOf(r payment.Request) string    { return r.Order }

func TestARowBecomesALink(t *testing.T) {
	withPrefix := options
	withPrefix.Prefix = " 03- "
	list := must(Read([]byte("Хор\n НОМЕР ;Сума (€);Основание;Начин;Дете;;дете;Code\n0042;9,90;Март;;Яна;x;Иво;7\n43;5;;Easy Pay\n"), withPrefix, today))
	first, second := list.Rows[0].Request, list.Rows[1].Request
	equal(t, "the first", fmt.Sprintln(first.Order, first.Amount, first.Currency, first.Description, first.Offer, first.Source, deadlineOf(first)),
		"03-0042 9.90 EUR Март [card epay easypay] link 2027-04-09T10:00:00+03:00\n")
	equal(t, "its metadata", string(first.Metadata), `{"Code 2":"7","F":"x","Дете":"Яна","дете 2":"Иво"}`)
	equal(t, "the second", fmt.Sprintln(second.Method, second.Offer, len(second.Metadata)), "easypay [] 0\n")
}

func TestAmounts(t *testing.T) {
	for text, want := range map[string]string{
		"9": "9.00", "9,9": "9.90", "1\u00a0234,56\u00a0€": "1234.56", "€1,234.56": "1234.56", "EUR 1.234,56": "1234.56",
		"12 евро": "12.00", "12eur": "12.00", "1’234.50": "1234.50", ",50": "0.50", "+7": "7.00", "€ .50": "0.50",
		"":       "B2 no_amount",
		"12 лв.": "B2 other_currency", "лв.12": "B2 other_currency", "$12": "B2 other_currency", "12 BGN": "B2 other_currency",
		"1,234": "B2 ambiguous_amount", "1.234 €": "B2 ambiguous_amount",
		"0": "B2 amount_too_small", "0,01": "B2 amount_too_small", "-5": "B2 amount_too_small", "(5.00)": "B2 amount_too_small",
		"5-": "B2 bad_amount", "12.окт": "B2 bad_amount", "12.10.2027": "B2 bad_amount", "5%": "B2 bad_amount", "1,2345": "B2 bad_amount",
		"1E+3": "B2 bad_amount", "5 € 6": "B2 bad_amount", "много": "B2 bad_amount", "12 50": "B2 bad_amount", "99999999999": "B2 bad_amount",
	} {
		equal(t, text, outcome(t, "order;amount\n1;"+text, amountOf), want)
	}
}

func TestDeadlines(t *testing.T) {
	const march25 = "2027-03-25T23:59:59+02:00"
	for text, want := range map[string]string{
		"25.3.2027 г.": march25, "25.03.27": march25, "2027-03-25": march25, "25/03/2027": march25, "3/25/27": march25,
		"25-03-2027": march25, "25 март 2027 г.": march25, "25-Mar-27": march25, "March 25, 2027": march25,
		"2027-03-25 00:00:00": march25, "25.3.2027 г. 0:00": march25, "25. 3. 2027.": march25,
		"25.03.2027 18:30": "2027-03-25T18:30:00+02:00", "25.03.2027 10:00": "2027-03-25T10:00:00+02:00",
		"28.03.2027": "2027-03-28T23:59:59+03:00", "04/04/2027": "2027-04-04T23:59:59+03:00", "8.4.2027": "2027-04-08T23:59:59+03:00",
		"03/04/2027": "C2 ambiguous_date", "9.4.2027": "C2 too_late_for_code",
		"31.02.2027": "C2 bad_date", "30": "C2 bad_date", "46471": "C2 bad_date", "25 xyz 2027": "C2 bad_date",
	} {
		equal(t, text, outcome(t, "order;amount;срок\n1;5;"+text, deadlineOf), want)
	}
	equal(t, "a card", outcome(t, "order;amount;срок;method\n1;5;1.9.2027;card", deadlineOf), "2027-09-01T23:59:59+03:00")
	equal(t, "years ahead", outcome(t, "order;amount;срок;method\n1;5;1.9.2037;card", deadlineOf), "C2 too_late")
}

func TestEveryMistakeIsNamedWithItsRowAndColumn(t *testing.T) {
	for file, want := range map[string]string{
		"order;amount\na;5\n\na;x\n9,87654E+17;5\n#REF!;5\nОбщо:;20\n;20": "A4 repeated_order, B4 bad_amount, A5 rounded_order, A6 formula_error, A7 total_row, A8 no_order",
		"order;amount\n" + strings.Repeat("я", 129) + ";5":                "A2 order_too_long",
		"order;amount;note\n1;5;" + strings.Repeat("x", 5000):             "2 row_too_long",
		"order;amount;method\n1;5;budget":                                 "C2 bad_method",
		"order;amount;валута\n1;5;лв.\n2;5;eur\n3;5;злоти":                "C2 other_currency, C4 unknown_currency",
		"order;Сума, лв.\n1;5":                                            "B1 other_currency",
		"Номер;Абонат;Сума\n1;2;5":                                        "B1 repeated_column",
		"order,amount\n1,9,90\n2,9,":                                      "2 too_many_cells",
		"order,amount,description\n1,9,90,":                               "2 too_many_cells",
		"order;amount":                                                    "0 no_rows",
		"order;price\n1;5":                                                "0 no_header",
	} {
		equal(t, quote(file), outcome(t, file, orderOf), want)
	}
	_, err := Read([]byte("Номер;Сума\n1;\x1b[2Jx"), options, today)
	equal(t, "the message", err.Error(), `row 2, column B (Сума): "[2Jx" is not an amount. Write it with two decimals at most, such as 45.50.`)
}

func TestTypedCellsOfAWorkbook(t *testing.T) {
	withCell := func(place string, value any, format string) string {
		book := excelize.NewFile()
		must(0, book.SetSheetRow("Sheet1", "A1", &[]any{"order", "amount", "expires_at"}))
		must(0, book.SetSheetRow("Sheet1", "A2", &[]any{1, 5}))
		must(0, book.SetCellStyle("Sheet1", place, place, must(book.NewStyle(&excelize.Style{CustomNumFmt: &format}))))
		must(0, book.SetCellValue("Sheet1", place, value))
		return must(book.WriteToBuffer()).String()
	}
	price, october12 := 19.9, time.Date(2026, 10, 12, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		place, format string
		value         any
		describe      func(payment.Request) string
		want          string
	}{
		{"A2", "0000", 42, orderOf, "0042"},
		{"A2", "General", 123456789012345, orderOf, "123456789012345"},
		{"A2", "General", 1.23456789012345e18, orderOf, "A2 rounded_order"},
		{"B2", "General", price * 3, amountOf, "59.70"},
		{"B2", "#,##0", 1234.5, amountOf, "1234.50"},
		{"B2", "0.000", 12.5, amountOf, "12.50"},
		{"B2", `#,##0.00\ [$€-402]`, 1234.5, amountOf, "1234.50"},
		{"B2", `_-* #,##0.00\ "€"_-;\-* #,##0.00\ "€"_-;_-* "-"??\ "€"_-;_-@_-`, 45, amountOf, "45.00"},
		{"B2", `#,##0.00\ "лв."`, 45, amountOf, "B2 other_currency"},
		{"B2", "0.00;[Red]0.00", -45, amountOf, "B2 amount_too_small"},
		{"B2", "0.00", 100.0 / 3, amountOf, "B2 amount_not_rounded"},
		{"B2", "dd.mm", october12, amountOf, "B2 amount_is_date"},
		{"C2", "mm/dd/yyyy", time.Date(2027, 4, 3, 0, 0, 0, 0, time.UTC), deadlineOf, "2027-04-03T23:59:59+03:00"},
	} {
		equal(t, fmt.Sprint(c.value, " as ", c.format), outcome(t, withCell(c.place, c.value, c.format), c.describe), c.want)
	}
}

func FuzzList(f *testing.F) {
	f.Add([]byte("order;amount;срок;начин;x\n1;\"4,50 €\";25 март 27;card;y\n"))
	f.Fuzz(func(t *testing.T, file []byte) {
		list, err := Read(file, options, today)
		if err != nil && causes(t, err) == "" {
			t.Fatalf("refused without a cause: %v", err)
		}
		if err == nil && list.Summary().NewAmount < payment.MinAmount {
			t.Fatal("a list asks for no money")
		}
	})
}
