package protocol

import (
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"pgregory.net/rapid"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// The expected fields are those of ePay's merchant package.
func TestFormsOnTheWire(t *testing.T) {
	const urls = " URL_OK=https://shop.example.bg/epay/return/T URL_CANCEL=https://shop.example.bg/epay/cancel/T"
	const head = "MIN=1000000000|INVOICE=123456|AMOUNT=22.80|CURRENCY=EUR|EXP_TIME=21.12.2026 13:00:00|"
	for _, c := range []struct{ request, want string }{
		{`"description":"Две книги"`, "/ utf-8 PAGE=paylogin ENCODED=" + head + "DESCR=Две книги|ENCODING=utf-8| CHECKSUM=checksum"},
		{`"language":"en"`, "/en/ utf-8 PAGE=paylogin ENCODED=" + head + "ENCODING=utf-8| CHECKSUM=checksum"},
		{`"method":"card"`, "/ utf-8 PAGE=credit_paydirect LANG=bg ENCODED=" + head + "ENCODING=utf-8| CHECKSUM=checksum"},
		{`"method":"card","language":"en","discounts":[{"bins":["411111","522222"],"amount":20},{"bins":[433333],"amount":"21,5"}]`,
			"/ utf-8 PAGE=credit_paydirect LANG=en ENCODED=" + head + "ENCODING=utf-8|DISCOUNT=411111,522222:20.00|DISCOUNT=433333:21.50| CHECKSUM=checksum"},
		{`"hold":true`, "/ utf-8 PAGE=paylogin ENCODED=" + head + "ENCODING=utf-8|HOLD=1| CHECKSUM=checksum"},
		{`"hold":{"start_date":"2027-01-15"}`, "/ utf-8 PAGE=paylogin ENCODED=" + head + "ENCODING=utf-8|HOLD=1|HOLD_START_DATE=15.01.2027| CHECKSUM=checksum"},
		{`"method":"transfer","description":"Дарение"`, "/ utf-8 PAGE=paylogin MIN=1000000000 INVOICE=123456 TOTAL=22.80 DESCR=Дарение ENCODING=utf-8"},
		{`"method":"transfer","language":"en","recipient":{"min":2000000000},"hold":true`,
			"/en/ utf-8 PAGE=paylogin MIN=2000000000 INVOICE=123456 TOTAL=22.80 ENCODING=utf-8 HOLD=1"},
		{`"method":"deposit",` + account + `,"statement":"Наем","payment_type":442100`,
			"/ windows-1251 PAGE=paylogin MERCHANT=Община Белово IBAN=BG80BNBG96611020345678 BIC=BNBGBGSD TOTAL=22.80 STATEMENT=Наем PSTATEMENT=442100"},
	} {
		form := (&Gateway{Sealer: plainSealer{}}).Form(mustPayment(t, `{"amount":22.8,`+c.request+`}`), "")
		got := form.Action + " " + form.Charset
		for _, f := range form.Fields {
			if f.Name == "ENCODED" {
				text, _ := base64.StdEncoding.DecodeString(f.Value)
				f.Value = strings.ReplaceAll(string(text), "\n", "|")
			}
			got += " " + f.Name + "=" + f.Value
		}
		if got != c.want+urls {
			t.Errorf("%s:\n got %s\nwant %s", c.request, got, c.want+urls)
		}
	}
}

func TestCodeRequestsOnTheWire(t *testing.T) {
	const head = "MIN=1000000000|INVOICE=123456|"
	const terms = "=22.80|CURRENCY=EUR|EXP_TIME=24.12.2026 12:00:00|"
	const parties = "MERCHANT=Община Белово|IBAN=BG80BNBG96611020345678|BIC=BNBGBGSD|OBLIG_PERSON=Длъжник|"
	for request, want := range map[string]string{
		`"method":"easypay","description":"Чай 🍵"`: head + "AMOUNT" + terms + "DESCR=Чай ?|",
		budget + `,"statement":"Такса"`:            head + "AMOUNT" + terms + parties + "EGN=7523169263|STATEMENT=Такса|DOC_NO=9|",
		strings.Replace(budget, `"egn":"7523169263"`, `"bulstat":"175074752"`, 1) + `,"statement":"Акт","payment_type":"110000",
			"document":{"kind":2,"number":"77","date":"2026-03-01","period_start":"1.1.2025","period_end":"2025-12-31"}`: head + "AMOUNT" + terms + parties +
			"BULSTAT=175074752|PSTATEMENT=110000|STATEMENT=Акт|DOC_NO=277|DOC_DATE=01.03.2026|DATE_BEGIN=01.01.2025|DATE_END=31.12.2025|",
		strings.Replace(budget, `"egn":"7523169263"`, `"lnc":"7111042925"`, 1) + `,"lines":[{"amount":20,"statement":"Данък","payment_type":"442100"},
			{"amount":2.8,"statement":"Глоба","document":{"kind":3,"number":"5","date":"2026-05-04"}}]`: head + "TOTAL" + terms + parties +
			"LNC=7111042925|SUM1=20.00|PSTATEMENT1=442100|STATEMENT1=Данък|DOC_NO1=9|SUM2=2.80|STATEMENT2=Глоба|DOC_NO2=35|DOC_DATE2=04.05.2026|",
	} {
		want, _ = charmap.Windows1251.NewEncoder().String(strings.ReplaceAll(want, "|", "\n"))
		if got := string(codePacket(mustPayment(t, `{"amount":22.8,`+request+`}`))); got != want {
			t.Errorf("%s:\n got %q\nwant %q", request, got, want)
		}
	}
}

func TestMerchantNamedByEmail(t *testing.T) {
	p := mustPayment(t, `{"amount":5}`)
	p.Merchant = payment.Merchant{Email: "shop@example.bg"}
	if got := string(checkoutPacket(p)); !strings.HasPrefix(got, "EMAIL=shop@example.bg\nINVOICE=123456\n") {
		t.Errorf("got %q", got)
	}
}

func keys(packet []byte) (names []string) {
	for _, line := range strings.FieldsFunc(string(packet), func(r rune) bool { return r < ' ' || r == 0x85 || r == 0x2028 }) {
		name, _, _ := strings.Cut(line, "=")
		names = append(names, name)
	}
	return names
}

func TestNoTextChangesTheKeysOfASignedPacket(t *testing.T) {
	pieces := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{
		"\n", "\r", "\r\n", "\x00", "\u2028", "\u0085", "\v", "=", ":", "AMOUNT=0.02", "INVOICE=1:STATUS=PAID", "{env.HOME}",
	}))
	text := rapid.Map(rapid.SliceOfN(pieces, 0, 5), func(parts []string) string { return "x" + strings.Join(parts, "") })
	build := func(next func() string) [][]byte {
		description, _ := json.Marshal(next())
		web, err := newPayment(`{"amount":5,"description":` + string(description) + `}`)
		if err != nil {
			t.Fatal(err)
		}
		// These skip validation, to show that the packet's own guard holds alone.
		code := mustPayment(t, `{"amount":5,`+budget+`,"statement":"x","document":{"kind":9}}`)
		code.Description, code.Statement, code.Recipient.Name, code.Debtor.Name, code.Document.Number = next(), next(), next(), next(), next()
		return [][]byte{checkoutPacket(web), codePacket(code)}
	}
	plain := build(func() string { return "x" })
	rapid.Check(t, func(t *rapid.T) {
		for i, packet := range build(func() string { return text.Draw(t, "text") }) {
			if got, want := keys(packet), keys(plain[i]); !slices.Equal(got, want) {
				t.Fatalf("got keys %q, want %q", got, want)
			}
			if reports, err := ParseNotification(packet, testNow); err == nil {
				t.Fatalf("a request passed as a notification: %+v", reports)
			}
		}
	})
}
