// Package outbox owns the events that go to the shop: their JSON, and the rules of the queue
// in which they wait. It does no I/O.
package outbox

import (
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Message is the JSON of an event.
type Message struct {
	ID        string       `json:"id"`
	Type      string       `json:"type"`
	Timestamp string       `json:"timestamp"`
	Sequence  int64        `json:"sequence"`
	Data      payment.View `json:"data"`
}

// Sets of states, for a Filter.
var (
	Backlog     = []State{New, Retry, Waiting}
	Undelivered = []State{New, Retry, Waiting, Dismissed}
	AllStates   = []State{New, Retry, Waiting, Dismissed, Delivered}
)

// Filter narrows the feed.
type Filter struct {
	States []State
	After  string
	Limit  int
}

// Attempt is one try at delivering an event.
type Attempt struct {
	Number int
	At     time.Time
	Took   time.Duration
	// Status is the shop's HTTP status, or 0 when it gave none.
	Status int
	// Failure has no Kind when the shop acknowledged.
	Failure
	// Answer is the start of the shop's answer.
	Answer string
}

// NewMessage is the event that announces the payment's present status.
func NewMessage(id string, p *payment.Payment, now time.Time) Message {
	return Message{
		ID: id, Type: "payment." + string(p.Status), Timestamp: payment.FormatTime(now), Sequence: p.Sequence, Data: p.View(),
	}
}

// Problem says in English what went wrong and what to do. It is empty when the shop acknowledged.
func (a Attempt) Problem() string { return a.String() }
