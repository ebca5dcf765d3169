package checkout

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// modelEpay keeps the deadline of each code. Its calls are slow, overtake each other, and get lost in both directions.
type modelEpay struct {
	mu        sync.Mutex
	random    *rand.Rand
	deadlines map[string]time.Time
	paid      map[string]bool
	// reliable makes every call succeed at once.
	reliable bool
	calls    sync.WaitGroup
}

func newModelEpay(seed uint64) *modelEpay {
	return &modelEpay{random: rand.New(rand.NewPCG(seed, 0)), deadlines: map[string]time.Time{}, paid: map[string]bool{}}
}

func (*modelEpay) Seal(packet []byte) protocol.Envelope {
	return protocol.Envelope{Encoded: string(packet)}
}

var packetFields = regexp.MustCompile(`(?s)INVOICE=(\d+).*EXP_TIME=([\d.: ]+)`)

func (e *modelEpay) RoundTrip(r *http.Request) (*http.Response, error) {
	e.mu.Lock()
	fate, delay := e.random.IntN(10), time.Duration(e.random.Int64N(int64(3*time.Second)))
	if e.reliable {
		fate, delay = 9, 0
	}
	e.mu.Unlock()

	const requestLost, answerLost, verySlow = 0, 1, 2
	if fate == verySlow {
		delay *= 20 // It takes effect long after the caller has given up.
	}
	answer := make(chan string, 1)
	if fate != requestLost {
		e.calls.Go(func() {
			time.Sleep(delay)
			text := e.apply(r)
			time.Sleep(delay / 2)
			if fate != answerLost {
				answer <- text
			}
		})
	}
	select {
	case text := <-answer:
		return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(text))}, nil
	case <-r.Context().Done():
		return nil, r.Context().Err()
	}
}

func (e *modelEpay) apply(r *http.Request) (answer string) {
	fields := packetFields.FindStringSubmatch(r.URL.Query().Get("ENCODED"))
	invoice := fields[1]
	deadline, err := time.ParseInLocation("02.01.2006 15:04:05", fields[2], payment.Sofia)
	e.mu.Lock()
	defer e.mu.Unlock()
	_, hasCode := e.deadlines[invoice]
	switch isUpdate := strings.HasSuffix(r.URL.Path, "/update"); {
	case err != nil, isUpdate && (!hasCode || e.paid[invoice]):
		return "ERR=refused"
	case isUpdate:
		e.deadlines[invoice] = deadline
		return "SYS_CODE=OK"
	case !hasCode:
		e.deadlines[invoice] = deadline
	}
	return fmt.Sprintf("IDN=%010s", invoice[max(0, len(invoice)-10):])
}

// payableUntil is zero for a code that cannot be paid. A code that never reached us cannot be paid either.
func (e *modelEpay) payableUntil(p *payment.Payment) time.Time {
	e.mu.Lock()
	defer e.mu.Unlock()
	if p.Code == "" || e.paid[p.Invoice] || !e.deadlines[p.Invoice].After(time.Now()) {
		return time.Time{}
	}
	return e.deadlines[p.Invoice]
}

// charge reports whether the buyer could pay an invoice.
func (e *modelEpay) charge(p *payment.Payment) bool {
	if p.Method == "" || p.Method.UsesCode() && e.payableUntil(p).IsZero() {
		return false
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	paidBefore := e.paid[p.Invoice]
	e.paid[p.Invoice] = true
	return !paidBefore
}
