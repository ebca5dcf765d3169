package ledger

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Claim asks for due events of one kind.
type Claim struct {
	// State is New or Retry.
	State  outbox.State
	Urgent bool
	Limit  int
	// Lease is how long the events belong to the caller. If the caller dies, they are due again after it.
	Lease time.Duration
	// Newest takes the newest events and not the oldest.
	Newest bool
	// Early also takes events that are not due yet.
	Early bool
}

const scheduledEvents = "merchant = ? AND state = ? AND urgent = ? AND due_at > 0"

// NextDue is the earliest time at which an event of one kind can be claimed. It is zero if there is no such event.
func (a *Account) NextDue(ctx context.Context, state outbox.State, urgent bool) (time.Time, error) {
	var due int64
	err := a.read(ctx, database.Into(&due), "SELECT due_at FROM epay_events WHERE "+scheduledEvents+" ORDER BY due_at LIMIT 1",
		a.id, string(state), oneIf(urgent))
	return fromMillis(due), err
}

// Claim hands out due events, oldest first. Each one's DueAt is the end of its lease.
func (a *Account) Claim(ctx context.Context, c Claim) ([]Event, error) {
	due, order := "due_at <= ?", "due_at, id"
	if c.Early {
		due = "(due_at <= ? OR claimed = 0 AND fixed_schedule = 0)"
	}
	if c.Newest {
		order = "due_at DESC, id DESC"
	}
	query := selectEvents + scheduledEvents + " AND " + due + " ORDER BY " + order + " LIMIT ?"
	var found []Event
	load := func(tx *transaction) {
		found = nil
		tx.query(collectEvents(&found), query, a.id, string(c.State), oneIf(c.Urgent), millis(a.now()), int64(c.Limit))
	}
	return writeAndReturn(ctx, &job{account: a, load: load}, func(tx *transaction) (claimed []Event, _ error) {
		for _, e := range found {
			// An earlier job of this batch may have changed the event, so the batch's copy decides.
			kept := tx.batch.keepEvent(e)
			taken := kept.Claim(c.State, tx.now, c.Lease, c.Early)
			if taken {
				e.Delivery = kept.Delivery
				claimed = append(claimed, e)
			}
		}
		slices.SortFunc(claimed, func(x, y Event) int { return cmp.Compare(x.position, y.position) })
		return claimed, nil
	})
}

// claimedEvent returns the batch's copy of an event that a worker has claimed. It returns
// nil if the event is gone, which can happen after a failover to a standby that was behind.
// Another event may then have its position.
func (tx *transaction) claimedEvent(claimed Event) *storedEvent {
	e := tx.batch.eventAt[claimed.position]
	if e == nil || e.ID != claimed.ID {
		return nil
	}
	return e
}

// ExtendClaim keeps the claim on an event whose request the shop has not answered yet, and returns
// the event with the new end of its claim. failed, if not nil, is stored as a failed attempt.
// If the claim has passed to another worker, it returns the event unchanged.
func (a *Account) ExtendClaim(ctx context.Context, claimed Event, lease time.Duration, failed *outbox.Attempt) (Event, error) {
	load := func(tx *transaction) { tx.batch.loadEventsOf(claimed.orderID) }
	return writeAndReturn(ctx, &job{account: a, load: load}, func(tx *transaction) (Event, error) {
		extended, e := claimed, tx.claimedEvent(claimed)
		if e == nil || !e.HasClaim(claimed.DueAt) {
			return extended, nil
		}
		if failed != nil {
			tx.addAttempt(e, failed)
			e.State = outbox.Retry
		}
		e.ExtendClaim(tx.now, lease)
		extended.Delivery = e.Delivery
		return extended, nil
	})
}

// Outcome is what a worker did with an event that it had claimed.
type Outcome struct {
	// Event is as it was claimed, with Failures brought up to date.
	Event Event
	// Attempt is nil if the event was not tried.
	Attempt *outbox.Attempt
	// RetryIn is the time until the next attempt, if this one failed.
	RetryIn time.Duration
	// GiveUpAs is Dismissed or NotSent if there is to be no further attempt.
	GiveUpAs outbox.State
	// Relayed is the event's payment, if the event went to the shop's old script.
	Relayed *payment.View
}

// waitingForScript finds a payment only if it may be one whose concern waits for the old script's answer.
var waitingForScript = &database.Lookup{
	Table: "epay_payments", Columns: recordColumns, Match: database.Equal("id"), Where: "token = '' AND progress <> ''",
}

// Finish stores outcomes and ends their claims.
func (a *Account) Finish(ctx context.Context, outcomes []Outcome) error {
	load := func(tx *transaction) {
		for _, o := range outcomes {
			tx.batch.loadEventsOf(o.Event.orderID)
			if o.Relayed != nil {
				tx.loadInvoice(o.Relayed.Invoice)
			} else if a.Relaying == payment.RelayNothing {
				tx.batch.queue.lookup(waitingForScript, tx.batch.keepRecord, o.Event.payment)
			}
		}
	}
	return a.submit(ctx, &job{account: a, rows: len(outcomes), load: load, decide: func(tx *transaction) error {
		for _, o := range outcomes {
			tx.finish(o)
		}
		// If the relay was switched off while a payment waited for the script, a person must look at it.
		for _, r := range tx.batch.records {
			if r.AwaitsScript && r.merchant == a.id && a.Relaying == payment.RelayNothing {
				r.order.ApplyScriptAnswer(tx.decision, r.Payment, false)
			}
		}
		return nil
	}})
}

func (tx *transaction) finish(o Outcome) {
	e := tx.claimedEvent(o.Event)
	if e == nil {
		return
	}
	if o.Attempt != nil {
		tx.addAttempt(e, o.Attempt)
	}
	outcome := outbox.Outcome{
		ClaimedUntil: o.Event.DueAt, Attempt: o.Attempt, Failures: o.Event.Failures, RetryIn: o.RetryIn, GiveUpAs: o.GiveUpAs,
		Relayed: o.Relayed != nil, Paid: o.Relayed != nil && o.Relayed.Status == payment.Paid,
	}
	closed := tx.batch.queueOf(e.orderID).Finish(&e.Delivery, outcome, tx.now)
	if closed && outcome.Relayed && outcome.Paid {
		r := tx.payment(o.Relayed.Invoice)
		r.order.ApplyScriptAnswer(tx.decision, r.Payment, outcome.Acknowledged())
	}
}

var insertAttempt = &database.Insert{
	Table: "epay_attempts", Columns: []string{"event", "number", "at", "took", "status", "kind", "problem", "answer"},
	OnConflict: "ON CONFLICT (event, number) DO NOTHING",
}

func (tx *transaction) addAttempt(e *storedEvent, x *outbox.Attempt) {
	e.Attempts++
	tx.batch.queue.insert(insertAttempt,
		e.position, int64(e.Attempts), millis(x.At), x.Took.Milliseconds(), int64(x.Status), string(x.Kind), x.Detail, x.Answer)
	if lastDropped := e.Attempts - outbox.KeptLatestAttempts; lastDropped > outbox.KeptFirstAttempts {
		tx.query(nil, "DELETE FROM epay_attempts WHERE event = ? AND number > ? AND number <= ?",
			e.position, int64(outbox.KeptFirstAttempts), int64(lastDropped))
	}
}
