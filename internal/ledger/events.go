package ledger

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// randomLength is that of the random part of an event's id.
const randomLength = 20

// Event is one status change, as the shop is told of it.
type Event struct {
	ID string
	// Body is the JSON that the shop gets, the same at each attempt.
	Body      []byte
	CreatedAt time.Time
	outbox.Delivery

	position, merchant, payment, series int64
}

// storedEvent is an event in a batch.
type storedEvent struct {
	Event
	// stored is its delivery as it was loaded. A new event has none, but has newBody.
	stored  outbox.Delivery
	newBody string
}

// Message decodes the event's body.
func (e Event) Message() (outbox.Message, error) {
	var m outbox.Message
	err := json.Unmarshal(e.Body, &m)
	return m, err
}

const (
	changingDeliveryList = "state, due_at, scheduled_at, claimed, attempts, failures"
	deliveryColumns      = "id, merchant, payment, series, " + changingDeliveryList
	selectEvents         = "SELECT " + deliveryColumns + ", name, created_at, body FROM epay_events WHERE "
)

var (
	changingDeliveryColumns = strings.Split(changingDeliveryList, ", ")
	insertEvent             = insertInto("epay_events",
		"id, merchant, payment, series, name, created_at, body, "+changingDeliveryList)
)

// appendDelivery adds the values of changingDeliveryColumns.
func appendDelivery(to []value, d *outbox.Delivery) []value {
	return appendValues(to, string(d.State), millis(d.DueAt), millis(d.ScheduledAt), flag(d.Claimed)+flag(d.RetryAtOnce),
		int64(d.Attempts), int64(d.Failures))
}

// eventReader reads row after row that begins with deliveryColumns.
type eventReader struct {
	Event
	dueAt, scheduledAt, claimed int64
	dest                        []any
}

func newEventReader() *eventReader {
	r := &eventReader{}
	r.dest = []any{
		&r.position, &r.merchant, &r.payment, &r.series, (*string)(&r.State), &r.dueAt, &r.scheduledAt, &r.claimed,
		&r.Attempts, &r.Failures,
	}
	return r
}

func (r *eventReader) read(from row) (Event, error) {
	err := from.Scan(r.dest...)
	r.DueAt, r.ScheduledAt, r.Claimed, r.RetryAtOnce = instant(r.dueAt), instant(r.scheduledAt), r.claimed > 0, r.claimed > 1
	return r.Event, err
}

// eachEvent scans the rows of selectEvents.
func eachEvent(use func(Event)) scanner {
	var createdAt int64
	r := newEventReader()
	r.dest = append(r.dest, &r.ID, &createdAt, &r.Body)
	return func(from row) error {
		e, err := r.read(from)
		if e.CreatedAt = instant(createdAt); err == nil {
			use(e)
		}
		return err
	}
}

func collectEvents(events *[]Event) scanner {
	return eachEvent(func(e Event) { *events = append(*events, e) })
}

// readEvents is for showing: an event that is due at once has no DueAt.
func (a *Account) readEvents(ctx context.Context, query string, args ...any) (events []Event, err error) {
	err = a.read(ctx, collectEvents(&events), query, args...)
	for i := range events {
		if events[i].DueAt.Equal(payment.ASAP) {
			events[i].DueAt = time.Time{}
		}
	}
	return events, err
}

// errBeyondFeed refuses a cursor with which a reader would skip events unawares.
var errBeyondFeed = fmt.Errorf("%w: it is beyond the feed's end, as after a restore from a backup. "+
	"Start again without it, and skip the event ids that you have", ErrCursor)

// Events lists oldest first. next always continues the feed: since ids rise in
// commit order, a reader that follows it misses nothing.
func (a *Account) Events(ctx context.Context, f outbox.Filter) (events []Event, next string, err error) {
	after, err := parseCursor(f.After, 0)
	if err != nil {
		return nil, "", err
	}
	query, args := merge(f.States, selectEvents+"merchant = ? AND id > ? AND state = ?", []any{a.id, after}, "id", f.Limit)
	if events, err = a.readEvents(ctx, query, args...); err != nil {
		return nil, "", err
	}
	if len(events) > 0 {
		after = events[len(events)-1].position
	} else if after > 0 {
		var end int64
		if err = a.read(ctx, into(&end), "SELECT coalesce(max(id), 0) FROM epay_events"); err == nil && after > end {
			err = errBeyondFeed
		}
	}
	return events, strconv.FormatInt(after, 10), err
}

// Acknowledged reports whether the shop has had every event of an invoice.
func (a *Account) Acknowledged(ctx context.Context, invoice string) (bool, error) {
	behind, err := column[int64](ctx, a.Ledger, `SELECT e.id FROM epay_payments p JOIN epay_events e ON e.series = p.series AND e.payment = p.id
		WHERE p.merchant = ? AND p.number = ? AND state IN ('new', 'retry', 'waiting') LIMIT 1`, a.id, payment.Number(invoice))
	return behind == nil, err
}

// event finds one by its public id.
func (a *Account) event(ctx context.Context, id string) (Event, error) {
	position, err := strconv.ParseInt(id[min(len(id), len("evt_")+randomLength):], 36, 64)
	if err != nil || !storable(id) {
		return Event{}, ErrNotFound
	}
	found, err := a.readEvents(ctx, selectEvents+"id = ? AND name = ? AND merchant = ?", position, id, a.id)
	if err != nil || found == nil {
		return Event{}, cmp.Or(err, ErrNotFound)
	}
	return found[0], nil
}
