package ledger

import (
	"context"
	"database/sql"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// The kinds of tally. Their spellings are stored.
const (
	tallyStatus    = "status"     // payments, by status
	tallyTakings   = "takings"    // cents, by "day currency"
	tallyPaid      = "paid"       // payments, by "day currency"
	tallyBacklog   = "backlog"    // events still to deliver
	tallyAttention = "attention"  // payments still to review
	tallyNotified  = "notified"   // when ePay last reached us
	tallyChecked   = "checked_at" // when Check last ran
)

type tally struct {
	merchant   int64
	kind, name string
}

func (t *tx) count(merchant int64, kind, name string, delta int64) {
	t.tallies[tally{merchant, kind, name}] += delta
}

// mark sets a tally to the present time.
func (t *tx) mark(merchant int64, kind string) { t.marks[tally{merchant, kind, ""}] = true }

func (t *tx) flushTallies() {
	const upsert = `INSERT INTO epay_tallies (merchant, kind, name, value) VALUES (?, ?, ?, ?)
		ON CONFLICT (merchant, kind, name) DO UPDATE SET value = excluded.value`
	for k, delta := range t.tallies {
		if delta != 0 {
			t.exec(upsert+" + epay_tallies.value", k.merchant, k.kind, k.name, delta)
		}
	}
	for k := range t.marks {
		t.exec(upsert, k.merchant, k.kind, k.name, millis(t.now))
	}
}

// Summary is the state of an account. It costs the same however many payments there are.
type Summary struct {
	Counts map[payment.Status]int64
	// Backlog counts the events that are neither delivered nor dismissed.
	Backlog       int64
	OldestBacklog time.Time
	// Attention counts the payments that an operator has yet to review.
	Attention    int64
	LastNotified time.Time
}

// Summary reads the account's totals.
func (a *Account) Summary(ctx context.Context) (Summary, error) {
	s := Summary{Counts: map[payment.Status]int64{}}
	err := a.read(ctx, func(rows *sql.Rows) error {
		var kind, name string
		var value int64
		err := rows.Scan(&kind, &name, &value)
		switch kind {
		case tallyStatus:
			s.Counts[payment.Status(name)] = value
		case tallyBacklog:
			s.Backlog = value
		case tallyAttention:
			s.Attention = value
		case tallyNotified:
			s.LastNotified = instant(value)
		}
		return err
	}, "SELECT kind, name, value FROM epay_tallies WHERE merchant = ? AND kind IN (?, ?, ?, ?)",
		a.id, tallyStatus, tallyBacklog, tallyAttention, tallyNotified)
	if err != nil || s.Backlog == 0 {
		return s, err
	}
	oldest, _, err := a.Events(ctx, EventFilter{States: Backlog, Limit: 1})
	if len(oldest) > 0 {
		s.OldestBacklog = oldest[0].CreatedAt
	}
	return s, err
}

// Takings are what was paid on one day in Sofia, in one currency. Invoices that
// we did not issue are counted under the currency "", with no amount.
type Takings struct {
	Day      payment.Date
	Currency string
	Amount   payment.Amount
	Count    int64
}

func (t *tx) countTakings(merchant int64, p *payment.Payment) {
	name := string(payment.Day(p.PaidAt)) + " " + p.Currency
	t.count(merchant, tallyPaid, name, 1)
	if p.Known {
		t.count(merchant, tallyTakings, name, int64(p.PaidAmount))
	}
}

// Takings lists the days from since onwards on which something was paid.
func (a *Account) Takings(ctx context.Context, since payment.Date) ([]Takings, error) {
	var all []Takings
	err := a.read(ctx, func(rows *sql.Rows) error {
		var name string
		var t Takings
		err := rows.Scan(&name, &t.Count, &t.Amount)
		day, currency, _ := strings.Cut(name, " ")
		t.Day, t.Currency = payment.Date(day), currency
		all = append(all, t)
		return err
	}, `SELECT paid.name, paid.value, coalesce(takings.value, 0) FROM epay_tallies paid
		LEFT JOIN epay_tallies takings ON takings.merchant = paid.merchant AND takings.kind = ? AND takings.name = paid.name
		WHERE paid.merchant = ? AND paid.kind = ? AND paid.name >= ? ORDER BY paid.name`,
		tallyTakings, a.id, tallyPaid, string(since))
	return all, err
}
