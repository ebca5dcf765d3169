package ledger

import (
	"context"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// HistoryEntry is one thing that happened to a payment.
type HistoryEntry struct {
	At   time.Time
	Kind payment.HistoryKind
	Text string
}

// AddHistoryOnce adds an entry unless the payment has one of that kind, so that a
// buyer who reloads cannot grow the ledger.
func (a *Account) AddHistoryOnce(ctx context.Context, invoice string, kind payment.HistoryKind, text string) error {
	_, err := a.change(ctx, invoice, func(d *payment.Decision, r *record) { d.AddHistoryOnce(r.Payment, kind, text) })
	return err
}

// maxTimeline is how many of the latest entries Timeline returns. ePay resends about 50 times.
const maxTimeline = 500

// Timeline is everything that happened to a payment. Its lists are oldest first.
type Timeline struct {
	Payment *payment.Payment
	// Attention says that an operator has yet to review the payment.
	Attention bool
	Entries   []HistoryEntry
	Events    []Event
	// Attempts are by event id.
	Attempts map[string][]outbox.Attempt
}

// Timeline reads everything that happened to an invoice.
func (a *Account) Timeline(ctx context.Context, invoice string) (*Timeline, error) {
	r, err := a.find(ctx, invoice)
	if err != nil {
		return nil, err
	}
	timeline := &Timeline{Payment: r.Payment, Attention: r.Concerns != 0, Attempts: map[string][]outbox.Attempt{}}
	err = a.read(ctx, func(from database.Row) error {
		var e HistoryEntry
		var at int64
		err := from.Scan(&at, (*string)(&e.Kind), &e.Text)
		e.At = fromMillis(at)
		timeline.Entries = append(timeline.Entries, e)
		return err
	}, "SELECT at, kind, text FROM epay_history WHERE payment = ? ORDER BY number DESC LIMIT ?", r.id, maxTimeline)
	if err != nil {
		return nil, err
	}
	slices.Reverse(timeline.Entries)
	timeline.Events, err = a.eventsOfPayment(ctx, r)
	for _, e := range timeline.Events {
		if err == nil {
			timeline.Attempts[e.ID], err = a.Attempts(ctx, e)
		}
	}
	return timeline, err
}
