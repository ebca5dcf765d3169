package dashboard

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func TestMetadataIsReadable(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 1, "amount": 5,
		"metadata": {"name": "\u0418\u0432\u043e", "id": 12345678901234567890, "cart": ["\u044f & b", null]}}`)
	f.get("/payments/1").shows("Metadata", `cart ["я & b",null]`, "id 12345678901234567890", "name Иво")
	f.create(`{"invoice": 2, "amount": 5}`)
	f.get("/payments/2").lacks("Metadata")
}

func TestTimelineFoldsWhatRepeats(t *testing.T) {
	f := newFixture(t)
	const line = "INVOICE=1:STATUS=PAID:STAN=000001"
	for i := range 7 {
		f.notify(line)
		attempt := outbox.Attempt{Failure: outbox.Failure{Kind: outbox.Dropped, Detail: "port " + strconv.Itoa(i)}}
		if i >= 4 {
			attempt = failure
		}
		f.must(f.account.Redeliver(t.Context(), f.deliver(attempt)[0]))
	}
	f.deliver(outbox.Attempt{Status: 204})
	time.Sleep(2 * time.Millisecond) // The ledger's clock counts milliseconds.
	f.notify("INVOICE=1:STATUS=PAID:STAN=000002")

	p := f.get("/payments/1").shows("came twice", line, "Received 7 times", "Attempts 1–4", "port 3", "Attempts 5–7",
		"Attempt 8 · HTTP 204", "STAN=000002")
	want := []string{"notified", "raised", "failed", "failed", "acknowledged", "notified"}
	if rows := p.find(`<li class="(\w+)">`); !slices.Equal(rows, want) {
		t.Errorf("the rows are %v", rows)
	}
}

func TestTimelineTellsWhatTheBuyerDid(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 1, "order": "A", "amount": 5, "offer": ["card", "easypay"]}`)
	_, err := f.account.Choose(t.Context(), "1", payment.Card)
	f.must(err)
	_, err = f.account.TurnBack(t.Context(), "1")
	f.must(err)
	_, err = f.account.StartExtend(t.Context(), "1", time.Date(2099, 1, 2, 10, 0, 0, 0, time.UTC))
	f.must(err)
	f.get("/payments/1?lang=bg").shows("Плащане № 1", "Клиентът избра Карта", "без да плати", "до 02.01.2099, 12:00:00")
}

func TestErasingCoversTheOrderAndSaysWhatItLeft(t *testing.T) {
	f := newFixture(t)
	for _, n := range []string{"1", "2", "3"} {
		f.create(`{"invoice": ` + n + `, "order": "A", "amount": ` + n + `, "description": "За Иван",
			"metadata": {"tel": "0888"}}`)
		if n == "2" {
			f.must(f.account.Dismiss(t.Context(), f.deliver(failure)[0]))
		}
	}
	f.create(`{"invoice": 4, "amount": 5, "description": "За Мария"}`)
	f.get("/payments/2").shows("Erase personal details", "all of the order's invoices", "Erase for good")
	f.expect(http.StatusOK, http.MethodPost, "/payments/2/erase", "").
		shows("Invoice 1 Erased", "Invoice 2 Left alone, as the shop has yet", "Invoice 3 Left alone, as it is pending")
	f.get("/payments/1").shows("have been erased", "erased by operator", "Erase for good").lacks("0888", failure.Answer)
	f.get("/payments/1?lang=bg").shows("Подробностите са изтрити").lacks("the details have been erased")
	f.get("/payments/2").shows("За Иван", "0888")

	f.post("/payments/3/cancel", "")
	for len(f.deliver(outbox.Attempt{Status: 204})) > 0 {
		continue // one event of an order is due at a time
	}
	f.expect(http.StatusOK, http.MethodPost, "/payments/2/erase", "").lacks("Left alone", "write-ahead")
	f.get("/payments/3").shows("3.00 EUR", "have been erased").lacks("Иван", "0888", "Erase for good")
	f.get("/payments").shows("За Мария").lacks("Иван")
	f.expect(http.StatusNotFound, http.MethodPost, "/payments/9/erase", "")
}

func TestSearchFindsAnyCaseWordsAndAmounts(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 501, "order": "A-1001", "amount": "22.80", "description": "Две Книги"}`)
	f.create(`{"invoice": 502, "order": "B", "amount": 5, "description": "Две чаши"}`)
	for _, text := range []string{"a-1001", "книги", "КНИГИ две", "22,80", "22.8"} {
		f.expect(http.StatusSeeOther, http.MethodGet, "/search?q="+url.QueryEscape(text), "").shows("Invoice 501")
	}
	f.get("/search?q=две").shows("502", "501", "All payments are searched")
}

func TestSearchStatesItsRangeOnceThatIsNotEverything(t *testing.T) {
	f := newFixture(t)
	f.create(`{"invoice": 1, "order": "Old", "amount": 5, "description": "Книга"}`)
	time.Sleep(2 * time.Millisecond)
	reports := make([]payment.StatusUpdate, ledger.RecentPayments)
	for i := range reports {
		reports[i] = payment.StatusUpdate{Invoice: strconv.Itoa(100 + i), Status: payment.Expired}
	}
	for some := range slices.Chunk(reports, 1000) {
		err := f.account.Record(t.Context(), ledger.Packet{}, some)
		f.must(err)
	}
	f.create(`{"invoice": 2, "amount": 5, "description": "Книга"}`)
	f.get("/search?q=книга").shows("2 Книга", "the latest 10,000 payments, created since").lacks("Old")
	f.expect(http.StatusSeeOther, http.MethodGet, "/search?q=Old", "").shows("Invoice 1")
}
