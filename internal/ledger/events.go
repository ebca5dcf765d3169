package ledger

import (
	"context"
	"crypto/rand"
	"database/sql"
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// State is where an event stands on its way to the shop. The spellings are stored.
type State string

// The states of an event.
const (
	New       State = "new"     // not yet tried
	Retry     State = "retry"   // tried, and to be tried again
	Waiting   State = "waiting" // behind an earlier event of its order
	Dismissed State = "dismissed"
	Delivered State = "delivered"
)

// Sets of states, for an EventFilter.
var (
	Backlog     = []State{New, Retry, Waiting}
	Undelivered = []State{New, Retry, Waiting, Dismissed}
	AllStates   = []State{New, Retry, Waiting, Dismissed, Delivered}
)

const (
	inBacklog = "state IN ('new', 'retry', 'waiting')"
	// asap is a due time that has come, whatever the clock says.
	asap = 1
	// randomLength is that of the random part of an event's id.
	randomLength = 20
)

// Event is one status change, as the shop is told of it.
type Event struct {
	ID string
	// Body is the JSON that the shop gets, the same at each attempt.
	Body      []byte
	CreatedAt time.Time
	State     State
	// DueAt is the time of the next attempt, when one is set.
	DueAt    time.Time
	Attempts int
	// Failures are the attempts that count towards the back-off.
	Failures int

	position, payment, series int64
}

// Message is the JSON of an event.
type Message struct {
	ID        string       `json:"id"`
	Type      string       `json:"type"`
	Timestamp string       `json:"timestamp"`
	Sequence  int64        `json:"sequence"`
	Data      payment.View `json:"data"`
}

// Message decodes the event's body.
func (e Event) Message() (Message, error) {
	var m Message
	err := json.Unmarshal(e.Body, &m)
	return m, err
}

// raise queues the event for r's new status in the transaction that sets it.
// The id ends in the row's position, which spares an index; the random part
// keeps it unique when a restored ledger uses a position again.
func (a *Account) raise(t *tx, r *record) {
	position := t.nextID("epay_events")
	id := "evt_" + strings.ToLower(rand.Text()[:randomLength]) + strconv.FormatInt(position, 36)
	body, err := json.Marshal(Message{id, "payment." + string(r.Status), payment.FormatTime(t.now), r.sequence, r.View()})
	t.fail(err)
	state, due := New, asap
	if r.sequence > 1 {
		state, due = a.place(t, r.series, position)
	}
	t.exec(`INSERT INTO epay_events (id, merchant, payment, series, name, created_at, state, due_at, scheduled_at, claimed, attempts, failures, body)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, 0, 0, 0, 0, ?)`, position, a.id, r.id, r.series, id, millis(t.now), string(state), due, string(body))
	t.count(a.id, tallyBacklog, "", 1)
	t.due[a.id] = true
}

// place says whether an event may go now or must wait for an earlier one of its order.
func (a *Account) place(t *tx, series, position int64) (state State, due int) {
	behind := false
	t.query(into(&behind), "SELECT 1 FROM epay_events WHERE series = ? AND id < ? AND "+inBacklog+" LIMIT 1", series, position)
	if behind {
		return Waiting, 0
	}
	return New, asap
}

const (
	eventColumns = "id, payment, series, name, created_at, state, due_at, attempts, failures, body"
	selectEvents = "SELECT " + eventColumns + " FROM epay_events WHERE "
)

func collectEvents(events *[]Event) func(*sql.Rows) error {
	return func(rows *sql.Rows) error {
		var e Event
		var createdAt, dueAt int64
		err := rows.Scan(&e.position, &e.payment, &e.series, &e.ID, &createdAt, (*string)(&e.State), &dueAt, &e.Attempts, &e.Failures, &e.Body)
		if e.CreatedAt = instant(createdAt); dueAt > asap {
			e.DueAt = instant(dueAt)
		}
		*events = append(*events, e)
		return err
	}
}

// EventFilter narrows the feed.
type EventFilter struct {
	States []State
	After  string
	Limit  int
}

// Events lists oldest first. next always continues the feed: since ids rise in
// commit order, a reader that follows it misses nothing.
func (a *Account) Events(ctx context.Context, f EventFilter) (events []Event, next string, err error) {
	after, err := parseCursor(f.After, 0)
	if err != nil {
		return nil, "", err
	}
	query, args := merge(f.States, selectEvents+"merchant = ? AND id > ? AND state = ?", []any{a.id, after}, "id", f.Limit)
	if err := a.read(ctx, collectEvents(&events), query, args...); err != nil {
		return nil, "", err
	}
	if len(events) > 0 {
		after = events[len(events)-1].position
	}
	return events, strconv.FormatInt(after, 10), nil
}

// Acknowledged reports whether the shop has had every event of an invoice.
func (a *Account) Acknowledged(ctx context.Context, invoice string) (bool, error) {
	behind := false
	err := a.read(ctx, into(&behind), `SELECT 1 FROM epay_payments p JOIN epay_events e ON e.series = p.series AND e.payment = p.id
		WHERE p.merchant = ? AND p.number = ? AND `+inBacklog+" LIMIT 1", a.id, payment.Number(invoice))
	return !behind, err
}

// changeEvent runs fn on the event with the given public id.
func (a *Account) changeEvent(ctx context.Context, id string, fn func(*tx, Event) error) error {
	position, err := strconv.ParseInt(id[min(len(id), len("evt_")+randomLength):], 36, 64)
	if err != nil || !storable(id) {
		return ErrNotFound
	}
	return a.write(ctx, func(t *tx) error {
		var found []Event
		t.query(collectEvents(&found), selectEvents+"id = ? AND name = ? AND merchant = ?", position, id, a.id)
		if len(found) == 0 {
			return ErrNotFound
		}
		return fn(t, found[0])
	})
}

// hasten makes retries due at once. One that is being sent is left alone, as a
// second copy could reach the shop after the order's next event.
const hasten = "UPDATE epay_events SET state = 'new', due_at = 1, failures = 0 WHERE state = 'retry' AND claimed = 0 AND "

// Redeliver sends an event now, whatever became of it. It still follows the
// earlier events of its order, which are therefore hastened too.
func (a *Account) Redeliver(ctx context.Context, id string) error {
	return a.changeEvent(ctx, id, func(t *tx, e Event) error {
		a.reopen(t, e)
		t.exec(hasten+"series = ?", e.series)
		t.due[a.id] = true
		return nil
	})
}

// reopen puts an event back in the backlog, ahead of the later ones of its order.
func (a *Account) reopen(t *tx, e Event) {
	if e.State != Delivered && e.State != Dismissed {
		return
	}
	state, due := a.place(t, e.series, e.position)
	t.exec("UPDATE epay_events SET state = ?, due_at = ?, failures = 0 WHERE id = ?", string(state), due, e.position)
	t.exec("UPDATE epay_events SET state = 'waiting', due_at = 0 WHERE series = ? AND id > ? AND claimed = 0 AND "+inBacklog, e.series, e.position)
	t.count(a.id, tallyBacklog, "", 1)
}

// RedeliverAll makes the whole backlog due at once. With a time, it also sends
// again every event raised since then, delivered or dismissed. It returns the
// size of the backlog.
func (a *Account) RedeliverAll(ctx context.Context, since time.Time) (int64, error) {
	states := []State{Retry}
	if !since.IsZero() {
		states = append(states, Dismissed, Delivered)
	}
	err := a.inChunks(ctx, 0, func(t *tx, after int64) (last int64) {
		var events []Event
		query, args := merge(states, selectEvents+"merchant = ? AND id > ? AND state = ?", []any{a.id, after}, "id", chunk)
		t.query(collectEvents(&events), query, args...)
		for _, e := range events {
			if last = e.position; e.State == Retry {
				t.exec(hasten+"id = ?", e.position)
			} else if !e.CreatedAt.Before(since) {
				a.reopen(t, e)
			}
		}
		t.due[a.id] = true
		return last
	})
	if err != nil {
		return 0, err
	}
	summary, err := a.Summary(ctx)
	return summary.Backlog, err
}

// Dismiss gives up on an undelivered event, which lets the next of its order go.
func (a *Account) Dismiss(ctx context.Context, id string) error {
	return a.changeEvent(ctx, id, func(t *tx, e Event) error {
		if e.State == Delivered {
			return payment.Conflictf("event %s has been delivered, so there is nothing to dismiss", e.ID)
		}
		if a.closeEvent(t, e, Dismissed) {
			a.note(t, &record{id: e.payment}, Dismissal, e.ID, 0)
		}
		return nil
	})
}

// closeEvent takes an event out of the backlog, if it is there, and releases
// the next of its order.
func (a *Account) closeEvent(t *tx, e Event, state State) bool {
	if t.exec("UPDATE epay_events SET state = ?, due_at = 0, claimed = 0, attempts = ? WHERE id = ? AND "+inBacklog,
		string(state), e.Attempts, e.position) == 0 {
		return false
	}
	t.count(a.id, tallyBacklog, "", -1)
	if t.exec(`UPDATE epay_events SET state = 'new', due_at = 1
		WHERE id = (SELECT min(id) FROM epay_events WHERE series = ? AND `+inBacklog+") AND state = 'waiting'", e.series) > 0 {
		t.due[a.id] = true
	}
	return true
}
