package sandbox

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
)

const (
	// The example request in ePay's merchant package.
	example = "MIN=1000000000\nINVOICE=123456\nAMOUNT=22.80\nCURRENCY=BGN\nEXP_TIME=01.08.2020\nDESCR=Test\nENCODING=CP1251"

	links = "&URL_OK=https://shop.example/ok&URL_CANCEL=https://shop.example/cancel"

	paidByCard = `:STATUS=PAID:PAY_TIME=2020072512\d{4}:STAN=\d{6}:BCODE=[0-9A-Z]{6}`
)

func (f *fixture) checkout(packet string) reply {
	f.t.Helper()
	return f.do(http.MethodPost, "/", "PAGE=paylogin&"+signed(packet).Encode()+links)
}

func TestPacketSignedByAnotherImplementationIsAccepted(t *testing.T) {
	f := newFixture(t)
	// Made with Python's base64 and hmac modules.
	const (
		encoded  = "TUlOPTEwMDAwMDAwMDAKSU5WT0lDRT0xMjM0NTYKQU1PVU5UPTIyLjgwCkVYUF9USU1FPTAxLjA4LjIwMjAKREVTQ1I9VGVzdAo="
		checksum = "ab57f191b1a45b13d95701f1118d541035ec5180"
	)
	for _, sum := range []string{checksum, strings.ToUpper(checksum)} {
		form := url.Values{"PAGE": {"paylogin"}, "ENCODED": {encoded}, "CHECKSUM": {sum}}
		f.do(http.MethodPost, "/", form.Encode()).want(t, http.StatusOK, "22.80", "123456", "01.08.2020 23:59:59")
	}
}

func TestEachOutcomeRedirectsAndNotifies(t *testing.T) {
	for _, tc := range []struct{ action, location, line string }{
		{"pay", "https://shop.example/ok", paidByCard},
		{"deny", "https://shop.example/cancel", ":STATUS=DENIED"},
		{"expire", "https://shop.example/cancel", ":STATUS=EXPIRED"},
	} {
		t.Run(tc.action, func(t *testing.T) {
			f := newFixture(t)
			got := f.press(f.checkout(example), tc.action, "").want(t, http.StatusSeeOther)
			if got.header.Get("Location") != tc.location {
				t.Errorf("sent to %s, want %s", got.header.Get("Location"), tc.location)
			}
			f.expect("INVOICE=123456" + tc.line)
		})
	}
}

func TestInvoiceIsEnteredOnlyWhenDecidedAndOnlyOnce(t *testing.T) {
	f := newFixture(t)
	f.checkout(example).want(t, http.StatusOK, `id="back" href="https://shop.example/cancel"`)
	page := f.checkout(example)
	if f.entries() != 0 {
		t.Fatal("opening the page recorded the invoice")
	}
	f.press(page, "pay", "").want(t, http.StatusSeeOther)
	f.press(page, "pay", "").want(t, http.StatusSeeOther)
	f.press(page, "deny", "").want(t, http.StatusConflict, "only once")
	f.checkout(example).want(t, http.StatusConflict, "only once")
	f.checkout(edit(example, "INVOICE=00123456")).want(t, http.StatusConflict, "only once")
}

func TestDiscountIsNotifiedWithItsAmountAndBIN(t *testing.T) {
	f := newFixture(t)
	page := f.checkout(edit(example, "+DISCOUNT=411111,522222:20", "+DISCOUNT=43333333:21.5"))
	page.want(t, http.StatusOK, `value="411111"`, `value="43333333"`, "21.50")
	f.press(page, "pay", "999999").want(t, http.StatusBadRequest, "BIN")
	f.press(page, "pay", "522222").want(t, http.StatusSeeOther)
	f.expect("INVOICE=123456" + paidByCard + `:AMOUNT=20\.00:BIN=522222`)
}

func TestEverySpellingInThePackageIsAccepted(t *testing.T) {
	f := newFixture(t)
	for shown, changes := range map[string][]string{
		"22.00 BGN":              {"AMOUNT=22"},
		"22.80 EUR":              {"AMOUNT=22.8", "CURRENCY=EUR"},
		"22.80<":                 {"-CURRENCY", "-DESCR", "-ENCODING"},
		"01.08.2020 23:15:00":    {"EXP_TIME=01.08.2020 23:15"},
		"01.08.2020 23:15:30":    {"EXP_TIME=01.08.2020 23:15:30"},
		"123456":                 {"-MIN", "EMAIL=a@merch.bg"},
		"Тест":                   {"DESCR=\xd2\xe5\xf1\xf2"},
		strings.Repeat("я", 100): {"DESCR=" + strings.Repeat("я", 100), "ENCODING=utf-8"},
		"15.08.2020":             {"HOLD=1", "HOLD_START_DATE=15.08.2020"},
	} {
		f.checkout(edit(example, changes...)).want(t, http.StatusOK, shown)
	}
}

