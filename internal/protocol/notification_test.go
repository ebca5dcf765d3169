package protocol

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

const paidAt = " 2026-12-21T10:15:00+02:00 "

var notificationSeeds = map[string]string{
	"INVOICE=1:STATUS=PAID:PAY_TIME=20261221101500:STAN=004338:BCODE=A1B2C3\n":            "1 paid" + paidAt + "004338 A1B2C3",
	"\r\n  invoice=01:status=paid:pay_time=202612211015\r\n\r\n":                          "01 paid" + strings.TrimRight(paidAt, " "),
	"STAN=000000:STATUS=PAID:NEW=x:INVOICE=1:PAY_TIME=20261221101500":                     "1 paid" + paidAt + "000000",
	"INVOICE=1:STATUS=PAID:PAY_TIME=20261221101500:STAN=1:BCODE=2:AMOUNT=20.5:BIN=411111": "1 paid" + paidAt + "1 2 20.50 411111",
	"INVOICE=1:STATUS=PAID:PAY_TIME=yesterday 10:15:STAN=7":                               "1 paid 2026-12-21T12:00:00+02:00 7",
	"INVOICE=1:STATUS=DENIED\nINVOICE=2:STATUS=REFUNDED\nINVOICE=3:STATUS=EXPIRED":        "1 denied; 2; 3 expired",
	"INVOICE=9876543210987654321:STATUS=PAID:PAY_TIME=20261221101500:AMOUNT=7.05:BIN=987": "9876543210987654321 paid" + paidAt + "7.05 987",
	"INVOICE=1:STATUS=DENIED:STATUS=PAID":                                                 "1",
	"INVOICE=1:STATUS=PAID\nAMOUNT=5":                                                     "line 2 is not a notification",
	"INVOICE=1\n":                                                                         "line 1 is not a notification",
	"DESCR=x:INVOICE=1:STATUS=PAID":                                                       "line 1 is not a notification",
	"INVOICE=1a:STATUS=PAID":                                                              "line 1 is not a notification",
	"\n":                                                                                  "the packet is empty",
	"INVOICE=1:STATUS=PAID:X=" + strings.Repeat("x", MaxLineLength):                       "line 1 is longer than 4096 bytes",
}

func TestNotificationsAreReadOrRefusedWhole(t *testing.T) {
	for text, want := range notificationSeeds {
		reports, err := ParseNotification([]byte(text), testNow)
		var got []string
		for _, r := range reports {
			got = append(got, textutil.OneLine(fmt.Sprintln(r.Invoice, r.Status, payment.FormatTime(r.PaidAt), r.STAN, r.BCODE, r.PaidAmount, r.BIN)))
		}
		if err != nil {
			got = append(got, err.Error())
		}
		if strings.Join(got, "; ") != want {
			t.Errorf("%.80q:\n got %q\nwant %q", text, got, want)
		}
	}
}

func TestAnswerHasOneLineAnInvoiceInEpaysSpelling(t *testing.T) {
	reports, _ := ParseNotification([]byte("INVOICE=007:STATUS=DENIED\nINVOICE=8:STATUS=ODD\nINVOICE=007:STATUS=PAID\nINVOICE=8:STATUS=PAID"), testNow)
	if got := string(Answer(reports)); got != "INVOICE=007:STATUS=OK\nINVOICE=8:STATUS=ERR\n" {
		t.Errorf("got %q", got)
	}
}

func TestPayTimeOnBothDaylightSavingNights(t *testing.T) {
	for _, c := range []struct{ payTime, now, want string }{
		{"20271031033000", "2027-10-31T00:30:05Z", "2027-10-31T03:30:00+03:00"},
		{"20271031033000", "2027-10-31T01:30:05Z", "2027-10-31T03:30:00+02:00"},
		{"20270328025959", "2027-03-28T01:00:05Z", "2027-03-28T02:59:59+02:00"},
		{"20270328040000", "2027-03-28T01:00:05Z", "2027-03-28T04:00:00+03:00"},
	} {
		now, _ := time.Parse(time.RFC3339, c.now)
		if got := payment.FormatTime(parsePayTime(c.payTime, now)); got != c.want {
			t.Errorf("%s at %s: got %s, want %s", c.payTime, c.now, got, c.want)
		}
	}
}

func TestEnvelopeIsFoundInAnyForm(t *testing.T) {
	const parts = "--b\r\nContent-Disposition: form-data; name=\"Encoded\"\r\n\r\na+b/c=\r\n" +
		"--b\r\nContent-Disposition: form-data; name=\"checksum\"\r\n\r\nF0\r\n--b--\r\n"
	for body, contentType := range map[string]string{
		"encoded=a%2Bb%2Fc%3D&checksum=F0":     "application/x-www-form-urlencoded",
		"x=%zz&CHECKSUM=F0&ENCODED=a+b/c=\r\n": "",
		parts:                                  "multipart/form-data; boundary=b",
	} {
		if got, err := ReadEnvelope(contentType, []byte(body)); err != nil || got != (Envelope{"a+b/c=", "F0"}) {
			t.Errorf("%q: got %+v, %v", body, got, err)
		}
	}
	if _, err := ReadEnvelope("", []byte("encoded=abc")); err == nil {
		t.Error("a form with no checksum passed")
	}
}

func FuzzNotification(f *testing.F) {
	for text := range notificationSeeds {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		_, _ = ReadEnvelope("multipart/form-data; boundary=b", text)
		_, _ = ReadEnvelope("", text)
		reports, err := ParseNotification(text, testNow)
		if err != nil {
			return
		}
		answer := "\n" + string(Answer(reports))
		for _, r := range reports {
			if !textutil.IsDigits(r.Invoice) || !strings.Contains(answer, "\nINVOICE="+r.Invoice+":STATUS=") ||
				r.Status == payment.Paid && (r.PaidAt.IsZero() || !strings.Contains(strings.ToUpper(r.Line), "PAID")) {
				t.Fatalf("%q gave %+v and %q", text, r, answer)
			}
		}
	})
}
