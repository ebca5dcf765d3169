// Package outbox owns the events that go to the shop: their JSON, and the rules of the queue
// in which they wait. It does no I/O.
package outbox

import (
	"crypto/rand"
	"strconv"
	"strings"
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
	Undelivered = []State{New, Retry, Waiting, Dismissed, NotSent}
	AllStates   = []State{New, Retry, Waiting, Dismissed, NotSent, Delivered}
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

// NewMessage makes the JSON of an event.
func NewMessage(id string, e *payment.Event, now time.Time) Message {
	return Message{ID: id, Type: e.Type, Timestamp: payment.FormatTime(now), Sequence: e.Payment.Sequence, Data: e.Payment.View()}
}

// idPrefixLength is the length of an event's id without its position.
const idPrefixLength = len("evt_") + 20

// NewID makes the id of the event at a position in the feed. The id ends in that position, so it needs no
// index. Its random part keeps it unique when a ledger that was restored from a backup uses a position again.
func NewID(position int64) string {
	return ("evt_" + strings.ToLower(rand.Text()))[:idPrefixLength] + strconv.FormatInt(position, 36)
}

// PositionOf reads the position from an event's id.
func PositionOf(id string) (position int64, ok bool) {
	position, err := strconv.ParseInt(id[min(len(id), idPrefixLength):], 36, 64)
	return position, err == nil
}

// Of an event's attempts, only the first few and the latest are kept.
const (
	KeptFirstAttempts  = 5
	KeptLatestAttempts = 15
)

// Problem says in English what went wrong and what to do. It is empty when the shop acknowledged.
func (a Attempt) Problem() string { return a.String() }
