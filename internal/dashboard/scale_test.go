package dashboard

import (
	"database/sql"
	"net/http"
	"net/http/httptest"
	"runtime"
	"testing"
)

// fill copies the first payment and its event a million times. It writes SQL
// because making them one by one would take minutes.
const fill = `
WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000)
INSERT INTO epay_payments SELECT i, merchant, i, i, 'A-' || i, i, 't' || i, method, amount, currency, terms, details,
	created_at - (1000000 - i) * 30000, expires_at, '', iif(i % 5 = 0, 'expired', status), order_status, paid_amount,
	iif(i % 5 = 0, 0, paid_at - (1000000 - i) * 30000), stan, bcode, bin, late, duplicate, i % 100 = 1, sequence
FROM n, epay_payments WHERE id = 1;
INSERT INTO epay_events SELECT p.id, e.merchant, p.id, p.id, e.name, p.created_at, iif(p.id % 2 = 0, 'delivered', e.state),
	iif(p.id % 2 = 0, 0, e.due_at), 0, 0, 1, 1, e.body
FROM epay_payments p, epay_events e WHERE e.id = 1 AND p.id > 1;`

// heapWatcher is a client that keeps nothing, and notes the most heap in use.
type heapWatcher struct {
	*httptest.ResponseRecorder
	writes int
	peak   uint64
}

func (h *heapWatcher) Write(b []byte) (int, error) {
	if h.writes++; h.writes%500 == 0 {
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		h.peak = max(h.peak, m.HeapInuse)
	}
	return len(b), nil
}

func BenchmarkMillionPayments(b *testing.B) {
	f := newFixture(b)
	f.create(`{"invoice": 1, "order": "A-1", "amount": "22.80", "description": "Две книги"}`)
	f.notify("INVOICE=1:STATUS=PAID:STAN=000042")
	f.deliver(failure)
	db, err := sql.Open("sqlite", f.database)
	f.must(err)
	_, err = db.ExecContext(b.Context(), fill)
	f.must(err)
	f.must(db.Close())

	for _, page := range [][2]string{
		{"overview", "/"}, {"list", "/payments"}, {"list of a rare status", "/payments?status=denied"},
		{"list of an order", "/payments?order=A-500000"}, {"list of long ago", "/payments?to=2020-01-01"},
		{"payment", "/payments/500001"}, {"search with many hits", "/search?q=42"}, {"search with none", "/search?q=none"},
		{"undelivered", "/events?after=500000"}, {"dismissed", "/events?list=dismissed"},
	} {
		b.Run(page[0], func(b *testing.B) {
			for b.Loop() {
				if w := f.request(http.MethodGet, page[1], ""); w.Code != http.StatusOK {
					b.Fatal(w.Code)
				}
			}
		})
	}
	b.Run("export", func(b *testing.B) {
		w := &heapWatcher{ResponseRecorder: httptest.NewRecorder()}
		for b.Loop() {
			f.Serve(w, httptest.NewRequest(http.MethodGet, prefix+"/export", nil), prefix, baseURL, "operator")
		}
		if w.peak == 0 {
			b.Fatalf("the export answered %d in %d writes", w.Code, w.writes)
		}
		b.ReportMetric(float64(w.peak)/(1<<20), "peak-heap-MiB")
	})
}
