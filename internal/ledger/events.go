package ledger

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// readEvents is for showing events, so an event that is due at once has no DueAt.
func (a *Account) readEvents(ctx context.Context, query string, args ...any) (events []Event, err error) {
	err = a.read(ctx, collectEvents(&events), query, args...)
	for i := range events {
		if events[i].DueAt.Equal(outbox.ASAP) {
			events[i].DueAt = time.Time{}
		}
	}
	return events, err
}

// errBeyondFeed refuses a cursor with which a reader would skip events without knowing.
var errBeyondFeed = fmt.Errorf("%w: it is beyond the feed's end, as after a restore from a backup. "+
	"Start again without it, and skip the event ids that you have", ErrCursor)

// Events lists events, oldest first. next always continues the feed. Ids rise in
// the order of their commits, so a reader that follows it misses nothing.
func (a *Account) Events(ctx context.Context, f outbox.Filter) (events []Event, next string, err error) {
	after, err := parseCursor(f.After, 0)
	if err != nil {
		return nil, "", err
	}
	query, args := merge(f.States, selectEvents+"merchant = ? AND id > ? AND state = ?", []any{a.id, after}, "id", f.Limit)
	events, err = a.readEvents(ctx, query, args...)
	if err != nil {
		return nil, "", err
	}
	if len(events) > 0 {
		after = events[len(events)-1].position
	} else if after > 0 {
		var end int64
		err = a.read(ctx, database.Into(&end), "SELECT coalesce(max(id), 0) FROM epay_events")
		if err == nil && after > end {
			err = errBeyondFeed
		}
	}
	return events, strconv.FormatInt(after, 10), err
}

// Acknowledged reports whether no event of an invoice is still to be delivered.
func (a *Account) Acknowledged(ctx context.Context, invoice string) (bool, error) {
	open, err := column[int64](ctx, a.Ledger, `SELECT e.id FROM epay_payments p JOIN epay_events e ON e.series = p.series AND e.payment = p.id
		WHERE p.merchant = ? AND p.number = ? AND state IN ('new', 'retry', 'waiting') LIMIT 1`, a.id, payment.Number(invoice))
	return open == nil, err
}

// event finds an event by its public id.
func (a *Account) event(ctx context.Context, id string) (Event, error) {
	position, ok := outbox.PositionOf(id)
	if !ok || !storable(id) {
		return Event{}, ErrNotFound
	}
	found, err := a.readEvents(ctx, selectEvents+"id = ? AND name = ? AND merchant = ?", position, id, a.id)
	if err != nil || found == nil {
		return Event{}, cmp.Or(err, ErrNotFound)
	}
	return found[0], nil
}

// eventsOfPayment lists a payment's events, oldest first.
func (a *Account) eventsOfPayment(ctx context.Context, r *record) ([]Event, error) {
	return a.readEvents(ctx, selectEvents+"series = ? AND payment = ? ORDER BY id", r.orderID, r.id)
}

// Attempts lists the stored attempts of an event, oldest first.
func (a *Account) Attempts(ctx context.Context, e Event) (all []outbox.Attempt, err error) {
	err = a.read(ctx, func(from database.Row) error {
		var x outbox.Attempt
		var at, took int64
		err := from.Scan(&x.Number, &at, &took, &x.Status, (*string)(&x.Kind), &x.Detail, &x.Answer)
		x.At, x.Took = fromMillis(at), time.Duration(took)*time.Millisecond
		if x.Kind == "" {
			x.Failure = outbox.FailureFromSentence(x.Detail)
		}
		all = append(all, x)
		return err
	}, "SELECT number, at, took, status, kind, problem, answer FROM epay_attempts WHERE event = ? ORDER BY number", e.position)
	return all, err
}

// LatestFailure says why the latest attempt at an undelivered event of an invoice's order failed. It is empty if there was none.
func (a *Account) LatestFailure(ctx context.Context, invoice string) (kind outbox.FailureKind, err error) {
	err = a.read(ctx, database.Into((*string)(&kind)), `SELECT x.kind
		FROM epay_payments p JOIN epay_events e ON e.series = p.series JOIN epay_attempts x ON x.event = e.id
		WHERE p.merchant = ? AND p.number = ? AND e.state IN ('new', 'retry', 'waiting') ORDER BY x.at DESC LIMIT 1`,
		a.id, payment.Number(invoice))
	return kind, err
}
