package report

import (
	"encoding/json"
	"reflect"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func encode(t *testing.T, r Report) string {
	t.Helper()
	text, err := json.Marshal(r)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestEmptyReportHasEmptyLists(t *testing.T) {
	got := encode(t, new(Builder).Report())
	if got != `{"totals":[],"days":[],"to_check":[]}` {
		t.Errorf("got %s", got)
	}
}

func TestSumsGoBySofiaDayMethodAndCurrency(t *testing.T) {
	lastSecond := time.Date(2027, 1, 4, 21, 59, 59, 0, time.UTC)
	var b Builder
	b.AddRefund(lastSecond.Add(time.Second), payment.Card, "EUR", 5)
	b.AddPayments(lastSecond, payment.Card, "EUR", 2, 4560)
	b.AddPayments(lastSecond.Add(-time.Hour), payment.Card, "EUR", 1, 2280)
	b.AddPayments(lastSecond, "", "USD", 1, 700)
	b.AddToCheck(ToCheck{Invoice: "7", Reason: PaidTwice})

	const want = `{"totals":[` +
		`{"currency":"EUR","count":3,"paid":"68.40","refunded":"0.05","net":"68.35"},` +
		`{"currency":"USD","count":1,"paid":"7.00","refunded":"0.00","net":"7.00"}],"days":[` +
		`{"date":"2027-01-04","method":null,"currency":"USD","count":1,"paid":"7.00","refunded":"0.00","net":"7.00"},` +
		`{"date":"2027-01-04","method":"card","currency":"EUR","count":3,"paid":"68.40","refunded":"0.00","net":"68.40"},` +
		`{"date":"2027-01-05","method":"card","currency":"EUR","count":0,"paid":"0.00","refunded":"0.05","net":"-0.05"}],` +
		`"to_check":[{"invoice":"7","reason":"paid_twice"}]}`
	got := encode(t, b.Report())
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}

	var decoded Report
	err := json.Unmarshal([]byte(got), &decoded)
	if err != nil || !reflect.DeepEqual(decoded, b.Report()) {
		t.Errorf("it is read back as %+v: %v", decoded, err)
	}
}
