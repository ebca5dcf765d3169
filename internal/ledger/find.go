package ledger

import (
	"cmp"
	"context"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// storable reports whether s can be in the ledger at all; PostgreSQL fails on the rest.
func storable(s string) bool { return utf8.ValidString(s) && !strings.ContainsRune(s, 0) }

func (a *Account) findWhere(ctx context.Context, condition, key string) (*record, error) {
	if !storable(key) {
		return nil, ErrNotFound
	}
	found, err := a.readPayments(ctx, selectPayments+condition, a.id, key)
	if err != nil || found == nil {
		return nil, cmp.Or(err, ErrNotFound)
	}
	return found[0], nil
}

func (a *Account) find(ctx context.Context, invoice string) (*record, error) {
	if !payment.IsInvoice(invoice) {
		return nil, ErrNotFound
	}
	return a.findWhere(ctx, "number = ?", payment.Number(invoice))
}

func paymentOf(r *record, err error) (*payment.Payment, error) {
	if err != nil {
		return nil, err
	}
	return r.Payment, nil
}

// Payment finds an invoice, leading zeros ignored.
func (a *Account) Payment(ctx context.Context, invoice string) (*payment.Payment, error) {
	return paymentOf(a.find(ctx, invoice))
}

// PaymentByToken finds the payment behind a buyer's link.
func (a *Account) PaymentByToken(ctx context.Context, token string) (*payment.Payment, error) {
	return paymentOf(a.findWhere(ctx, "token = ? AND token <> ''", token))
}

// Order lists an order's invoices, oldest first.
func (a *Account) Order(ctx context.Context, order string) ([]*payment.Payment, error) {
	if !storable(order) {
		return nil, nil
	}
	found, err := a.readPayments(ctx, selectPayments+byOrder+" ORDER BY id", a.id, order)
	return payments(found), err
}

// SpellingOfOrder returns the stored order that differs from a text only in letter case.
// It returns the text itself if an order is spelled exactly so, or if there is none.
func (a *Account) SpellingOfOrder(ctx context.Context, text string) (string, error) {
	exact, err := a.Order(ctx, text)
	if err != nil || len(exact) > 0 || text == "" || !storable(text) {
		return text, err
	}
	// The databases agree on letter case only for ASCII, so any other character is compared afterwards.
	pattern := strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII || r == '\\' {
			return '%'
		}
		return unicode.ToLower(r)
	}, text)
	spelling := text
	err = a.read(ctx, func(from database.Row) error {
		var order string
		err := from.Scan(&order)
		if strings.EqualFold(order, text) {
			spelling = order
		}
		return err
	}, "SELECT order_ref FROM epay_payments WHERE merchant = ? AND order_ref <> '' AND lower(order_ref) LIKE ?", a.id, pattern)
	return spelling, err
}
