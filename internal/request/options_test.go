package request

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func TestLocalesGiveBulgarianOrEnglish(t *testing.T) {
	for locale, want := range map[string]string{
		"bg_BG": "bg", "BG-bg": "bg", "bg_BG.UTF-8": "bg", "en-gb": "en", "de": "en", "zh-Hant-TW": "en", "": "bg",
	} {
		if got := parse(t, `{"amount":5,"language":"`+locale+`"}`).Language; got != want {
			t.Errorf("%q: got %q, want %q", locale, got, want)
		}
	}
}

func TestAHeaderInEncodedWordsIsDecoded(t *testing.T) {
	const text = `{"description":"Две книги"}`
	word := func(s string) string { return "=?utf-8?b?" + base64.StdEncoding.EncodeToString([]byte(s)) + "?=" }
	for header, want := range map[string]string{
		word(text): text, word(text[:20]) + " " + word(text[20:]): text, text: text,
		`=?UTF-8?Q?=7B=22a=22=3A=22=D1=8F_=22=7D?=`: `{"a":"я "}`, `=?windows-1251?q?=FF?=`: "я",
		`{"order":"=?utf-8?q?x?="}`: `{"order":"=?utf-8?q?x?="}`,
	} {
		if got := string(DecodeHeader(header)); got != want {
			t.Errorf("%s: got %s, want %s", header, got, want)
		}
	}
}

func TestRespondAndReturnParamsAndSiteDefaults(t *testing.T) {
	r, err := ParsePayment([]byte(`{"respond":"JSON","return_params":"false"}`),
		Defaults{Language: "en", ReturnURL: "/ok"}, testNow)
	if got := fmt.Sprint(faults(err), r.RespondJSON, r.BareURLs, " ", r.Language,
		r.ReturnURL); got != "[amount] true true en/ok" {
		t.Error(got)
	}
}

func TestOffers(t *testing.T) {
	r := parse(t, `{"amount":5,"order":"A","offer":["Card","easypay","card"]}`)
	if r.Method != "" || !slices.Equal(r.Offer, []payment.Method{payment.Card, payment.EasyPay}) || r.ExpiresAt.Sub(testNow) != 72*time.Hour {
		t.Errorf("got %+v", r)
	}
	for fields, want := range map[string]string{
		`"offer":["card","epay"]`:                                   "order",
		`"order":1,"offer":["card"]`:                                "offer",
		`"order":1,"offer":["card","easypay"],"hold":true`:          "hold",
		`"order":1,"offer":["card","epay"],"hold":true`:             "",
		`"order":1,"offer":"card"`:                                  "offer",
		`"order":1,"offer":["card","budget"]`:                       "offer[1]",
		`"order":1,"offer":["card","epay"],"method":"card"`:         "offer",
		`"order":1,"offer":["card","epay"],"statement":"x"`:         "statement",
		`"order":1,"offer":["card","easypay"],"expires_in":"31d"`:   "expires_in",
		`"order":1,"return_params":"no thanks","respond":"by post"`: "respond return_params",
	} {
		_, err := ParsePayment([]byte(`{"amount":5,`+fields+`}`), testDefaults, testNow)
		if got := strings.Join(faults(err), " "); got != want {
			t.Errorf("%s: got %q, want %q", fields, got, want)
		}
	}
}
