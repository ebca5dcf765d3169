package request

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

var (
	testNow      = time.Date(2026, 12, 21, 12, 0, 0, 0, payment.Sofia)
	testDefaults = Defaults{Currency: "EUR", MIN: "1000000000"}
)

const (
	account = `"recipient":{"name":"Община Белово","iban":"BG80BNBG96611020345678","bic":"BNBGBGSD"}`
	budget  = `"method":"budget",` + account + `,"debtor":{"name":"Длъжник","egn":"7523169263"}`
)

func parse(t *testing.T, body string) payment.Request {
	t.Helper()
	r, err := ParsePayment([]byte(body), testDefaults, testNow)
	if err != nil {
		t.Fatalf("%s: %v", body, err)
	}
	return r
}

var amountSeeds = map[string]payment.Amount{
	`22.8`: 2280, `"22,80"`: 2280, `"22.8000"`: 2280, `22.800`: 2280, `"1 234,50"`: 123450, `"1\u00a0234,5"`: 123450, `22`: 2200,
	`"1,234.50"`: 123450, `"1.234,50"`: 123450, `2.28e1`: 2280, `" 0.02 "`: 2, `".5"`: 50, `"0.500"`: 50, `999999999.99`: payment.MaxAmount,
	`"1,234"`: 0, `"1.000"`: 0, `22.805`: 0, `0.01`: 0, `0`: 0, `-5`: 0, `"abc"`: 0, `"12 34"`: 0, `1e99`: 0, `1e999999999`: 0,
	`1000000000`: 0, `true`: 0, `"22.80 EUR"`: 0, `"NaN"`: 0, `"1,2,3"`: 0, `0.30000000000000004`: 30,
	`59.699999999999996`: 5970, `24.979999999999997`: 2498, `22.800001`: 2280, `22.8000011`: 0,
	`"59.699999999999996"`: 5970, `"59,699999999999996"`: 5970, `"0.30000000000000004"`: 30, `"22.805"`: 0,
	`"22.805000000000003"`: 0, `"22.8001"`: 0,
}

func TestAmountsAreExactOrRefused(t *testing.T) {
	for text, want := range amountSeeds {
		r, err := ParsePayment([]byte(`{"amount":`+text+`}`), testDefaults, testNow)
		if want == 0 && !slices.Equal(faults(err), []string{"amount"}) || want != 0 && (err != nil || r.Amount != want) {
			t.Errorf("%s: got %d, %v; want %d", text, r.Amount, err, want)
		}
	}
}

func TestOrdinaryVariationsGiveTheCleanRequest(t *testing.T) {
	const clean = `{"amount":"22.80","order":"1001","invoice":"42","method":"card","description":"Две книги"}`
	inCP1251, _ := charmap.Windows1251.NewEncoder().String(clean)
	inUTF16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	want := parse(t, clean)
	for _, body := range []string{
		"\uFEFF" + clean + "\r\n", inCP1251, inUTF16,
		`{"Amount":22.8,"order":1001,"invoice":42,"method":"CARD","currency":"eur","language":"BG","description":" Две\r\n\tкниги "}`,
		clean[:len(clean)-1] + `,"metadata":[],"hold":false,"discounts":[],"recipient":[],"statement":"","return_url":null,"expires_at":""}`,
	} {
		if got := parse(t, body); !reflect.DeepEqual(got, want) {
			t.Errorf("%q:\n got %+v\nwant %+v", body, got, want)
		}
	}
}

var expirySeeds = map[string]string{
	`"expires_at":"2026-12-22T10:00:00Z"`:          "2026-12-22T12:00:00+02:00",
	`"expires_at":"2026-12-22t10:00:00.123+01:00"`: "2026-12-22T11:00:00+02:00",
	`"expires_at":"2026-12-22T10:00:00+0000"`:      "2026-12-22T12:00:00+02:00",
	`"expires_at":"2026-12-22 10:00"`:              "2026-12-22T10:00:00+02:00",
	`"expires_at":"2026-12-22"`:                    "2026-12-22T23:59:59+02:00",
	`"expires_at":"2027-03-28"`:                    "2027-03-28T23:59:59+03:00",
	`"expires_at":"2027-10-31"`:                    "2027-10-31T23:59:59+02:00",
	`"expires_at":"1.7.2027 9:30:15"`:              "2027-07-01T09:30:15+03:00",
	`"expires_at":"22.12.2026 г."`:                 "2026-12-22T23:59:59+02:00",
	`"expires_in":900`:                             "2026-12-21T12:15:00+02:00",
	`"expires_in":"900"`:                           "2026-12-21T12:15:00+02:00",
	`"expires_in":"1d 12H"`:                        "2026-12-23T00:00:00+02:00",
	`"expires_in":"30d","method":"easypay"`:        "2027-01-20T12:00:00+02:00",
	`"method":"easypay"`:                           "2026-12-24T12:00:00+02:00",
	`"method":"epay"`:                              "2026-12-21T13:00:00+02:00",
}