func TestFaultInAPacketIsNamed(t *testing.T) {
	f := newFixture(t)
	for _, tc := range []struct {
		fault   string
		changes []string
	}{
		{"MIN or EMAIL is required", []string{"-MIN"}},
		{"MIN is not this merchant's", []string{"MIN=1000000001"}},
		{"EMAIL is not this merchant's", []string{"-MIN", "EMAIL=b@merch.bg"}},
		{"INVOICE is required", []string{"-INVOICE"}},
		{"INVOICE must be digits", []string{"INVOICE=A1"}},
		{"AMOUNT is repeated", []string{"+AMOUNT=0.02"}},
		{"AMOUNT must be an amount", []string{"AMOUNT=0.01"}},
		{"AMOUNT must be an amount", []string{"AMOUNT=22,80"}},
		{"AMOUNT must be an amount", []string{"AMOUNT=22.805"}},
		{"CURRENCY must be", []string{"CURRENCY=GBP"}},
		{"EXP_TIME is required", []string{"-EXP_TIME"}},
		{"EXP_TIME must be written", []string{"EXP_TIME=2020-08-01"}},
		{"EXP_TIME must be written", []string{"EXP_TIME=01.08.2020 3:15"}},
		{"EXP_TIME has passed", []string{"EXP_TIME=25.07.2020 11:59"}},
		{"DESCR is over 100 characters", []string{"DESCR=" + strings.Repeat("a", 101)}},
		{"DESCR is in UTF-8", []string{"DESCR=Тест"}},
		{"DESCR is not valid UTF-8", []string{"DESCR=\xd2\xe5", "ENCODING=utf-8"}},
		{"DESCR holds a control character", []string{"DESCR=a\rb"}},
		{"ENCODING must be", []string{"ENCODING=latin1"}},
		{"line 8 of ENCODED", []string{"+text"}},
		{"DISCOUNT must be written", []string{"DISCOUNT=4111:20"}},
		{"below AMOUNT", []string{"DISCOUNT=411111:22.80"}},
		{"names a BIN twice", []string{"DISCOUNT=411111,411111:20"}},
		{"HOLD must be 1", []string{"HOLD=true"}},
		{"HOLD_START_DATE needs HOLD=1", []string{"HOLD_START_DATE=15.08.2020"}},
		{"HOLD_START_DATE must be a date", []string{"HOLD=1", "HOLD_START_DATE=31.02.2021"}},
	} {
		f.checkout(edit(example, tc.changes...)).want(t, http.StatusBadRequest, tc.fault)
	}
}

func TestFaultInAFormIsNamed(t *testing.T) {
	f := newFixture(t)
	packet := signed(example).Encode()
	const deposit = "PAGE=paylogin&BIC=BNBGBGSD&TOTAL=5&MERCHANT=Shop"
	for fault, body := range map[string]string{
		"PAGE is required":             packet,
		"PAGE must be":                 "PAGE=login&" + packet,
		"URL_OK must be an absolute":   "PAGE=paylogin&URL_OK=/ok&" + packet,
		"CHECKSUM does not match":      "PAGE=paylogin&ENCODED=QT0x&CHECKSUM=" + strings.Repeat("0", 40),
		"was a + left unescaped":       "PAGE=paylogin&ENCODED=QT+x&CHECKSUM=00",
		"padded base64":                "PAGE=paylogin&ENCODED=QT0&CHECKSUM=00",
		"TOTAL is required":            "PAGE=paylogin&MIN=1000000000",
		"IBAN has a wrong":             deposit + "&STATEMENT=x&IBAN=BG81BNBG96611020345678",
		"STATEMENT is in UTF-8":        deposit + "&STATEMENT=Тест&IBAN=BG80BNBG96611020345678",
		"STATEMENT may hold only":      deposit + "&STATEMENT=a/b&IBAN=BG80BNBG96611020345678",
		"PSTATEMENT must be six digit": deposit + "&STATEMENT=x&IBAN=BG80BNBG96611020345678&PSTATEMENT=11",
	} {
		f.do(http.MethodPost, "/", body).want(t, http.StatusBadRequest, fault)
	}
	f.do(http.MethodPost, "/", strings.Repeat("a", maxRequestSize+1)).want(t, http.StatusRequestEntityTooLarge)
	if f.entries() != 0 {
		t.Error("a refused form was recorded")
	}
}

func TestUnsignedFormsAreShownDecodedAndNeverNotified(t *testing.T) {
	f := newFixture(t)
	for _, body := range []string{
		"MIN=1000000000&INVOICE=7&TOTAL=22.8&DESCR=%D0%A2%D0%B5%D1%81%D1%82&ENCODING=utf-8",
		"MIN=1000000000&AMOUNT=22.8&DESCR=%D2%E5%F1%F2&ENCODING=CP1251&HOLD=1",
		"MERCHANT=Shop&IBAN=BG80BNBG96611020345678&BIC=BNBGBGSD&TOTAL=22.80&STATEMENT=%D2%E5%F1%F2&PSTATEMENT=110000",
	} {
		page := f.do(http.MethodPost, "/", "PAGE=paylogin&"+body+links).want(t, http.StatusOK, "Тест", "22.80")
		if to := f.press(page, "pay", "").header.Get("Location"); to != "https://shop.example/ok" {
			t.Errorf("sent to %q", to)
		}
	}
	if f.entries() != 0 {
		t.Error("an unsigned form left something to notify")
	}
}

func TestPagesAreMarkedUncachedAndInTheLanguageAskedFor(t *testing.T) {
	f := newFixture(t)
	packet := signed(example).Encode()
	for _, tc := range []struct{ method, path, body, want string }{
		{http.MethodPost, "/", "PAGE=paylogin&" + packet, "Симулация: Плащане<"},
		{http.MethodPost, "/en/", "PAGE=paylogin&" + packet, "Simulation: Payment<"},
		{http.MethodPost, "/", "PAGE=credit_paydirect&LANG=en&" + packet, "Simulation: Card payment"},
		{http.MethodGet, "/desk?lang=en", "", "Simulation: Cash desk"},
		{http.MethodGet, "/", "", "Симулация: Тестова"},
	} {
		page := f.do(tc.method, tc.path, tc.body).want(t, http.StatusOK, tc.want)
		if page.header.Get("Cache-Control") != "no-store" || strings.Contains(page.body, "<script") {
			t.Errorf("%s is cacheable or has a script", tc.path)
		}
	}
}
