package ledger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// ErrCursor says that a cursor is not one that a list gave out.
var ErrCursor = errors.New("is not a cursor from this list")

// parseCursor reads a cursor that is a row's id. Without one, a list begins at start.
func parseCursor(cursor string, start int64) (int64, error) {
	if cursor == "" {
		return start, nil
	}
	id, err := strconv.ParseUint(cursor, 10, 63)
	if err != nil {
		return 0, ErrCursor
	}
	return int64(id), nil
}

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

// merge runs one ordered query for each value and keeps the first rows of them
// all. An index gives its order only within one value, so this is what keeps a
// list over several statuses from sorting the whole table.
func merge[T ~string](values []T, query string, args []any, order string, limit int) (string, []any) {
	var branches []string
	var all []any
	for i, v := range values {
		branches = append(branches, fmt.Sprintf("SELECT * FROM (%s ORDER BY %s LIMIT %d) AS branch%d", query, order, limit, i))
		all = append(append(all, args...), string(v))
	}
	return fmt.Sprintf("%s ORDER BY %s LIMIT %d", strings.Join(branches, " UNION ALL "), order, limit), all
}

func statusesOf(f payment.Filter) []payment.Status {
	if f.Status != "" {
		return []payment.Status{f.Status}
	}
	return payment.Statuses
}

func spanOf(f payment.Filter) (from, to int64) {
	return millis(f.From), cmp.Or(millis(f.To), math.MaxInt64)
}

// Payments lists by creation time, newest first. next is "" on the last page.
func (a *Account) Payments(ctx context.Context, f payment.Filter) (page []*payment.Payment, next string, err error) {
	from, before := spanOf(f)
	var beforeID int64
	if f.After != "" {
		first, second, _ := strings.Cut(f.After, "-")
		at, errAt := strconv.ParseUint(first, 10, 63)
		id, errID := strconv.ParseUint(second, 10, 63)
		if errAt != nil || errID != nil {
			return nil, "", ErrCursor
		}
		if int64(at) < before {
			before, beforeID = int64(at), int64(id)
		}
	}
	if !storable(f.Order) {
		return nil, "", nil
	}
	where := "created_at >= ? AND created_at <= ? AND (created_at < ? OR id < ?) AND "
	args := []any{a.id, from, before, before, beforeID}
	if f.Order == "" {
		where += "status = ?"
	} else {
		// The || keeps the planner on the order's few rows, off the index of statuses.
		where, args = where+byOrder+" AND status || '' = ?", append(args, f.Order)
	}
	// The page is chosen from the index alone, so that only its own rows are read.
	const newestFirst = "created_at DESC, id DESC"
	chosen, args := merge(statusesOf(f), "SELECT id, created_at FROM epay_payments WHERE merchant = ? AND "+where, args, newestFirst, f.Limit+1)
	query := "SELECT " + paymentColumns + " FROM epay_payments WHERE id IN (SELECT id FROM (" + chosen + ") AS chosen) ORDER BY " + newestFirst
	found, err := a.readPayments(ctx, query, args...)
	if err != nil {
		return nil, "", err
	}
	if len(found) > f.Limit {
		found = found[:f.Limit]
		last := found[f.Limit-1]
		next = fmt.Sprintf("%d-%d", millis(last.CreatedAt), last.id)
	}
	return payments(found), next, nil
}

// Each streams one consistent view of the payments that match f's status and
// dates, oldest first. A paid one is dated by when it was paid, as in a merchant's
// books, and any other by when it was created.
func (a *Account) Each(ctx context.Context, f payment.Filter, fn func(*payment.Payment) error) error {
	start, end := spanOf(f)
	var branches []string
	var args []any
	for _, status := range statusesOf(f) {
		date, which := "created_at", "status = '"+string(status)+"'"
		if status == payment.Paid {
			date, which = "paid_at", "paid_at > 0"
		} else if !slices.Contains(payment.Statuses, status) {
			return nil
		}
		branches = append(branches, fmt.Sprintf("SELECT %s, %s AS dated FROM epay_payments WHERE merchant = ? AND %[2]s >= ? AND %[2]s < ? AND %s",
			paymentColumns, date, which))
		args = append(args, a.id, start, end)
	}
	reader := a.reader(new(int64))
	return a.stream(ctx, func(from database.Row) error {
		r, err := reader.read(from)
		if err != nil {
			return err
		}
		return fn(r.Payment)
	}, strings.Join(branches, " UNION ALL ")+" ORDER BY dated, id", args...)
}
