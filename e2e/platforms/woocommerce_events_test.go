package platforms

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

type wooFields = map[string]any

func wooLifetime(t *testing.T, payment wooFields) (minutes float64) {
	created, err := time.Parse(time.RFC3339, fmt.Sprint(payment["created_at"]))
	rig.Must(t, err)
	expires, err := time.Parse(time.RFC3339, fmt.Sprint(payment["expires_at"]))
	rig.Must(t, err)
	return expires.Sub(created).Round(time.Minute).Minutes()
}

// send posts an event that the sandbox cannot be made to send, several copies at once.
func (s *wooShop) send(copies int, status string, payment, changes wooFields) {
	s.t.Helper()
	data := maps.Clone(payment)
	maps.Copy(data, wooFields{"status": status, "order_status": status, "paid_amount": payment["amount"]})
	maps.Copy(data, changes)
	id, now := "evt_"+rand.Text(), fmt.Sprint(time.Now().Unix())
	body, err := json.Marshal(wooFields{"id": id, "type": "payment." + status, "data": data})
	rig.Must(s.t, err)
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(s.caddy.webhookSecret, "whsec_"))
	rig.Must(s.t, err)
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(id + "." + now + "." + string(body)))
	signature := "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))

	var senders sync.WaitGroup
	for range copies {
		senders.Go(func() {
			reply, err := rig.Try(http.MethodPost, s.url+"/?wc-api=caddy_epay", string(body),
				"Content-Type", "application/json",
				"Webhook-Id", id, "Webhook-Timestamp", now, "Webhook-Signature", signature)
			if err != nil || reply.Status != http.StatusOK || reply.Body != `{"received":true}` {
				s.t.Errorf("the shop answered %d %q, %v", reply.Status, reply.Body, err)
			}
		})
	}
	senders.Wait()
}

func wooOddEvents(t *testing.T, s *wooShop) {
	b := s.newBuyer("order-pay")
	id, invoice := b.goToEpay(wooCard)
	payment, before, other := s.latestPayment(), s.inStock(), "9"+invoice

	rig.Do(t, http.StatusUnauthorized, http.MethodPost, s.url+"/?wc-api=caddy_epay", `{"type": "payment.paid"}`)
	wooOpen(b.Browser, strings.NewReplacer("order-pay", "order-received", "pay_for_order", "x").Replace(b.page))
	wooWant(t, b.Text(".caddy-epay-status"), "no confirmation of your payment")

	s.send(1, "expired", payment, wooFields{"invoice": other})
	s.await(id, other+" ended unpaid", "pending")

	s.send(1, "paid", payment, wooFields{"environment": "demo"})
	s.await(id, "another environment or merchant", "pending")
	s.wantAlert(invoice + " (payment.paid, 22.80 EUR) is from another environment")

	s.send(2, "paid", payment, wooFields{"order": fmt.Sprintf("%d-0123456789", id)})
	s.await(id, "Awaiting", "pending")
	s.wantAlert("matches no order of this shop: invoice " + invoice)

	s.send(4, "paid", payment, nil)
	s.await(id, "came again", "processing")
	if notes, sold := strings.Count(s.notes(id), "Paid through ePay"), before-s.inStock(); notes != 1 || sold != 1 {
		t.Errorf("four copies at once paid the order %d times, and took %d from the stock", notes, sold)
	}

	s.send(1, "expired", payment, nil)
	s.await(id, invoice+" ended unpaid", "processing")

	s.send(1, "paid", payment, wooFields{"invoice": other, "duplicate": true})
	s.await(id, "already paid", "processing")
	s.wantAlert(other + ", for an order that was already paid")

	id, invoice = s.newBuyer("order-pay").goToEpay(wooCard)
	s.send(1, "paid", s.latestPayment(), wooFields{"paid_amount": "20.00"})
	s.await(id, "NOT marked paid", "on-hold")
	s.wantAlert("20.00 EUR instead of 22.80 EUR, invoice " + invoice)
}
