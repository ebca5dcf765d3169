package ledger

import (
	"context"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// eventRule changes one event of an order's queue.
type eventRule func(outbox.Queue, *outbox.Delivery)

// changeEvents applies a rule to events that a read has found.
func (a *Account) changeEvents(ctx context.Context, events []Event, rule eventRule) error {
	if len(events) == 0 {
		return nil
	}
	load := func(tx *transaction) {
		for _, e := range events {
			tx.batch.loadEventsOf(e.orderID)
		}
	}
	return a.submit(ctx, &job{account: a, rows: len(events), load: load, decide: func(tx *transaction) error {
		for _, e := range events {
			rule(tx.batch.queueOf(e.orderID), &tx.batch.eventAt[e.position].Delivery)
		}
		return nil
	}})
}

// changeAllEvents applies a rule to every wanted event in some states, a chunk at a time.
func (a *Account) changeAllEvents(ctx context.Context, states []outbox.State, wanted func(Event) bool, rule eventRule) error {
	filter := outbox.Filter{States: states, Limit: chunkSize}
	for {
		events, next, err := a.Events(ctx, filter)
		if err != nil || events == nil {
			return err
		}
		filter.After = next
		events = slices.DeleteFunc(events, func(e Event) bool { return !wanted(e) })
		if err := a.changeEvents(ctx, events, rule); err != nil {
			return err
		}
	}
}

// Redeliver sends an event now, whatever became of it. It still goes after the
// earlier events of its order, so those become due too.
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
	events, err := a.eventsOfPayment(ctx, r)
	if err != nil {
		return 0, err
	}
	return len(events), a.changeEvents(ctx, events, outbox.Queue.Open)
}

// RedeliverAll makes the whole backlog due at once. With a time, it also sends
// every event since then, whatever became of it. It returns the size of the backlog.
func (a *Account) RedeliverAll(ctx context.Context, since time.Time) (int64, error) {
	states := []outbox.State{outbox.Retry}
	if !since.IsZero() {
		states = append(states, outbox.Dismissed, outbox.NotSent, outbox.Delivered)
	}
	wanted := func(e Event) bool { return e.State == outbox.Retry || !e.CreatedAt.Before(since) }
	if err := a.changeAllEvents(ctx, states, wanted, outbox.Queue.Open); err != nil {
		return 0, err
	}
	summary, err := a.Summary(ctx)
	return summary.Backlog, err
}

// MakeRetriesDue makes the retries due now. One that fails again continues its back-off.
func (a *Account) MakeRetriesDue(ctx context.Context) error {
	waiting := func(e Event) bool { return !e.Claimed && e.DueAt.After(a.now()) }
	return a.changeAllEvents(ctx, []outbox.State{outbox.Retry}, waiting, func(_ outbox.Queue, e *outbox.Delivery) { e.MakeDue() })
}

// RecoverFromClockChange makes due the events that were scheduled at a time that is
// still in the future. That happens when the clock is set back.
func (a *Account) RecoverFromClockChange(ctx context.Context) error {
	// The clocks of a cluster may differ by this much without harm.
	const clockDifference = 3 * time.Second
	future := a.now().Add(clockDifference).Truncate(time.Millisecond)
	for {
		events, err := a.readEvents(ctx, selectEvents+`merchant = ? AND state IN ('new', 'retry') AND urgent IN (0, 1)
			AND due_at > 0 AND due_at > ? AND scheduled_at > ? LIMIT ?`, a.id, millis(future), millis(future), chunkSize)
		if err != nil || events == nil {
			return err
		}
		err = a.changeEvents(ctx, events, func(_ outbox.Queue, e *outbox.Delivery) { e.RecoverFromClockChange(future) })
		if err != nil {
			return err
		}
	}
}

// Dismiss gives up on an undelivered event, which lets the next event of its order go.
func (a *Account) Dismiss(ctx context.Context, id string) error {
	e, err := a.event(ctx, id)
	if err != nil {
		return err
	}
	message, err := e.Message()
	if err != nil {
		return err
	}
	invoice := message.Data.Invoice
	return a.write(ctx, func(tx *transaction) { tx.loadInvoice(invoice) }, func(tx *transaction) error {
		stored := tx.batch.eventAt[e.position]
		if stored.State == outbox.Delivered {
			return payment.AlreadyDelivered.Errorf("event %s has been delivered, so there is nothing to dismiss", id)
		}
		if stored.State.Open() {
			tx.batch.queueOf(e.orderID).Close(&stored.Delivery, outbox.Dismissed)
			tx.decision.AddHistory(tx.payment(invoice).Payment, payment.HistoryDismissed, id)
		}
		return nil
	})
}
