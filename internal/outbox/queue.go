package outbox

import (
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// State is how far an event has come on its way to the shop. The spellings are stored.
type State string

// The states of an event.
const (
	New       State = "new"       // not yet tried
	Retry     State = "retry"     // tried, and to be tried again
	Waiting   State = "waiting"   // behind an earlier event of its order
	Dismissed State = "dismissed" // given up
	NotSent   State = "not_sent"  // only in the feed, because there is no shop
	Delivered State = "delivered"
)

// Open reports whether an event in this state is still to be delivered.
func (s State) Open() bool { return s == New || s == Retry || s == Waiting }

// ASAP is a due time that has always come, whatever the clock says.
var ASAP = payment.ASAP

var never time.Time

// Delivery is the state of delivering one event.
type Delivery struct {
	State State
	// DueAt is the time of the next attempt. While the event is claimed, it is the end of the claim.
	DueAt time.Time
	// ScheduledAt is when DueAt was set.
	ScheduledAt time.Time
	// Claimed says that a worker is sending the event.
	Claimed bool
	// RetryAtOnce says that if the running attempt fails, the next is due at once.
	RetryAtOnce bool
	// Urgent says that the event is a payment.paid, or an earlier event of the same order.
	Urgent bool
	// FixedSchedule says that its next attempt is not moved forward when the shop recovers.
	FixedSchedule bool
	Attempts      int
	// Failures are the attempts that count towards the back-off.
	Failures int
}

// Queue is the events of one order, oldest first. They go to the shop one at a time.
type Queue []*Delivery

// Route is what decides how a new event is sent.
type Route struct {
	// Paid says that it is a payment.paid, Relayed that it goes to the shop's old script, and NoShop that there is no shop.
	Paid, Relayed, NoShop bool
}

// Add starts the delivery of a new event, which is already the last of the queue.
func (q Queue) Add(e *Delivery, route Route) {
	e.Urgent = route.Paid
	if route.NoShop && !route.Relayed {
		e.State = NotSent
		return
	}
	if route.Relayed && route.Paid {
		q.dismissFailed()
	}
	q.Open(e)
}

// Open makes an event of the queue due, and puts it into the backlog if it is not there. It
// goes after the earlier events and before the later ones, so the earlier ones become due too.
func (q Queue) Open(e *Delivery) {
	position := slices.Index(q, e)
	if !e.State.Open() {
		e.State, e.DueAt, e.Failures = Waiting, never, 0
		for _, later := range q[position+1:] {
			if later.State.Open() && !later.Claimed {
				later.State, later.DueAt = Waiting, never
			}
		}
		q.startNext()
	}
	for _, earlier := range q[:position] {
		if e.Urgent && earlier.State.Open() {
			earlier.Urgent = true
		}
	}
	for _, each := range q {
		each.ResetBackoff()
	}
}

// Close takes an event out of the backlog, and lets the next one go.
func (q Queue) Close(e *Delivery, as State) {
	e.State, e.DueAt, e.Claimed, e.RetryAtOnce = as, never, false, false
	q.startNext()
}

// dismissFailed gives up on the events that wait for a retry. An old script may ignore
// every line but PAID, and a line that it ignores must not hold up the PAID behind it.
func (q Queue) dismissFailed() {
	for _, e := range q {
		if e.State == Retry && !e.Claimed {
			q.Close(e, Dismissed)
		}
	}
}

func (q Queue) startNext() {
	first := slices.IndexFunc(q, func(e *Delivery) bool { return e.State.Open() })
	if first >= 0 && q[first].State == Waiting {
		q[first].State, q[first].DueAt = New, ASAP
	}
}

// ResetBackoff makes a retry due now, as if it had never failed. An event that is being sent
// must wait for that attempt, or a second copy could reach the shop after the order's next event.
func (e *Delivery) ResetBackoff() {
	if e.Claimed {
		e.RetryAtOnce = true
	} else if e.State == Retry {
		e.State, e.DueAt, e.Failures = New, ASAP, 0
	}
}

// MakeDue makes a retry due now. If it fails again, its back-off continues.
func (e *Delivery) MakeDue() {
	if e.State == Retry && !e.Claimed && !e.FixedSchedule {
		e.DueAt = ASAP
	}
}

// Claim takes the event for a worker, if it is in the state and is due. With early, it need
// not be due, as long as no other worker has it. The claim ends after the lease.
func (e *Delivery) Claim(state State, now time.Time, lease time.Duration, early bool) bool {
	available := !e.DueAt.After(now) || early && !e.Claimed && !e.FixedSchedule
	if e.State != state || !available {
		return false
	}
	e.Claimed, e.RetryAtOnce = true, false
	e.ExtendClaim(now, lease)
	return true
}

// ExtendClaim makes the claim end one lease from now.
func (e *Delivery) ExtendClaim(now time.Time, lease time.Duration) {
	e.DueAt, e.ScheduledAt = now.Add(lease).Truncate(time.Millisecond), now
}

// HasClaim reports whether the claim that ends at a time is still the one on the event.
func (e *Delivery) HasClaim(until time.Time) bool { return e.Claimed && e.DueAt.Equal(until) }

// Release ends a claim under which nothing was tried.
func (e *Delivery) Release(now time.Time) {
	e.Claimed, e.RetryAtOnce, e.DueAt, e.ScheduledAt = false, false, ASAP, now
}

// RecoverFromClockChange makes the event due if it was scheduled at a time that is
// still in the future. That happens when the clock is set back.
func (e *Delivery) RecoverFromClockChange(future time.Time) {
	if e.DueAt.After(future) && e.ScheduledAt.After(future) {
		e.Release(never)
	}
}

// Outcome is what a worker did with an event that it had claimed.
type Outcome struct {
	// ClaimedUntil identifies the worker's claim.
	ClaimedUntil time.Time
	// Attempt is nil if the event was not tried.
	Attempt *Attempt
	// Failures is the new count for the back-off, and RetryIn the time until the next attempt.
	Failures int
	RetryIn  time.Duration
	// GiveUpAs is Dismissed or NotSent if there is to be no further attempt.
	GiveUpAs State
	// Relayed says that the event went to the shop's old script. Paid says that its payment is paid.
	Relayed, Paid bool
}

// Acknowledged reports whether the shop has the event.
func (o Outcome) Acknowledged() bool { return o.Attempt != nil && o.Attempt.Kind == "" }

// Finish ends a worker's claim, and reports whether that took the event out of the backlog. An
// acknowledgement always counts. Anything else counts only if the claim has not passed to another worker.
func (q Queue) Finish(e *Delivery, o Outcome, now time.Time) (closed bool) {
	switch {
	case o.Acknowledged():
		q.Close(e, Delivered)
		return true
	case !e.HasClaim(o.ClaimedUntil):
		return false
	case o.GiveUpAs != "":
		q.Close(e, o.GiveUpAs)
		return true
	case o.Attempt == nil:
		e.Release(now)
		return false
	case o.Relayed && !o.Paid && e.Urgent: // a PAID line is waiting behind it
		q.Close(e, Dismissed)
		return true
	}
	retryAtOnce := e.RetryAtOnce
	e.State, e.DueAt, e.ScheduledAt = Retry, now.Add(o.RetryIn), now
	e.Claimed, e.RetryAtOnce, e.Failures, e.FixedSchedule = false, false, o.Failures, o.Relayed
	if retryAtOnce {
		e.ResetBackoff()
	}
	return false
}
