package ledger

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Of an event's attempts, the first and the latest are kept.
const (
	keptFirstAttempts  = 5
	keptLatestAttempts = 15
)

// Attempts lists the stored attempts of an event, oldest first.
func (a *Account) Attempts(ctx context.Context, e Event) (all []outbox.Attempt, err error) {
	err = a.read(ctx, func(from row) error {
		var x outbox.Attempt
		var at, took int64
		err := from.Scan(&x.Number, &at, &took, &x.Status, (*string)(&x.Kind), &x.Detail, &x.Answer)
		if x.Kind == "" {
			x.Failure = outbox.FailureFromSentence(x.Detail)
		}
		x.At, x.Took = instant(at), time.Duration(took)*time.Millisecond
		all = append(all, x)
		return err
	}, "SELECT number, at, took, status, kind, problem, answer FROM epay_attempts WHERE event = ? ORDER BY number", e.position)
	return all, err
}

const dueEvents = "merchant = ? AND state = ? AND due_at > 0"

// NextDue is the earliest time at which an event in the state, New or Retry,
// can be claimed. It is zero when there is no such event.
func (a *Account) NextDue(ctx context.Context, state outbox.State) (time.Time, error) {
	var due int64
	err := a.read(ctx, into(&due), "SELECT due_at FROM epay_events WHERE "+dueEvents+" ORDER BY due_at LIMIT 1", a.id,
		string(state))
	return instant(due), err
}

// Claim asks for due events in one state, New or Retry.
type Claim struct {
	State outbox.State
	Limit int
	// Lease is how long the events are the caller's. If it dies, they are then due again.
	Lease time.Duration
	// Newest takes them from the far end of the queue.
	Newest bool
	// Early also takes those that are not due yet.
	Early bool
}

// Claim hands out due events. Each one's DueAt is the end of its lease.
func (a *Account) Claim(ctx context.Context, c Claim) ([]Event, error) {
	query := selectEvents + dueEvents + " AND due_at <= ?"
	if c.Early {
		query = selectEvents + dueEvents + " AND (due_at <= ? OR claimed = 0)"
	}
	if c.Newest {
		query += " ORDER BY due_at DESC, id DESC LIMIT ?"
	} else {
		query += " ORDER BY due_at, id LIMIT ?"
	}
	var due []*storedEvent
	return result(ctx, a, func(s *scope) {
		due = nil
		s.query(eachEvent(func(e Event) {
			kept := s.keepEvent(e)
			kept.Event, due = e, append(due, kept) // it may have been loaded without its body
		}), query, a.id, string(c.State), millis(a.now()), int64(c.Limit))
	}, func(s *scope) (claimed []Event, _ error) {
		claimed = slices.Grow(claimed, len(due))
		for _, e := range due {
			if e.Claim(c.State, s.now, c.Lease, c.Early) {
				claimed = append(claimed, e.Event)
			}
		}
		slices.SortFunc(claimed, func(x, y Event) int { return cmp.Compare(x.position, y.position) })
		return claimed, nil
	})
}

// Outcome is what became of a claimed event.
type Outcome struct {
	// Event is as it was claimed, with Failures brought up to date.
	Event Event
	// Attempt is nil when the event is handed back untried.
	Attempt *outbox.Attempt
	// RetryIn is the pause after a failed attempt.
	RetryIn time.Duration
	// Declined says that the shop's old script wants no more attempts.
	Declined bool
	// RelayedPayment is the invoice, if this was news of its payment for the old script.
	RelayedPayment string
}

// selectUnrelayed finds a payment only if it may be one that awaits the old script.
const selectUnrelayed = selectRecords + "id = ? AND token = '' AND progress <> ''"

// Finish stores outcomes and ends their claims. An acknowledgement always counts;
// anything else only if the claim has not passed to another worker.
func (a *Account) Finish(ctx context.Context, outcomes []Outcome) error {
	return a.submit(ctx, &job{account: a, rows: len(outcomes), load: func(s *scope) {
		for _, o := range outcomes {
			if s.wantQueue(o.Event.series); o.RelayedPayment != "" {
				s.wantInvoice(o.RelayedPayment)
			} else if a.Relaying == payment.RelayNothing {
				s.each(s.keepRecord, selectUnrelayed, a.id, o.Event.payment)
			}
		}
	}, decide: func(s *scope) error {
		for _, o := range outcomes {
			// After a failover to a standby that was behind, the event may be gone.
			if e := s.eventAt[o.Event.position]; e != nil && e.payment == o.Event.payment {
				s.finish(e, o)
			}
		}
		// If the relay was taken away while a payment waited for the script, a person must hear of it.
		for _, r := range s.records {
			if r.AwaitsScript && r.merchant == a.id && a.Relaying == payment.RelayNothing {
				r.order.Relayed(&s.decision, &r.Payment, false)
			}
		}
		return nil
	}})
}

func (s *scope) finish(e *storedEvent, o Outcome) {
	held := e.HeldBy(o.Event.DueAt)
	if o.Attempt == nil {
		if held {
			e.Release(s.now)
		}
		return
	}
	e.Attempts++
	s.addAttempt(e, o.Attempt)
	acknowledged := o.Attempt.Kind == ""
	switch {
	case acknowledged:
		s.queue(e.series).Close(&e.Delivery, outbox.Delivered)
	case held && o.Declined:
		s.queue(e.series).Close(&e.Delivery, outbox.Dismissed)
	case held:
		e.Fail(s.now, o.RetryIn, o.Event.Failures)
	}
	if o.RelayedPayment != "" && (acknowledged || held && o.Declined) {
		r := s.payment(o.RelayedPayment)
		r.order.Relayed(&s.decision, &r.Payment, acknowledged)
	}
}

func (s *scope) addAttempt(e *storedEvent, x *outbox.Attempt) {
	s.each(nil, `INSERT INTO epay_attempts (event, number, at, took, status, kind, problem, answer) VALUES (?, ?, ?, ?, ?, ?, ?, ?)
		ON CONFLICT (event, number) DO NOTHING`,
		e.position, int64(e.Attempts), millis(x.At), x.Took.Milliseconds(), int64(x.Status), string(x.Kind), x.Detail, x.Answer)
	if stale := int64(e.Attempts - keptLatestAttempts); stale > keptFirstAttempts {
		s.each(nil, "DELETE FROM epay_attempts WHERE event = ? AND number > ? AND number <= ?", e.position,
			int64(keptFirstAttempts), stale)
	}
}
