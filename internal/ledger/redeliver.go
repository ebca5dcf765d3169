package ledger

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// changeEvents runs a command on events that a read has found, each with its order's queue.
func (a *Account) changeEvents(
	ctx context.Context, events []Event, command func(outbox.Queue, *outbox.Delivery),
) error {
	if len(events) == 0 {
		return nil
	}
	return a.submit(ctx, &job{account: a, rows: len(events), load: func(s *scope) {
		for _, e := range events {
			s.wantQueue(e.series)
		}
	}, decide: func(s *scope) error {
		for _, e := range events {
			command(s.queue(e.series), &s.eventAt[e.position].Delivery)
		}
		return nil
	}})
}

// sweep runs a command on each event in some states that is wanted, a chunk at a time.
func (a *Account) sweep(
	ctx context.Context, states []outbox.State, wanted func(Event) bool, command func(outbox.Queue, *outbox.Delivery),
) error {
	for after := int64(0); ; {
		events, _, err := a.Events(ctx, outbox.Filter{States: states, After: strconv.FormatInt(after, 10), Limit: chunk})
		if err != nil || events == nil {
			return err
		}
		after = events[len(events)-1].position
		if err := a.changeEvents(ctx, slices.DeleteFunc(events, func(e Event) bool { return !wanted(e) }),
			command); err != nil {
			return err
		}
	}
}

// Redeliver sends an event now, whatever became of it. It still follows the
// earlier events of its order, which are therefore hastened too.
func (a *Account) Redeliver(ctx context.Context, id string) error {
	e, err := a.event(ctx, id)
	if err != nil {
		return err
	}
	return a.changeEvents(ctx, []Event{e}, outbox.Queue.Open)
}

// RedeliverPayment does the same for every event of an invoice, and returns how many there are.
func (a *Account) RedeliverPayment(ctx context.Context, invoice string) (int, error) {
	r, err := a.find(ctx, invoice)
	if err != nil {
		return 0, err
	}
	events, err := a.readEvents(ctx, selectEvents+"series = ? AND payment = ? ORDER BY id", r.series, r.id)
	if err != nil {
		return 0, err
	}
	return len(events), a.changeEvents(ctx, events, outbox.Queue.Open)
}

// RedeliverAll makes the whole backlog due at once. With a time, it also sends
// again every event raised since then, delivered or dismissed. It returns the
// size of the backlog.
func (a *Account) RedeliverAll(ctx context.Context, since time.Time) (int64, error) {
	states := []outbox.State{outbox.Retry}
	if !since.IsZero() {
		states = append(states, outbox.Dismissed, outbox.Delivered)
	}
	err := a.sweep(ctx, states, func(e Event) bool { return e.State == outbox.Retry || !e.CreatedAt.Before(since) },
		outbox.Queue.Open)
	if err != nil {
		return 0, err
	}
	summary, err := a.Summary(ctx)
	return summary.Backlog, err
}

// MakeDue makes every retry due now. One that fails again goes on with its back-off.
func (a *Account) MakeDue(ctx context.Context) error {
	return a.sweep(ctx, []outbox.State{outbox.Retry}, func(e Event) bool { return !e.Claimed && e.DueAt.After(a.now()) },
		func(_ outbox.Queue, e *outbox.Delivery) { e.MakeDue() })
}

// RecoverFromClockChange makes due the events that were scheduled at a time still to come,
// which is what a clock that was set back leaves behind.
func (a *Account) RecoverFromClockChange(ctx context.Context) error {
	// Clocks in a cluster may differ by this much without harm.
	const skew = 3 * time.Second
	future := instant(millis(a.now().Add(skew)))
	for {
		query, args := merge([]outbox.State{outbox.New, outbox.Retry},
			selectEvents+"merchant = ? AND due_at > 0 AND due_at > ? AND scheduled_at > ? AND state = ?",
			[]any{a.id, millis(future), millis(future)}, "due_at", chunk)
		events, err := a.readEvents(ctx, query, args...)
		if err != nil || events == nil {
			return err
		}
		if err := a.changeEvents(ctx, events,
			func(_ outbox.Queue, e *outbox.Delivery) { e.RecoverFromClockChange(future) }); err != nil {
			return err
		}
	}
}

// Dismiss gives up on an undelivered event, which lets the next of its order go.
func (a *Account) Dismiss(ctx context.Context, id string) error {
	e, err := a.event(ctx, id)
	if err != nil {
		return err
	}
	message, err := e.Message()
	if err != nil {
		return err
	}
	return a.write(ctx, func(s *scope) { s.wantInvoice(message.Data.Invoice) }, func(s *scope) error {
		switch stored := s.eventAt[e.position]; stored.State {
		case outbox.Delivered:
			return payment.Conflictf("event %s has been delivered, so there is nothing to dismiss", id)
		case outbox.Dismissed:
		default:
			s.queue(e.series).Close(&stored.Delivery, outbox.Dismissed)
			s.decision.AddHistory(&s.payment(message.Data.Invoice).Payment, payment.HistoryDismissed, id)
		}
		return nil
	})
}
