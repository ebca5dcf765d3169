package billing

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request/sheet"
)

// MaxUnpaid bounds the unpaid list, which is held in memory.
const MaxUnpaid = 50_000

// ErrTooManyUnpaid refuses a list that would be longer than MaxUnpaid.
var ErrTooManyUnpaid = payment.Conflictf("more than %d orders are unpaid: give a prefix to list some of them", MaxUnpaid)

// Underpaid is the status of an order that was paid, but not in full.
const Underpaid = "underpaid"

// Debt is an order that is not paid in full.
type Debt struct {
	Order    string
	Owed     payment.Amount
	Currency string
	// Status is Underpaid, or says what became of the order's invoices, such as "pending" or "denied".
	Status      string
	Description string
	Metadata    map[string]string
	Invoice     string
	Link        string
	// Code and ExpiresAt are empty unless the link can still be paid.
	Code      string
	ExpiresAt time.Time
}

// IsPayable reports whether the link still works.
func (d Debt) IsPayable() bool { return !d.ExpiresAt.IsZero() }

// Debts are sorted by order.
type Debts []Debt

// Unpaid lists the orders that start with prefix and are not paid in full. Their
// links start with baseURL. If that is empty, they are the links as they were made.
func Unpaid(ctx context.Context, account *ledger.Account, prefix, baseURL string, now time.Time) (Debts, error) {
	var debts Debts
	err := account.EachPossiblyUnpaidOrder(ctx, CleanPrefix(prefix), func(invoices []*payment.Payment) error {
		debt := debtOf(invoices, baseURL, now)
		if debt.Owed > 0 {
			debts = append(debts, debt)
		}
		if len(debts) > MaxUnpaid {
			return ErrTooManyUnpaid
		}
		return nil
	})
	// The databases sort text in different ways.
	slices.SortFunc(debts, func(a, b Debt) int { return strings.Compare(a.Order, b.Order) })
	return debts, err
}

func debtOf(invoices []*payment.Payment, baseURL string, now time.Time) Debt {
	p := invoices[len(invoices)-1]
	debt := Debt{
		Order: p.Order, Status: string(p.OrderStatus), Description: p.Description,
		Metadata: flatten(p.Metadata), Invoice: p.Invoice, Link: linkTo(p, baseURL),
	}
	debt.Owed, debt.Currency = payment.Owed(invoices)
	switch {
	case p.OrderStatus == payment.Paid:
		debt.Status = Underpaid
	case p.Payable(now):
		debt.Code, debt.ExpiresAt = p.Code, p.ExpiresAt
	case p.Status == payment.Pending:
		// The ledger still waits for ePay's last notification, but the buyer can no longer pay.
		debt.Status = string(payment.Expired)
	}
	return debt
}

// flatten gives each value of the metadata as text. One that is not a string keeps its JSON.
func flatten(metadata json.RawMessage) map[string]string {
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(metadata, &fields) // stored metadata is an object, or absent
	texts := make(map[string]string, len(fields))
	for name, raw := range fields {
		var text string
		err := json.Unmarshal(raw, &text)
		if err != nil {
			text = string(raw)
		}
		texts[name] = text
	}
	return texts
}

// Total is what some orders owe in one currency.
type Total struct {
	Currency string
	Count    int
	Owed     payment.Amount
}

// Totals has one entry for each currency.
func (debts Debts) Totals() (totals []Total) {
	for _, d := range debts {
		i := slices.IndexFunc(totals, func(t Total) bool { return t.Currency == d.Currency })
		if i < 0 {
			i, totals = len(totals), append(totals, Total{Currency: d.Currency})
		}
		totals[i].Count++
		totals[i].Owed += d.Owed
	}
	slices.SortFunc(totals, func(a, b Total) int { return strings.Compare(a.Currency, b.Currency) })
	return totals
}

// DeadLinks counts the orders that need a new link before they can be paid.
func (debts Debts) DeadLinks() (count int) {
	for _, d := range debts {
		if !d.IsPayable() && d.Status != Underpaid {
			count++
		}
	}
	return count
}

var unpaidColumns = []string{"order", "amount", "currency", "description", "expires_at"}

// Table has the columns of a list, so importing it gives a new link to each order whose link has ended.
func (debts Debts) Table() *Table {
	keys := debts.metadataKeys()
	names := newNameSet(slices.Concat(unpaidColumns, addedColumns))
	table := &Table{Header: slices.Clone(unpaidColumns)}
	for _, key := range keys {
		table.Header = append(table.Header, names.add(key))
	}
	table.Header = append(table.Header, addedColumns...)
	for _, d := range debts {
		values := []Value{{Text: d.Order, IsOrder: true}, {Amount: d.Owed}, {Text: d.Currency}, {Text: d.Description}, {Time: d.ExpiresAt}}
		for _, key := range keys {
			values = append(values, Value{Text: d.Metadata[key]})
		}
		table.Rows = append(table.Rows, append(values, textValues(d.Invoice, d.Link, d.Code, d.Status)...))
	}
	return table
}

// metadataKeys are sorted by name. If they would not all fit in a list, the rarest are left out.
func (debts Debts) metadataKeys() []string {
	uses := map[string]int{}
	for _, d := range debts {
		for key := range d.Metadata {
			uses[key]++
		}
	}
	keys := slices.Sorted(maps.Keys(uses))
	slices.SortStableFunc(keys, func(a, b string) int { return uses[b] - uses[a] })
	keys = keys[:min(len(keys), sheet.MaxColumns-len(unpaidColumns)-len(addedColumns))]
	slices.Sort(keys)
	return keys
}
