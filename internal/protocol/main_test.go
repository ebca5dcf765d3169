package protocol

import (
	"encoding/base64"
	"flag"
	"os"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	os.Exit(m.Run())
}

var testNow = time.Date(2026, 12, 21, 12, 0, 0, 0, payment.Sofia)

type plainSealer struct{}

func (plainSealer) Seal(text []byte) Envelope {
	return Envelope{base64.StdEncoding.EncodeToString(text), "checksum"}
}

func newPayment(body string) (*payment.Payment, error) {
	r, err := request.ParsePayment([]byte(body), request.Defaults{Currency: "EUR", MIN: "1000000000"}, testNow)
	r.Invoice, r.BaseURL = "123456", "https://shop.example.bg/epay"
	return &payment.Payment{Request: r, Token: "T", Merchant: payment.Merchant{MIN: "1000000000"}}, err
}

func mustPayment(t *testing.T, body string) *payment.Payment {
	t.Helper()
	p, err := newPayment(body)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

const (
	account = `"recipient":{"name":"Община Белово","iban":"BG80BNBG96611020345678","bic":"BNBGBGSD"}`
	budget  = `"method":"budget",` + account + `,"debtor":{"name":"Длъжник","egn":"7523169263"}`
)