func TestExpiryIsReadInEverySpelling(t *testing.T) {
	for fields, want := range expirySeeds {
		if got := payment.FormatTime(parse(t, `{"amount":5,`+fields+`}`).ExpiresAt); got != want {
			t.Errorf("%s: got %s, want %s", fields, got, want)
		}
	}
}

func faults(err error) (fields []string) {
	errs, _ := errors.AsType[payment.Errors](err)
	for _, e := range errs {
		fields = append(fields, e.Field)
	}
	slices.Sort(fields)
	return fields
}

var refusalSeeds = map[string]string{
	`{}`:                       "amount",
	`{"amount":5,"amount":6}`:  "amount",
	`{"amount":5,"colour":""}`: "colour",
	`{"amount":"x","method":"cash","currency":"GBP","language":"deutsch!","invoice":"A1"}`:               "amount currency invoice language method",
	`{"amount":5,"statement":"x","debtor":{"name":"x"}}`:                                                 "debtor statement",
	`{"amount":5,"method":"easypay","hold":true,"expires_in":"31d"}`:                                     "expires_in hold",
	`{"amount":5,"return_url":"/%2Felsewhere.example/я","cancel_url":"///elsewhere.example"}`:            "cancel_url return_url",
	`{"amount":5,"7523169263":1,"7523169263":2}`:                                                         "**********",
	`{"amount":5,"metadata":{"a":"` + strings.Repeat("x", 5000) + `","a":1}}`:                            "metadata",
	`{"amount":5,"expires_in":0}`:                                                                        "expires_in",
	`{"expires_at":"2020-01-01"}`:                                                                        "amount expires_at",
	`{"amount":5,"expires_at":"soon"}`:                                                                   "expires_at",
	`{"amount":5,"expires_at":"01/02/2027"}`:                                                             "expires_at",
	`{"amount":5,"expires_at":"2027-02-30"}`:                                                             "expires_at",
	`{"amount":5,"expires_in":"99999d2562047h"}`:                                                         "expires_in",
	`{"amount":5,"expires_at":"2027-01-01","expires_in":5}`:                                              "expires_in",
	`{"amount":5,"return_url":"//elsewhere.example","cancel_url":"javascript:alert(1)"}`:                 "cancel_url return_url",
	`{"amount":5,"return_url":"/\\elsewhere.example","cancel_url":"/a\r\nSet-Cookie: x"}`:                "cancel_url return_url",
	`{"amount":5,"order":"a\u0000b","metadata":[1]}`:                                                     "metadata order",
	`{"amount":5,"order":"` + strings.Repeat("я", 129) + `"}`:                                            "order",
	`{"amount":5,"metadata":{"k":"` + strings.Repeat("x", 4089) + `"}}`:                                  "metadata",
	`{"amount":5,"discounts":[{"bins":["411111"],"amount":5},{"bins":["41","411111"],"amount":4}]}`:      "discounts[0].amount discounts[1].bins[0] discounts[1].bins[1]",
	`{"amount":5,"method":"transfer","currency":"USD","recipient":{"iban":"x"}}`:                         "currency recipient.iban",
	`{"amount":5,"method":"deposit"}`:                                                                    "recipient statement",
	`{"amount":5,"method":"deposit",` + account + `,"statement":"№ 5","payment_type":"12"}`:              "payment_type statement",
	`{"amount":5,` + budget + `,"statement":"税"}`:                                                        "statement",
	`{"amount":5,` + budget + `,"statement":"x","document":{"kind":2,"number":"1"}}`:                     "document.date document.period_end document.period_start",
	`{"amount":5,` + budget + `,"statement":"x","document":{"kind":7}}`:                                  "document.kind",
	`{"amount":5,` + budget + `,"statement":"x","lines":[{"amount":2},{"amount":2}]}`:                    "amount",
	`{` + budget + `,"lines":[{"amount":2},{"statement":"x"}]}`:                                          "lines[0].statement lines[1].amount",
	`{"amount":5,` + strings.Replace(budget, `"egn"`, `"lnc":7111042925,"egn"`, 1) + `,"statement":1}`:   "debtor",
	`{"amount":5,` + strings.NewReplacer("263", "264", "678", "679").Replace(budget) + `,"statement":1}`: "debtor.egn recipient.iban",
}

