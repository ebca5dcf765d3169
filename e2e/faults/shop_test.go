package faults

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

type payment struct {
	Invoice, Order, Status, Amount, STAN, Code string
	OrderStatus                                string `json:"order_status"`
	CheckoutURL                                string `json:"checkout_url"`
}

type event struct {
	ID, Type string
	Sequence int
	Data     payment
	body     string
}

func parseEvent(body []byte) (event, error) {
	e := event{body: string(body)}
	err := json.Unmarshal(body, &e)
	return e, err
}

// An arrival is an event reaching the shop, which may or may not act on it.
type arrival struct {
	event
	committed bool
}

// A visit is one delivery attempt, in the shop's hands.
type visit struct {
	http.ResponseWriter
	request *http.Request
	event   event
	// attempt counts the event's arrivals, this one included.
	attempt int
	// commit records that the shop has acted on the event.
	commit func()
}

// A manner is how the shop treats a visit.
type manner func(visit)

func accept(v visit) {
	v.commit()
	v.WriteHeader(http.StatusNoContent)
}

func beDown(v visit) { v.WriteHeader(http.StatusServiceUnavailable) }

// shop records every event that reaches it with a good signature. Each node
// posts to /events/<its number>.
type shop struct {
	*httptest.Server
	t   *testing.T
	mux *http.ServeMux

	mu       sync.Mutex
	manner   manner
	arrivals []arrival
	attempts map[string]int
	taken    map[string]bool
}

func newShop(t *testing.T) *shop {
	s := &shop{t: t, mux: http.NewServeMux(), manner: accept, attempts: map[string]int{}, taken: map[string]bool{}}
	s.mux.HandleFunc("POST /events/{node}", s.receive)
	s.mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		t.Errorf("the shop got a stray %s %s", r.Method, r.URL.Path)
		w.WriteHeader(http.StatusNoContent)
	})
	s.Server = httptest.NewServer(s.mux)
	t.Cleanup(s.Close)
	return s
}

func (s *shop) behave(m manner) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.manner = m
}

func (s *shop) receive(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		panic(http.ErrAbortHandler) // Its sender died while writing.
	}
	e, err := parseEvent(body)
	signature := rig.EventSignature(e.ID, r.Header.Get("Webhook-Timestamp"), e.body)
	if err != nil || r.Header.Get("Webhook-Id") != e.ID || r.Header.Get("Webhook-Signature") != signature {
		s.t.Errorf("an event is malformed or wrongly signed: %v %s", r.Header, body)
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	s.mu.Lock()
	s.attempts[e.ID]++
	attempt, treat := s.attempts[e.ID], s.manner
	s.arrivals = append(s.arrivals, arrival{e, false})
	s.mu.Unlock()
	treat(visit{w, r, e, attempt, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.arrivals, s.taken[e.ID] = append(s.arrivals, arrival{e, true}), true
	}})
}

// record returns the shop's history: an entry when an event arrives, and
// another when it is committed.
func (s *shop) record() []arrival {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.arrivals)
}

// commits counts the distinct events that the shop has acted on.
func (s *shop) commits() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.taken)
}
