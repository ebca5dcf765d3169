package ledger

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Resolve finds what an operator means by a text: an order's invoices, oldest first, or
// one invoice. A text that could mean either is refused, unless both are the same payment.
// With "order:" or "invoice:" in front, it is taken for that alone.
func (a *Account) Resolve(ctx context.Context, text string) ([]*payment.Payment, error) {
	order, invoice := text, strings.TrimSpace(text)
	if rest, found := strings.CutPrefix(text, "order:"); found {
		order, invoice = rest, ""
	} else if rest, found := strings.CutPrefix(text, "invoice:"); found {
		order, invoice = "", strings.TrimSpace(rest)
	}
	invoices, err := a.Order(ctx, order)
	if err == nil && len(invoices) == 0 && order != text && order != "" {
		invoices, err = a.Order(ctx, text) // the prefix is part of its name
	}
	if err != nil {
		return nil, err
	}
	p, err := a.Payment(ctx, invoice)
	switch {
	case errors.Is(err, ErrNotFound) && len(invoices) > 0:
		return invoices, nil
	case err != nil:
		return nil, err
	case slices.ContainsFunc(invoices, func(other *payment.Payment) bool { return other.Invoice != p.Invoice }):
		return nil, payment.AmbiguousName.Errorf("%[1]s is ambiguous, as it is both an order and an invoice: "+
			"write order:%[1]s or invoice:%[1]s", invoice)
	}
	return []*payment.Payment{p}, nil
}
