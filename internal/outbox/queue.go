package outbox

import (
	"slices"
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

// Open reports whether an event in this state is still to be delivered.
func (s State) Open() bool { return s == New || s == Retry || s == Waiting }

// ASAP is a due time that has come, whatever the clock says.
var ASAP = payment.ASAP

var never time.Time

// Delivery is an event's way to the shop.
type Delivery struct {
	State State
	// DueAt is the time of the next attempt or, while it is claimed, the end of the claim.
	DueAt time.Time
	// ScheduledAt is when DueAt was set.
	ScheduledAt time.Time
	Claimed     bool
	// RetryAtOnce says that if the attempt in flight fails, the next is due at once.
	RetryAtOnce bool
	Attempts    int
	// Failures are the attempts that count towards the back-off.
	Failures int
}

// Queue is the events of one order, oldest first. They go to the shop one at a time.
type Queue []*Delivery

func (q Queue) head() *Delivery {
	if i := slices.IndexFunc(q, func(e *Delivery) bool { return e.State.Open() }); i >= 0 {
		return q[i]
	}
	return nil
}

// Open puts e, which is in the queue, into the backlog if it is not there: behind the
// earlier events and ahead of the later. Since it is news, those ahead are due at once.
func (q Queue) Open(e *Delivery) {
	if !e.State.Open() {
		e.State, e.DueAt, e.Failures = Waiting, never, 0
		for _, later := range q[slices.Index(q, e)+1:] {
			if later.State.Open() && !later.Claimed {
				later.State, later.DueAt = Waiting, never
			}
		}
		q.advance()
	}
	for _, each := range q {
		each.ResetBackoff()
	}
}

// Close takes e out of the backlog as Delivered or Dismissed, and lets the next go.
func (q Queue) Close(e *Delivery, as State) {
	e.State, e.DueAt, e.Claimed, e.RetryAtOnce = as, never, false, false
	q.advance()
}

func (q Queue) advance() {
	if next := q.head(); next != nil && next.State == Waiting {
		next.State, next.DueAt = New, ASAP
	}
}

// ResetBackoff starts a retry afresh. One that is being sent is only urged, as a second
// copy could reach the shop after the order's next event.
func (e *Delivery) ResetBackoff() {
	if e.Claimed {
		e.RetryAtOnce = true
	} else if e.State == Retry {
		e.State, e.DueAt, e.Failures = New, ASAP, 0
	}
}

// MakeDue makes a retry due now. If it fails again, its back-off goes on where it was.
func (e *Delivery) MakeDue() {
	if e.State == Retry && !e.Claimed {
		e.DueAt = ASAP
	}
}

// Claim takes e for a lease if it is in the state and due or, with early, merely free.
func (e *Delivery) Claim(state State, now time.Time, lease time.Duration, early bool) bool {
	if e.State != state || e.DueAt.After(now) && (!early || e.Claimed) {
		return false
	}
	e.Claimed, e.RetryAtOnce, e.DueAt, e.ScheduledAt = true, false, now.Add(lease).Truncate(time.Millisecond), now
	return true
}

// HeldBy reports whether the claim that ends at a time is still the one on e.
func (e *Delivery) HeldBy(claim time.Time) bool { return e.Claimed && e.DueAt.Equal(claim) }

// Release ends a claim under which nothing was tried.
func (e *Delivery) Release(now time.Time) {
	e.Claimed, e.RetryAtOnce, e.DueAt, e.ScheduledAt = false, false, ASAP, now
}

// Fail ends a claim with a failed attempt.
func (e *Delivery) Fail(now time.Time, pause time.Duration, failures int) {
	urged := e.RetryAtOnce
	*e = Delivery{State: Retry, DueAt: now.Add(pause), ScheduledAt: now, Attempts: e.Attempts, Failures: failures}
	if urged {
		e.ResetBackoff()
	}
}

// RecoverFromClockChange makes e due if it was scheduled after a time that is still to come, which
// is what a clock that was set back leaves behind.
func (e *Delivery) RecoverFromClockChange(future time.Time) {
	if e.DueAt.After(future) && e.ScheduledAt.After(future) {
		e.Release(never)
	}
}
