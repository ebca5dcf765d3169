package ledger

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
)

// Event is one message for the shop, with the state of its delivery.
type Event struct {
	ID string
	// Body is the JSON that the shop gets, the same at each attempt.
	Body      []byte
	CreatedAt time.Time
	outbox.Delivery

	// position is the row's id, and so the event's place in the feed.
	position, merchant, payment, orderID int64
}

// Message decodes the event's body.
func (e Event) Message() (outbox.Message, error) {
	var m outbox.Message
	err := json.Unmarshal(e.Body, &m)
	return m, err
}

// storedEvent is an event in a batch.
type storedEvent struct {
	Event
	// loaded is its delivery as it was read.
	loaded outbox.Delivery
	// newBody is set if the event was made in this batch.
	newBody string
}

var (
	changingEventColumns = []string{"state", "due_at", "scheduled_at", "claimed", "urgent", "fixed_schedule", "attempts", "failures"}
	// deliveryColumns are the columns that scanDelivery reads.
	deliveryColumns = slices.Concat([]string{"id", "merchant", "payment", "series"}, changingEventColumns, []string{"name"})
	// eventColumns are the columns that scanEvent reads.
	eventColumns = slices.Concat(deliveryColumns, []string{"created_at", "body"})

	selectEvents = "SELECT " + database.List(eventColumns) + " FROM epay_events WHERE "
	insertEvent  = &database.Insert{Table: "epay_events", Columns: eventColumns}
)

// deliveryValues are the values of changingEventColumns. claimed is 2 for a claim with RetryAtOnce.
func deliveryValues(d outbox.Delivery) []any {
	return []any{
		string(d.State), millis(d.DueAt), millis(d.ScheduledAt), oneIf(d.Claimed) + oneIf(d.RetryAtOnce),
		oneIf(d.Urgent), oneIf(d.FixedSchedule), int64(d.Attempts), int64(d.Failures),
	}
}

// allValues are the values of insertEvent.
func (e *storedEvent) allValues() []any {
	return slices.Concat([]any{e.position, e.merchant, e.payment, e.orderID}, deliveryValues(e.Delivery),
		[]any{e.ID, millis(e.CreatedAt), e.newBody})
}

// scanDelivery reads a row that begins with deliveryColumns. Any further columns go into extra.
func scanDelivery(from database.Row, extra ...any) (Event, error) {
	var e Event
	var dueAt, scheduledAt, claimed, urgent, fixedSchedule, attempts, failures int64
	err := from.Scan(append([]any{
		&e.position, &e.merchant, &e.payment, &e.orderID,
		(*string)(&e.State), &dueAt, &scheduledAt, &claimed, &urgent, &fixedSchedule, &attempts, &failures, &e.ID,
	}, extra...)...)
	e.DueAt, e.ScheduledAt = fromMillis(dueAt), fromMillis(scheduledAt)
	e.Claimed, e.RetryAtOnce, e.Urgent, e.FixedSchedule = claimed > 0, claimed > 1, urgent != 0, fixedSchedule != 0
	e.Attempts, e.Failures = int(attempts), int(failures)
	return e, err
}

// scanEvent reads a row of eventColumns.
func scanEvent(from database.Row) (Event, error) {
	var createdAt int64
	var body []byte
	e, err := scanDelivery(from, &createdAt, &body)
	e.CreatedAt, e.Body = fromMillis(createdAt), body
	return e, err
}

func collectEvents(events *[]Event) database.Scanner {
	return func(from database.Row) error {
		e, err := scanEvent(from)
		*events = append(*events, e)
		return err
	}
}
