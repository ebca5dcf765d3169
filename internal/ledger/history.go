package ledger

import (
	"context"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Entry is one thing that happened to a payment.
type Entry struct {
	At   time.Time
	Kind payment.Kind
	Text string
}

// NoteOnce adds an entry unless the payment has one of that kind, so that a
// buyer who reloads cannot grow the ledger.
func (a *Account) NoteOnce(ctx context.Context, invoice string, kind payment.Kind, text string) error {
	_, err := a.touch(ctx, invoice, func(d *payment.Decision, r *record) { d.NoteOnce(&r.Payment, kind, text) })
	return err
}

// maxTimeline is how many of the latest entries Timeline returns. ePay resends about 50 times.
const maxTimeline = 500

// Timeline is a payment's whole story. Its lists are oldest first.
type Timeline struct {
	Payment *payment.Payment
	// Attention says that an operator has yet to review the payment.
	Attention bool
	Entries   []Entry
	Events    []Event
	// Attempts are by event id.
	Attempts map[string][]outbox.Attempt
}

// Timeline reads the story of an invoice.
func (a *Account) Timeline(ctx context.Context, invoice string) (*Timeline, error) {
	r, err := a.find(ctx, invoice)
	if err != nil {
		return nil, err
	}
	story := &Timeline{Payment: &r.Payment, Attention: r.Concerns != 0, Attempts: map[string][]outbox.Attempt{}}
	err = a.read(ctx, func(from row) error {
		var e Entry
		var at int64
		err := from.Scan(&at, (*string)(&e.Kind), &e.Text)
		e.At = instant(at)
		story.Entries = append(story.Entries, e)
		return err
	}, "SELECT at, kind, text FROM epay_history WHERE payment = ? ORDER BY number DESC LIMIT ?", r.id, maxTimeline)
	if err != nil {
		return nil, err
	}
	slices.Reverse(story.Entries)
	story.Events, err = a.readEvents(ctx, selectEvents+"series = ? AND payment = ? ORDER BY id", r.series, r.id)
	for _, e := range story.Events {
		if err == nil {
			story.Attempts[e.ID], err = a.Attempts(ctx, e)
		}
	}
	return story, err
}
