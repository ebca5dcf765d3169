package ledger

import (
	"cmp"
	"context"
	"database/sql"
	"slices"
	"time"
)

// Of an event's attempts, the first and the latest are kept.
const (
	keptFirstAttempts  = 5
	keptLatestAttempts = 15
)

// Attempt is one try at delivering an event.
type Attempt struct {
	Number int
	At     time.Time
	Took   time.Duration
	// Status is the shop's HTTP status, or 0 when it gave none.
	Status int
	// Problem says what went wrong and what to do. It is empty when the shop acknowledged.
	Problem string
	// Answer is the start of the shop's answer.
	Answer string
}

// Attempts lists the stored attempts of an event, oldest first.
func (a *Account) Attempts(ctx context.Context, e Event) (all []Attempt, err error) {
	err = a.read(ctx, func(rows *sql.Rows) error {
		var x Attempt
		var at, took int64
		err := rows.Scan(&x.Number, &at, &took, &x.Status, &x.Problem, &x.Answer)
		x.At, x.Took = instant(at), time.Duration(took)*time.Millisecond
		all = append(all, x)
		return err
	}, "SELECT number, at, took, status, problem, answer FROM epay_attempts WHERE event = ? ORDER BY number", e.position)
	return all, err
}

const dueEvents = "FROM epay_events WHERE merchant = ? AND state = ? AND due_at > 0"

// NextDue is the earliest time at which an event in the state, New or Retry,
// can be claimed. It is zero when there is no such event.
func (a *Account) NextDue(ctx context.Context, state State) (time.Time, error) {
	var due int64
	err := a.read(ctx, into(&due), "SELECT due_at "+dueEvents+" ORDER BY due_at LIMIT 1", a.id, string(state))
	return instant(due), err
}

// Claim asks for due events in one state, New or Retry.
type Claim struct {
	State State
	Limit int
	// Lease is how long the events are the caller's. If it dies, they are then due again.
	Lease time.Duration
	// Newest takes them from the far end of the queue.
	Newest bool
}

// Claim hands out due events. Each one's DueAt is the end of its lease.
func (a *Account) Claim(ctx context.Context, c Claim) ([]Event, error) {
	order := "due_at, id"
	if c.Newest {
		order = "due_at DESC, id DESC"
	}
	return result(ctx, a.Ledger, func(t *tx) (events []Event, _ error) {
		t.query(collectEvents(&events), "UPDATE epay_events SET claimed = 1, due_at = ?, scheduled_at = ? WHERE id IN (SELECT id "+
			dueEvents+" AND due_at <= ? ORDER BY "+order+" LIMIT ?) RETURNING "+eventColumns,
			millis(t.now.Add(c.Lease)), millis(t.now), a.id, string(c.State), millis(t.now), c.Limit)
		slices.SortFunc(events, func(x, y Event) int { return cmp.Compare(x.position, y.position) })
		return events, nil
	})
}

// Outcome is what became of a claimed event.
type Outcome struct {
	// Event is as it was claimed, with Failures brought up to date.
	Event Event
	// Attempt is nil when the event is handed back untried.
	Attempt *Attempt
	// RetryIn is the pause after a failed attempt.
	RetryIn time.Duration
}

// Finish stores outcomes and ends their claims. An acknowledgement always counts;
// anything else only if the claim has not passed to another worker.
func (a *Account) Finish(ctx context.Context, outcomes []Outcome) error {
	const release = `UPDATE epay_events SET claimed = 0, state = ?, due_at = ?, scheduled_at = ?, attempts = ?, failures = ?
		WHERE id = ? AND claimed = 1 AND due_at = ?`
	return a.write(ctx, func(t *tx) error {
		for _, o := range outcomes {
			e, state, due := o.Event, o.Event.State, int64(asap)
			if o.Attempt != nil {
				e.Attempts++
				a.storeAttempt(t, e, o.Attempt)
				state, due = Retry, millis(t.now.Add(o.RetryIn))
			}
			if o.Attempt != nil && o.Attempt.Problem == "" {
				if !a.closeEvent(t, e, Delivered) {
					t.exec("UPDATE epay_events SET state = 'delivered' WHERE id = ?", e.position) // dismissed on its way
				}
				continue
			}
			t.exec(release, string(state), due, millis(t.now), e.Attempts, e.Failures, e.position, millis(e.DueAt))
			t.due[a.id] = t.due[a.id] || o.Attempt == nil
		}
		return nil
	})
}

func (a *Account) storeAttempt(t *tx, e Event, x *Attempt) {
	t.exec(`INSERT INTO epay_attempts (event, number, at, took, status, problem, answer) VALUES (?, ?, ?, ?, ?, ?, ?)
		ON CONFLICT (event, number) DO NOTHING`, e.position, e.Attempts, millis(x.At), x.Took.Milliseconds(), x.Status, x.Problem, x.Answer)
	if stale := e.Attempts - keptLatestAttempts; stale > keptFirstAttempts {
		t.exec("DELETE FROM epay_attempts WHERE event = ? AND number > ? AND number <= ?", e.position, keptFirstAttempts, stale)
	}
}

// Rewind makes due the events that were scheduled at a time still to come,
// which is what a clock that was set back leaves behind.
func (a *Account) Rewind(ctx context.Context) error {
	// Clocks in a cluster may differ by this much without harm.
	const skew = 3 * time.Second
	return a.write(ctx, func(t *tx) error {
		future := millis(t.now.Add(skew))
		for _, state := range []State{New, Retry} {
			t.exec("UPDATE epay_events SET claimed = 0, due_at = 1, scheduled_at = 0 WHERE id IN (SELECT id "+
				dueEvents+" AND due_at > ? AND scheduled_at > ?)", a.id, string(state), future, future)
		}
		return nil
	})
}
