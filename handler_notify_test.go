package epay

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// The checksum was computed with Python's hmac module.
func TestSealGivesEpaysChecksum(t *testing.T) {
	equal(t, "envelope", signer{[]byte("key")}.Seal([]byte("INVOICE=1:STATUS=DENIED\n")),
		protocol.Envelope{Encoded: "SU5WT0lDRT0xOlNUQVRVUz1ERU5JRUQK", Checksum: "4e9c4d8e7248df24f6bbd7d1ed1bf73fdd0738b5"})
}

func TestANotificationBecomesOneEvent(t *testing.T) {
	s := serve(t, "", "")
	s.create(`"amount":"22.80","invoice":"0042","order":"A-1","metadata":{"cart":7},"discounts":[{"bins":["411111"],"amount":20}]`)
	for range 2 {
		equal(t, "answer", s.notify("INVOICE=42:STATUS=PAID:PAY_TIME=20261221121500:STAN=004338:BCODE=A1B2C3:AMOUNT=20.00:BIN=411111\r\nINVOICE=43:STATUS=ODD\r\n"),
			"INVOICE=42:STATUS=OK\nINVOICE=43:STATUS=ERR\n")
	}
	p := s.nextEvent("payment.paid")
	equal(t, "payment", fmt.Sprintln(p["invoice"], p["order"], p["order_status"], p["amount"], p["paid_amount"], p["paid_at"], p["stan"], p["bcode"], p["bin"], p["metadata"]),
		"0042 A-1 paid 22.80 20.00 2026-12-21T12:15:00+02:00 004338 A1B2C3 411111 map[cart:7]\n")
	equal(t, "events", len(s.api(200, "GET", "/events", "").json["data"].([]any)), 1)
	contains(t, "the log", s.log(), "INVOICE=43:STATUS=ODD")
}

func TestJunkChangesNothingAndCannotFloodTheLog(t *testing.T) {
	s := serve(t, "max_notification_size 2 KiB", "")
	checkout := formOf(s.do("GET", s.create(`"amount":5,"invoice":1,"description":"x\nINVOICE=1:STATUS=PAID"`).field("checkout_url"), ""))
	wal := func() int64 {
		info, err := os.Stat(s.dir + "/ledger.db-wal")
		check(t, err)
		return info.Size()
	}
	before := wal()
	for form, want := range map[string]string{
		checkout.Encode(): "200 ERR=line 1 is not a notification\n",
		signedForm("another secret", "INVOICE=1:STATUS=PAID"): "200 ERR=checksum does not match\n",
		"hello":                      "200 ERR=the form fields encoded and checksum are required\n",
		strings.Repeat("x", 2<<10+1): "413 ERR=the body is larger than 2.0 KiB\n",
	} {
		for range 100 {
			r := s.do("POST", "/epay/notify", form)
			equal(t, "answer", fmt.Sprint(r.StatusCode, " ", r.text), want)
		}
	}
	equal(t, "the ledger's log", wal(), before)
	equal(t, "status", s.api(200, "GET", "/payments/1", "").field("status"), "pending")
	contains(t, "the log", s.log(), "is this the demo secret on production")
	if n := strings.Count(s.log(), "notification refused"); n > 100 {
		t.Errorf("400 refusals made %d log lines", n)
	}
}

func TestPublishedPackets(t *testing.T) {
	path := os.Getenv("EPAY_VECTORS")
	if path == "" {
		t.Skip("EPAY_VECTORS names no file of published examples")
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var vectors struct {
		Packets []struct {
			ID, Kind, Encoded, Secret, Checksum string
			Valid                               *bool `json:"checksum_valid"`
			Records                             []map[string]string
		}
	}
	if err := json.Unmarshal(data, &vectors); err != nil || len(vectors.Packets) == 0 {
		t.Fatalf("no packets: %v", err)
	}
	for _, v := range vectors.Packets {
		if v.Valid != nil {
			_, err := signer{[]byte(v.Secret)}.open(protocol.Envelope{Encoded: v.Encoded, Checksum: v.Checksum})
			equal(t, v.ID+" holds", err == nil, *v.Valid)
		}
		t.Run(v.ID, func(t *testing.T) {
			s := serve(t, "", "")
			checksum := strings.ToUpper(hex.EncodeToString(signer{[]byte(testSecret)}.sum(v.Encoded)))
			answer := s.do("POST", "/epay/notify", url.Values{"ENCODED": {v.Encoded}, "CHECKSUM": {checksum}}.Encode()).text
			equal(t, "refused", strings.HasPrefix(answer, "ERR="), v.Kind == "request")
			equal(t, "payments", s.count(), len(v.Records))
			for _, want := range v.Records {
				contains(t, "the answer", answer, "INVOICE="+want["INVOICE"]+":STATUS=OK\n")
				p := s.api(200, "GET", "/payments/"+want["INVOICE"], "")
				equal(t, "status", p.field("status"), strings.ToLower(want["STATUS"]))
				for key, name := range map[string]string{"STAN": "stan", "BCODE": "bcode", "BIN": "bin", "AMOUNT": "paid_amount"} {
					got, _ := p.json[name].(string)
					equal(t, name, got, want[key])
				}
				if want["PAY_TIME"] != "" {
					at, _ := time.Parse(time.RFC3339, p.field("paid_at"))
					contains(t, "paid_at", at.In(payment.Sofia).Format("20060102150405"), want["PAY_TIME"])
				}
			}
		})
	}
}
