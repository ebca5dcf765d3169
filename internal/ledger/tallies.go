package ledger

import (
	"context"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Besides the totals in package payment, these times are kept as tallies. Their spellings are stored.
const (
	tallyNotified = "notified"   // when ePay last reached us
	tallyChecked  = "checked_at" // when Check last ran
)

// tally names one running total in epay_tallies.
type tally struct {
	merchant   int64
	kind, name string
}

var (
	tallyColumns = []string{"merchant", "kind", "name", "value"}
	addToTally   = &database.Insert{
		Table: "epay_tallies", Columns: tallyColumns,
		OnConflict: "ON CONFLICT (merchant, kind, name) DO UPDATE SET value = epay_tallies.value + excluded.value",
	}
	setTally = &database.Insert{
		Table: "epay_tallies", Columns: tallyColumns,
		OnConflict: "ON CONFLICT (merchant, kind, name) DO UPDATE SET value = excluded.value",
	}
)

// setTimeTally sets a tally to the present time.
func (tx *transaction) setTimeTally(kind string) {
	tx.batch.timeTallies[tally{tx.account.id, kind, ""}] = millis(tx.now)
}

// addToTallies adds what a payment contributes to the totals. With the sign -1 it subtracts that.
func (b *batch) addToTallies(merchant int64, p *payment.Payment, sign int64) {
	p.Totals(func(kind, name string, value int64) { b.tallyChanges[tally{merchant, kind, name}] += sign * value })
}

func (b *batch) storeTallies() {
	for t, change := range b.tallyChanges {
		if change != 0 {
			b.queue.insert(addToTally, t.merchant, t.kind, t.name, change)
		}
	}
	for t, at := range b.timeTallies {
		b.queue.insert(setTally, t.merchant, t.kind, t.name, at)
	}
}

// Summary is the state of an account. It costs the same however many payments there are.
type Summary struct {
	Counts map[payment.Status]int64
	// Backlog counts the events that are neither delivered nor dismissed.
	Backlog       int64
	OldestBacklog time.Time
	// Attention counts the payments that an operator has yet to review.
	Attention int64
	// Concerns counts the same by the name of each concern.
	Concerns     map[string]int64
	LastNotified time.Time
}

// Summary reads the account's totals.
func (a *Account) Summary(ctx context.Context) (Summary, error) {
	s := Summary{Counts: map[payment.Status]int64{}, Concerns: map[string]int64{}}
	err := a.read(ctx, func(from database.Row) error {
		var kind, name string
		var value int64
		err := from.Scan(&kind, &name, &value)
		switch kind {
		case payment.TotalStatus:
			s.Counts[payment.Status(name)] = value
		case payment.TotalBacklog:
			s.Backlog = value
		case payment.TotalAttention:
			s.Attention = value
		case payment.TotalConcern:
			s.Concerns[name] = value
		case tallyNotified:
			s.LastNotified = fromMillis(value)
		}
		return err
	}, "SELECT kind, name, value FROM epay_tallies WHERE merchant = ? AND kind IN (?, ?, ?, ?, ?)",
		a.id, payment.TotalStatus, payment.TotalBacklog, payment.TotalAttention, payment.TotalConcern, tallyNotified)
	if err != nil || s.Backlog == 0 {
		return s, err
	}
	oldest, _, err := a.Events(ctx, outbox.Filter{States: outbox.Backlog, Limit: 1})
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

// Takings lists the days from since onwards on which something was paid.
func (a *Account) Takings(ctx context.Context, since payment.Date) ([]Takings, error) {
	var all []Takings
	err := a.read(ctx, func(from database.Row) error {
		var name string
		var t Takings
		err := from.Scan(&name, &t.Count, (*int64)(&t.Amount))
		day, currency, _ := strings.Cut(name, " ")
		t.Day, t.Currency = payment.Date(day), currency
		all = append(all, t)
		return err
	}, `SELECT paid.name, paid.value, coalesce(takings.value, 0) FROM epay_tallies paid
		LEFT JOIN epay_tallies takings ON takings.merchant = paid.merchant AND takings.kind = ? AND takings.name = paid.name
		WHERE paid.merchant = ? AND paid.kind = ? AND paid.name >= ? ORDER BY paid.name`,
		payment.TotalTakings, a.id, payment.TotalPaid, string(since))
	return all, err
}
