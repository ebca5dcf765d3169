package ledger

import (
	"context"
	"database/sql"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Kind says what happened to a payment. The spellings are stored.
type Kind string

// The kinds of history entry, with what the entry's text holds.
const (
	Opened     Kind = "opened"      // the buyer first opened the pay page
	CodeIssued Kind = "code"        // the code
	CodeFailed Kind = "code_failed" // why ePay gave no code, the first time
	Notified   Kind = "notified"    // the line as ePay sent it
	Canceled   Kind = "canceled"    // who asked
	Replaced   Kind = "replaced"    // the invoice that replaced it
	Extended   Kind = "extended"    // the new expiry
	Lapsed     Kind = "lapsed"      // we expired it, as ePay said nothing
	Reviewed   Kind = "reviewed"    // who reviewed it
	Dismissal  Kind = "dismissed"   // the event that an operator gave up
)

// Entry is one thing that happened to a payment.
type Entry struct {
	At   time.Time
	Kind Kind
	Text string
}

func (a *Account) note(t *tx, r *record, kind Kind, text string, packet int64) {
	t.exec(`INSERT INTO epay_history (payment, number, at, kind, text, packet)
		VALUES (?, (SELECT coalesce(max(number), 0) + 1 FROM epay_history WHERE payment = ?), ?, ?, ?, ?)`,
		r.id, r.id, millis(t.now), string(kind), text, packet)
}

// NoteOnce adds an entry unless the payment has one of that kind, so that a
// buyer who reloads cannot grow the ledger.
func (a *Account) NoteOnce(ctx context.Context, invoice string, kind Kind, text string) error {
	_, err := a.change(ctx, invoice, func(t *tx, r *record) error {
		noted := false
		t.query(into(&noted), "SELECT 1 FROM epay_history WHERE payment = ? AND kind = ? LIMIT 1", r.id, string(kind))
		if !noted {
			a.note(t, r, kind, text, 0)
		}
		return nil
	})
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
	Attempts map[string][]Attempt
}

// Timeline reads the story of an invoice.
func (a *Account) Timeline(ctx context.Context, invoice string) (*Timeline, error) {
	r, err := a.find(ctx, invoice)
	if err != nil {
		return nil, err
	}
	story := &Timeline{Payment: &r.Payment, Attention: r.attention, Attempts: map[string][]Attempt{}}
	err = a.read(ctx, func(rows *sql.Rows) error {
		var e Entry
		var at int64
		err := rows.Scan(&at, &e.Kind, &e.Text)
		e.At = instant(at)
		story.Entries = append(story.Entries, e)
		return err
	}, "SELECT at, kind, text FROM epay_history WHERE payment = ? ORDER BY number DESC LIMIT ?", r.id, maxTimeline)
	if err != nil {
		return nil, err
	}
	slices.Reverse(story.Entries)
	err = a.read(ctx, collectEvents(&story.Events), selectEvents+"series = ? AND payment = ? ORDER BY id", r.series, r.id)
	for _, e := range story.Events {
		if err == nil {
			story.Attempts[e.ID], err = a.Attempts(ctx, e)
		}
	}
	return story, err
}
