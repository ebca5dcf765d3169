package ledger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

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

// selection is the part of a filter's payments that has one status. One index gives them in the order of their date.
type selection struct {
	dateColumn, where string
	args              []any
}

// selections splits a filter by status. It ignores paging.
func (a *Account) selections(f payment.Filter) (all []selection) {
	from, to := spanOf(f)
	for _, status := range payment.Statuses {
		if f.Status != "" && f.Status != status || !storable(f.Order) {
			continue
		}
		s := selection{dateColumn: "created_at", args: []any{a.id, from, to}}
		which, date := "status = '"+string(status)+"'", "created_at"
		if status == payment.Paid && f.ByDayPaid {
			s.dateColumn, which, date = "paid_at", "paid_at > 0", "paid_at"
		}
		if f.Order != "" {
			// The || and the + 0 keep the database on the order's few rows, and off the other indexes.
			which, date = byOrder+" AND status || '' = '"+string(status)+"'", date+" + 0"
			s.args = append(s.args, f.Order)
		}
		s.where = fmt.Sprintf("merchant = ? AND %[1]s >= ? AND %[1]s < ? AND %s", date, which)
		all = append(all, s)
	}
	return all
}

func spanOf(f payment.Filter) (from, to int64) {
	return millis(f.From), cmp.Or(millis(f.To), math.MaxInt64)
}

// parsePosition reads a cursor that is a row's date and id.
func parsePosition(cursor string) (at, id int64, _ error) {
	if cursor == "" {
		return math.MaxInt64, 0, nil
	}
	first, second, _ := strings.Cut(cursor, "-")
	at, errAt := parseCursor(first, 0)
	id, errID := parseCursor(second, 0)
	if errAt != nil || errID != nil || first == "" || second == "" {
		return 0, 0, ErrCursor
	}
	return at, id, nil
}

// Payments lists by date, newest first. next is "" on the last page.
func (a *Account) Payments(ctx context.Context, f payment.Filter) (page []*payment.Payment, next string, err error) {
	before, beforeID, err := parsePosition(f.After)
	if err != nil {
		return nil, "", err
	}
	if f.After != "" && (f.To.IsZero() || before < millis(f.To)) {
		f.To = time.UnixMilli(before + 1)
	}
	newestFirst := fmt.Sprintf(" ORDER BY dated DESC, chosen_id DESC LIMIT %d", f.Limit+1)
	var branches []string
	var args []any
	for i, s := range a.selections(f) {
		// The page is chosen from the indexes alone, so that only its own rows are read.
		branches = append(branches, fmt.Sprintf(
			"SELECT * FROM (SELECT id AS chosen_id, %[1]s AS dated FROM epay_payments WHERE %s AND (%[1]s + 0 < ? OR id < ?)%[3]s) AS branch%d",
			s.dateColumn, s.where, newestFirst, i))
		args = append(append(args, s.args...), before, beforeID)
	}
	if branches == nil {
		return nil, "", nil
	}
	var dated int64
	var cursors []string
	reader := a.reader(&dated)
	err = a.read(ctx, func(from database.Row) error {
		r, err := reader.read(from)
		page, cursors = append(page, r.Payment), append(cursors, fmt.Sprintf("%d-%d", dated, r.id))
		return err
	}, "SELECT "+paymentColumns+", dated FROM ("+strings.Join(branches, " UNION ALL ")+newestFirst+
		") AS chosen JOIN epay_payments ON id = chosen_id"+newestFirst, args...)
	if err != nil || len(page) <= f.Limit {
		return page, "", err
	}
	return page[:f.Limit], cursors[f.Limit-1], nil
}

// selectAll joins the filter's selections into one query, with their date as a last column called dated. It is empty if nothing can match.
func (a *Account) selectAll(f payment.Filter, columns string) (query string, args []any) {
	var branches []string
	for _, s := range a.selections(f) {
		branches = append(branches, fmt.Sprintf("SELECT %s, %s AS dated FROM epay_payments WHERE %s", columns, s.dateColumn, s.where))
		args = append(args, s.args...)
	}
	return strings.Join(branches, " UNION ALL "), args
}

// Each streams one consistent view of the payments that match f, oldest first. It always goes ByDayPaid, and ignores paging.
func (a *Account) Each(ctx context.Context, f payment.Filter, fn func(*payment.Payment) error) error {
	f.ByDayPaid = true
	query, args := a.selectAll(f, paymentColumns)
	if query == "" {
		return nil
	}
	reader := a.reader(new(int64))
	return a.stream(ctx, func(from database.Row) error {
		r, err := reader.read(from)
		if err != nil {
			return err
		}
		return fn(r.Payment)
	}, query+" ORDER BY dated, id", args...)
}

// MaxTotaled is the length of the longest list that is added up. A longer one would make its page slow.
const MaxTotaled = 20_000

// ListTotal adds up a list's payments in one currency. The currency is empty for invoices that we did not issue.
type ListTotal struct {
	Currency         string
	Count, PaidCount int64
	// Sum has what was paid for the paid payments, and what was asked for the others.
	Sum, PaidSum payment.Amount
}

// ListTotals adds up all the payments that match f, ignoring paging. complete is false if there are more than MaxTotaled.
func (a *Account) ListTotals(ctx context.Context, f payment.Filter) (totals []ListTotal, complete bool, _ error) {
	query, args := a.selectAll(f, "currency, amount, paid_amount, paid_at")
	if query == "" {
		return nil, true, nil
	}
	var count int64
	err := a.read(ctx, func(from database.Row) error {
		var t ListTotal
		err := from.Scan(&t.Currency, &t.Count, &t.PaidCount, (*int64)(&t.Sum), (*int64)(&t.PaidSum))
		totals, count = append(totals, t), count+t.Count
		return err
	}, fmt.Sprintf(`SELECT currency, count(*), count(*) FILTER (WHERE paid_at > 0),
		CAST(sum(CASE WHEN paid_at > 0 THEN paid_amount ELSE amount END) AS BIGINT), CAST(sum(paid_amount) AS BIGINT)
		FROM (%s LIMIT %d) AS listed GROUP BY currency ORDER BY currency = '', currency`, query, MaxTotaled+1), args...)
	return totals, count <= MaxTotaled, err
}
