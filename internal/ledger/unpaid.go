package ledger

import (
	"context"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Orders gives the invoices of each of the named orders, oldest first. An order that does not exist has no entry.
func (a *Account) Orders(ctx context.Context, names []string) (map[string][]*payment.Payment, error) {
	const namesPerQuery = 200
	orders := map[string][]*payment.Payment{}
	for chunk := range slices.Chunk(names, namesPerQuery) {
		args := []any{a.id}
		for _, name := range chunk {
			args = append(args, name)
		}
		placeholders := "?" + strings.Repeat(", ?", len(chunk)-1)
		found, err := a.readPayments(ctx, selectPayments+"order_ref IN ("+placeholders+") AND order_ref <> '' ORDER BY order_ref, id", args...)
		if err != nil {
			return nil, err
		}
		for _, r := range found {
			orders[r.Order] = append(orders[r.Order], r.Payment)
		}
	}
	return orders, nil
}

// selectPossiblyUnpaid leaves out only the orders about which there is no doubt: all their
// invoices are in one currency, and one of them was paid for the highest amount that any asked.
const selectPossiblyUnpaid = selectPayments + `order_ref <> '' AND order_ref IN (
	SELECT order_ref FROM epay_payments
	WHERE merchant = ? AND order_ref <> '' AND substr(order_ref, 1, ?) = ?
	GROUP BY order_ref
	HAVING max(paid_amount) < max(amount) OR min(currency) <> max(currency)
) ORDER BY order_ref, id`

// EachPossiblyUnpaidOrder calls fn with the invoices, oldest first, of each order that starts with
// prefix and may not be paid in full. Whether it really is not is for payment.Owed to say.
func (a *Account) EachPossiblyUnpaidOrder(ctx context.Context, prefix string, fn func([]*payment.Payment) error) error {
	if !storable(prefix) {
		return nil
	}
	var invoices []*payment.Payment
	reader := a.reader()
	err := a.stream(ctx, func(from database.Row) error {
		r, err := reader.read(from)
		if err == nil && len(invoices) > 0 && invoices[0].Order != r.Order {
			err = fn(invoices)
			invoices = nil
		}
		if err != nil {
			return err
		}
		invoices = append(invoices, r.Payment)
		return nil
	}, selectPossiblyUnpaid, a.id, a.id, int64(utf8.RuneCountInString(prefix)), prefix)
	if err != nil || len(invoices) == 0 {
		return err
	}
	return fn(invoices)
}
