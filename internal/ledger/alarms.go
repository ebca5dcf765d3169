package ledger

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
)

// Background work waits on alarms, and does not ask the database. A commit in this process sets
// the alarms at once. What other processes commit is found by one poll for the whole ledger.

// pollInterval is short enough that the events of a dead node pass to another soon after their claim ends.
const pollInterval = 5 * time.Second

// Work is a kind of background work that can become due.
type Work int

// The kinds of work. EventsDue names those for events.
const (
	// ExpiryDue rings when a pending payment reaches its deadline.
	ExpiryDue Work = iota
	// CodeUpdateDue rings when ePay is to be sent a code's deadline.
	CodeUpdateDue
	newEventsDue
	urgentNewEventsDue
	retriesDue
	urgentRetriesDue
	kindsOfWork
)

// EventsDue rings when events of one kind can be claimed. state is New or Retry.
func EventsDue(state outbox.State, urgent bool) Work {
	switch {
	case state == outbox.Retry && urgent:
		return urgentRetriesDue
	case state == outbox.Retry:
		return retriesDue
	case urgent:
		return urgentNewEventsDue
	}
	return newEventsDue
}

// nextDueQueries find the earliest due time of each kind of work for the merchant watched.id.
var nextDueQueries = [kindsOfWork]string{
	ExpiryDue: "SELECT expires_at FROM epay_payments WHERE merchant = watched.id AND status = 'pending' AND held_until <= ? " +
		"ORDER BY expires_at LIMIT 1",
	CodeUpdateDue:      "SELECT min(withdraw_at) FROM epay_payments WHERE merchant = watched.id AND withdraw_at > 0",
	newEventsDue:       nextEventQuery + "state = 'new' AND urgent = 0",
	urgentNewEventsDue: nextEventQuery + "state = 'new' AND urgent = 1",
	retriesDue:         nextEventQuery + "state = 'retry' AND urgent = 0",
	urgentRetriesDue:   nextEventQuery + "state = 'retry' AND urgent = 1",
}

const nextEventQuery = "SELECT min(due_at) FROM epay_events WHERE merchant = watched.id AND due_at > 0 AND "

type alarmKey struct {
	merchant int64
	work     Work
}

// Alarm tells one goroutine when a kind of work is due for one merchant. It may also ring when there is nothing to do.
type Alarm struct {
	key     alarmKey
	set     *alarmSet
	changed chan struct{}

	mu sync.Mutex
	// at is the earliest due time that is known, or zero.
	at time.Time
}

// NewAlarm starts an alarm. The caller must Stop it.
func (a *Account) NewAlarm(work Work) *Alarm {
	alarm := &Alarm{key: alarmKey{a.id, work}, set: a.alarms, changed: make(chan struct{}, 1)}
	a.alarms.add(alarm)
	return alarm
}

// Stop ends the alarm.
func (alarm *Alarm) Stop() { alarm.set.remove(alarm) }

// Set makes the alarm ring at a time, unless it will ring earlier. A zero time changes nothing.
func (alarm *Alarm) Set(at time.Time) {
	if at.IsZero() {
		return
	}
	alarm.mu.Lock()
	defer alarm.mu.Unlock()
	if alarm.at.IsZero() || !at.After(alarm.at) {
		// The same time again wakes Wait too, in case the clock has been set since.
		alarm.at = at.Round(0)
		signal(alarm.changed)
	}
}

// IsSet reports whether any work of this kind is known, due or not.
func (alarm *Alarm) IsSet() bool {
	alarm.mu.Lock()
	defer alarm.mu.Unlock()
	return !alarm.at.IsZero()
}

// Wait returns true when work has been due for the delay, and false when ctx ends.
func (alarm *Alarm) Wait(ctx context.Context, delay time.Duration) bool {
	for ctx.Err() == nil {
		left, isSet := alarm.clearIfDue(delay)
		if isSet && left <= 0 {
			return true
		}
		var timeout <-chan time.Time
		if isSet {
			timeout = time.After(left)
		}
		select {
		case <-ctx.Done():
		case <-alarm.changed:
		case <-timeout:
		}
	}
	return false
}

// clearIfDue returns the time left until the alarm rings, and clears the alarm if none is left.
func (alarm *Alarm) clearIfDue(delay time.Duration) (left time.Duration, isSet bool) {
	alarm.mu.Lock()
	defer alarm.mu.Unlock()
	if alarm.at.IsZero() {
		return 0, false
	}
	left = time.Until(alarm.at.Add(delay))
	if left <= 0 {
		alarm.at = time.Time{}
	}
	return left, true
}

// signal sends on a channel with room for one, unless a signal is already waiting there.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// alarmSet is a ledger's alarms. During a reload, a key has two.
type alarmSet struct {
	mu    sync.Mutex
	byKey map[alarmKey][]*Alarm
	// added asks for a poll now.
	added chan struct{}
}

func newAlarmSet() *alarmSet {
	return &alarmSet{byKey: map[alarmKey][]*Alarm{}, added: make(chan struct{}, 1)}
}

func (s *alarmSet) add(alarm *Alarm) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.byKey[alarm.key] = append(s.byKey[alarm.key], alarm)
	signal(s.added)
}

func (s *alarmSet) remove(alarm *Alarm) {
	s.mu.Lock()
	defer s.mu.Unlock()
	removeFrom(s.byKey, alarm.key, alarm)
}

// removeFrom removes an item from the list under a key, and the key with its last item.
func removeFrom[K, V comparable](lists map[K][]V, key K, item V) {
	lists[key] = slices.DeleteFunc(lists[key], func(other V) bool { return other == item })
	if len(lists[key]) == 0 {
		delete(lists, key)
	}
}

func (s *alarmSet) set(dueTimes map[alarmKey]time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for key, at := range dueTimes {
		for _, alarm := range s.byKey[key] {
			alarm.Set(at)
		}
	}
}

func (s *alarmSet) merchants() []int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	var ids []int64
	for key := range s.byKey {
		ids = append(ids, key.merchant)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// pollAlarms sets the alarms from the database, until ctx ends.
func (l *Ledger) pollAlarms(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.alarms.added:
		case <-time.After(pollInterval):
		}
		// A failed poll needs no handling: the next one follows, and health reports a ledger that is unreachable.
		dueTimes, _ := l.readDueTimes(ctx, l.alarms.merchants())
		l.alarms.set(dueTimes)
	}
}

func (l *Ledger) readDueTimes(ctx context.Context, merchants []int64) (map[alarmKey]time.Time, error) {
	if len(merchants) == 0 {
		return nil, nil
	}
	var rows, columns []string
	for _, id := range merchants {
		rows = append(rows, fmt.Sprintf("(%d)", id))
	}
	for _, query := range nextDueQueries {
		columns = append(columns, "coalesce(("+query+"), 0)")
	}
	dueTimes := map[alarmKey]time.Time{}
	err := l.read(ctx, func(from database.Row) error {
		var merchant int64
		var times [kindsOfWork]int64
		dest := []any{&merchant}
		for i := range times {
			dest = append(dest, &times[i])
		}
		err := from.Scan(dest...)
		for work, at := range times {
			dueTimes[alarmKey{merchant, Work(work)}] = fromMillis(at)
		}
		return err
	}, "WITH watched (id) AS (VALUES "+database.List(rows)+") SELECT id, "+database.List(columns)+" FROM watched", millis(l.now()))
	return dueTimes, err
}
