package ledger

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// A returning buyer waits for their payment to change. A commit in this process wakes them at
// once. What other nodes commit is found by one poll for all the waiting buyers together.

const watchPollInterval = 250 * time.Millisecond

// Watch signals when an invoice gets a new event, or when one of its events leaves the backlog.
// It may also signal when nothing has changed. The caller must call stop.
func (a *Account) Watch(ctx context.Context, invoice string) (changed <-chan struct{}, stop func(), err error) {
	r, err := a.find(ctx, invoice)
	if err != nil {
		return nil, nil, err
	}
	w := &watch{payment: r.id, merchant: a.id, changed: make(chan struct{}, 1)}
	a.watches.add(w)
	return w.changed, func() { a.watches.remove(w) }, nil
}

type watch struct {
	payment, merchant int64
	changed           chan struct{}
}

// watchSet is a ledger's watches, by the id of their payment.
type watchSet struct {
	mu        sync.Mutex
	byPayment map[int64][]*watch
	added     chan struct{}
}

func newWatchSet() *watchSet {
	return &watchSet{byPayment: map[int64][]*watch{}, added: make(chan struct{}, 1)}
}

func (s *watchSet) add(w *watch) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.byPayment[w.payment] = append(s.byPayment[w.payment], w)
	signal(s.added)
}

func (s *watchSet) remove(w *watch) {
	s.mu.Lock()
	defer s.mu.Unlock()
	removeFrom(s.byPayment, w.payment, w)
}

func (s *watchSet) signal(payments map[int64]bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id := range payments {
		for _, w := range s.byPayment[id] {
			signal(w.changed)
		}
	}
}

// watched returns the ids of the watched payments and of their merchants.
func (s *watchSet) watched() (payments, merchants []int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, watches := range s.byPayment {
		payments = append(payments, id)
		merchants = append(merchants, watches[0].merchant)
	}
	slices.Sort(merchants)
	return payments, slices.Compact(merchants)
}

// eventCount says how far some events have come. It differs after each new event and each delivery.
type eventCount struct{ total, open int64 }

// watchPoll is what a poll saw.
type watchPoll struct {
	ofLedger  eventCount
	ofPayment map[int64]eventCount
}

// pollWatches polls only while there are watches, until ctx ends.
func (l *Ledger) pollWatches(ctx context.Context) {
	var previous watchPoll
	for {
		var pause <-chan time.Time
		var added <-chan struct{}
		payments, merchants := l.watches.watched()
		if len(payments) == 0 {
			previous, added = watchPoll{}, l.watches.added
		} else {
			previous, pause = l.pollPayments(ctx, payments, merchants, previous), time.After(watchPollInterval)
		}
		select {
		case <-ctx.Done():
			return
		case <-pause:
		case <-added:
		}
	}
}

// pollPayments signals the watches whose payments differ from the previous poll.
// After an error it returns the previous poll, so that the next one makes up for it.
func (l *Ledger) pollPayments(ctx context.Context, payments, merchants []int64, previous watchPoll) watchPoll {
	latest := watchPoll{ofPayment: map[int64]eventCount{}}
	err := l.read(ctx, database.Into(&latest.ofLedger.total, &latest.ofLedger.open), `SELECT
		(SELECT coalesce(max(id), 0) FROM epay_events),
		(SELECT CAST(coalesce(sum(value), 0) AS BIGINT) FROM epay_tallies WHERE kind = ? AND merchant IN (`+idList(merchants)+`))`,
		payment.TotalBacklog)
	if err != nil || previous.ofPayment != nil && latest.ofLedger == previous.ofLedger {
		return previous
	}
	changed := map[int64]bool{}
	err = l.read(ctx, func(from database.Row) error {
		var id int64
		var count eventCount
		err := from.Scan(&id, &count.total, &count.open)
		latest.ofPayment[id] = count
		if count != previous.ofPayment[id] {
			changed[id] = true
		}
		return err
	}, `SELECT p.id, count(*), count(*) FILTER (WHERE e.state IN ('new', 'retry', 'waiting'))
		FROM epay_payments p JOIN epay_events e ON e.series = p.series AND e.payment = p.id
		WHERE p.id IN (`+idList(payments)+`) GROUP BY p.id`)
	if err != nil {
		return previous
	}
	l.watches.signal(changed)
	return latest
}
