package billing

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

const (
	// A lost prefix or lost zeros affect the whole list, so it is enough to check its first new rows.
	rowsToCheck  = 100
	maxLostZeros = 8
)

// findBilledUnderOtherNames looks for the two mistakes that would bill a whole list a second time:
// a prefix that was left out, and leading zeros that a spreadsheet has removed.
// known has the invoices of the list's own orders.
func (l *List) findBilledUnderOtherNames(ctx context.Context, account *ledger.Account, known map[string][]*payment.Payment) (Problems, error) {
	var newRows []*Row
	for _, row := range l.Rows {
		if len(known[row.Request.Order]) == 0 && len(newRows) < rowsToCheck {
			newRows = append(newRows, row)
		}
	}
	problems, err := l.findLostPrefix(ctx, account, newRows)
	if problems != nil || err != nil {
		return problems, err
	}
	return l.findLostZeros(ctx, account, newRows, known)
}

// findLostPrefix recognizes our table of links, whose orders are without their prefix, by the invoices in it.
func (l *List) findLostPrefix(ctx context.Context, account *ledger.Account, rows []*Row) (Problems, error) {
	if !l.columns.isOurOutput || l.prefix != "" {
		return nil, nil
	}
	invoiceColumn := slices.Index(l.columns.header, "invoice")
	for _, row := range rows {
		invoice := strings.TrimPrefix(row.cells[invoiceColumn].Text, "'")
		if !textutil.IsDigits(invoice) {
			continue
		}
		p, err := account.Payment(ctx, invoice)
		if errors.Is(err, ledger.ErrNotFound) {
			continue
		}
		if err != nil {
			return nil, err
		}
		prefix, found := strings.CutSuffix(p.Order, row.Request.Order)
		if found {
			return Problems{{Cause: "prefix_missing", Values: []any{quote(prefix)}}}, nil
		}
	}
	return nil, nil
}

func (l *List) findLostZeros(ctx context.Context, account *ledger.Account, rows []*Row, known map[string][]*payment.Payment) (Problems, error) {
	var names []string
	rowOf := map[string]*Row{}
	for _, row := range rows {
		number := strings.TrimPrefix(row.Request.Order, l.prefix)
		for zeros := 1; zeros <= maxLostZeros && textutil.IsDigits(number); zeros++ {
			name := l.prefix + strings.Repeat("0", zeros) + number
			// A list that has both spellings means two customers.
			if len(known[name]) == 0 {
				names, rowOf[name] = append(names, name), row
			}
		}
	}
	if names == nil {
		return nil, nil
	}
	orders, err := account.Orders(ctx, names)
	var problems Problems
	for _, name := range names {
		if len(orders[name]) > 0 {
			problems = append(problems, l.columns.problem(rowOf[name].Number, orderField, newMistake("lost_zeros", quote(name))))
		}
	}
	return problems, err
}