func TestEveryFaultIsNamed(t *testing.T) {
	for body, want := range refusalSeeds {
		_, err := ParsePayment([]byte(body), testDefaults, testNow)
		if got := strings.Join(faults(err), " "); got != want {
			t.Errorf("%.150s:\n got %q (%v)\nwant %q", body, got, err, want)
		}
		if err != nil && strings.Contains(err.Error(), "75231692") {
			t.Errorf("the error repeats a personal number: %v", err)
		}
	}
}

func TestRequestsThatAreNoObjectAreRefusedWhole(t *testing.T) {
	for body, want := range map[string]string{
		``: "not valid JSON", `{"amount":5} x`: "not valid JSON", `[1]`: "must be a JSON object", `null`: "must be a JSON object",
		"{\"amount\":5,\"order\":\"caf\xe9\"}":                          "not valid UTF-8",
		"{\"amount\":5,\"order\":\"книг\xd0\"}":                         "not valid UTF-8",
		`{"metadata":` + strings.Repeat("[", 40) + `}`:                  "nested more than 32",
		`{"description":"` + strings.Repeat("x", MaxRequestSize) + `"}`: "larger than 64 KiB",
	} {
		if _, err := ParsePayment([]byte(body), testDefaults, testNow); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", body, err, want)
		}
	}
}

func TestDescriptionIsMendedNotRefused(t *testing.T) {
	if got := parse(t, `{"amount":5,"description":"`+strings.Repeat("я", 150)+`"}`).Description; got != strings.Repeat("я", 100) {
		t.Errorf("got %q", got)
	}
	if got := parse(t, `{"amount":5,"method":"easypay","description":"Чаи\u0306 🍵 €"}`).Description; got != "Чай ? €" {
		t.Errorf("got %q", got)
	}
}

func TestMetadataKeepsItsNumbersAndIsMeasuredWithoutEscapes(t *testing.T) {
	metadata := `{"id":12345678901234567890,"note":"` + strings.Repeat(`\u044f`, 2000) + `"}`
	if got := parse(t, `{"amount":5,"metadata": `+metadata+`}`).Metadata; string(got) != metadata {
		t.Errorf("got %.60s", got)
	}
}

func TestLinesGiveTheAmountAndShareWhatTheyLeaveOut(t *testing.T) {
	r := parse(t, `{`+strings.Replace(budget, "BG80BNBG9661", "bg80 bnbg 9661 ", 1)+`,"statement":"Данък","lines":[{"amount":"1,50"},{"amount":2,"statement":"Такса"}]}`)
	want := []payment.Line{{Amount: 150, Purpose: payment.Purpose{Statement: "Данък"}}, {Amount: 200, Purpose: payment.Purpose{Statement: "Такса"}}}
	if r.Amount != 350 || !reflect.DeepEqual(r.Lines, want) || r.Recipient.IBAN != "BG80BNBG96611020345678" {
		t.Errorf("got %+v", r)
	}
	if shown, _ := json.Marshal(payment.Payment{Request: r}); strings.Contains(string(shown), "7523169263") {
		t.Errorf("the payment's JSON holds the EGN: %s", shown)
	}
}

var identifierChecks = map[string]func(string) bool{"EGN": validEGN, "LNC": validLNC, "BULSTAT": validBULSTAT, "IBAN": validIBAN}

func TestCheckDigits(t *testing.T) {
	for line, want := range map[string]bool{
		"EGN 0041010002": true, "EGN 0041010003": false, "EGN 0013010007": false, // 1 January 2000; a 13th month
		"LNC 1000000001": true, "LNC 1000000002": false,
		"BULSTAT 100000001": true, "BULSTAT 000000040": false, "BULSTAT 000000047": true, // the second weights
		"BULSTAT 1000000010002": true, "BULSTAT 1000000010003": false, "IBAN DE89370400440532013000": false,
	} {
		kind, value, _ := strings.Cut(line, " ")
		if identifierChecks[kind](value) != want {
			t.Errorf("%s: want %v", line, want)
		}
	}
}

func TestPublishedIdentifiers(t *testing.T) {
	path := os.Getenv("EPAY_VECTORS")
	if path == "" {
		t.Skip("EPAY_VECTORS names no file of published examples")
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var vectors struct {
		Identifiers []struct {
			Type, Value string
			Valid       bool `json:"check_digits_valid"`
		}
	}
	if err := json.Unmarshal(data, &vectors); err != nil || len(vectors.Identifiers) == 0 {
		t.Fatalf("no identifiers: %v", err)
	}
	for _, v := range vectors.Identifiers {
		if identifierChecks[v.Type](v.Value) != v.Valid {
			t.Errorf("%s %s: want %v", v.Type, v.Value, v.Valid)
		}
	}
}

func FuzzRequest(f *testing.F) {
	for body := range refusalSeeds {
		f.Add([]byte(body))
	}
	for fields := range expirySeeds {
		f.Add([]byte(`{"amount":5,"hold":null,"metadata":{"a":[1]},` + fields + `}`))
	}
	f.Add([]byte(`{` + budget + `,"lines":[{"amount":2,"statement":"x","document":{"kind":3,"number":"1","date":"1.1.2026"}}]}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		r, err := ParsePayment(body, testDefaults, testNow)
		if err != nil {
			if len(faults(err)) == 0 {
				t.Fatalf("an error that names nothing: %v", err)
			}
			return
		}
		shown, err := json.Marshal(payment.Payment{Request: r})
		if err != nil || !json.Valid(shown) || r.Amount < payment.MinAmount || r.Amount > payment.MaxAmount || r.ExpiresAt.After(testNow) == r.Overdue ||
			strings.ContainsAny(r.Description+r.Statement+r.ReturnURL+r.Invoice, "\r\n\x00") || !r.Equal(r.Terms) {
			t.Fatalf("accepted %+v (%v)", r, err)
		}
	})
}

func FuzzAmount(f *testing.F) {
	for text := range amountSeeds {
		f.Add(strings.Trim(text, `"`))
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = payment.ParseNumber(text)
		a, err := payment.ParseAmount(text)
		if err != nil || a == 0 {
			return
		}
		// Nothing but zeros may be gained or lost on the way, except a float's noise after the fifth decimal.
		if noisy := regexp.MustCompile(`^\s*(\d+)[.,](\d{6,})\s*$`).FindStringSubmatch(text); noisy != nil {
			exact, _ := strconv.ParseFloat(noisy[1]+"."+noisy[2], 64)
			if math.Abs(exact*100-float64(a)) > 0.001 {
				t.Fatalf("%q read as %s", text, a)
			}
		} else if !regexp.MustCompile(`[.,]\d{6}`).MatchString(text) && strings.Trim(textutil.Keep(text, textutil.IsDigit), "0") != strings.Trim(fmt.Sprint(int64(a)), "0") {
			t.Fatalf("%q read as %s", text, a)
		}
		if again, err := payment.ParseAmount(a.String()); err != nil || again != a || a > payment.MaxAmount {
			t.Fatalf("%q read as %s, then as %s (%v)", text, a, again, err)
		}
	})
}

func FuzzDate(f *testing.F) {
	for fields := range expirySeeds {
		_, text, _ := strings.Cut(fields, ":")
		f.Add(strings.Trim(text, `"`))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := parseDuration(text); err == nil && d < 0 {
			t.Fatalf("%q read as %s", text, d)
		}
		start, end, err := ParseSpan(text)
		if err != nil {
			return
		}
		again, _, err := ParseSpan(start.UTC().Format(time.RFC3339Nano))
		if end.Before(start) || end.Sub(start) > 25*time.Hour || err == nil && !again.Equal(start) {
			t.Fatalf("%q read as %s to %s, then as %s", text, start, end, again)
		}
	})
}
