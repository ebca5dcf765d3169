package ledger

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/textutil"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const (
	// RecentPayments is how many of the newest payments a search reads through. An index
	// of words would slow every checkout, and keep text that is to be erased.
	RecentPayments = 10_000
	// MaxSearchLength bounds the text of a search, in bytes.
	MaxSearchLength = 512
)

// Search finds, newest first, the payments whose invoice, order, code or STAN is the
// text. Among the recent ones it also finds an amount, and words of an order or a
// description in any case. next continues the list, and is empty at its end.
func (a *Account) Search(ctx context.Context, text, after string, limit int) (_ []*payment.Payment, next string, err error) {
	before, err := parseCursor(after, math.MaxInt64)
	if err != nil {
		return nil, "", err
	}
	if len(text) > MaxSearchLength {
		return nil, "", payment.Errors{{Field: "search",
			Message: "must be at most " + strconv.Itoa(MaxSearchLength) + " bytes"}}
	}
	if strings.TrimSpace(text) == "" || !storable(text) {
		return nil, "", nil
	}
	ids, err := a.searchRecent(ctx, text)
	if err != nil {
		return nil, "", err
	}
	digits := strings.Join(strings.Fields(text), "")
	stan := strings.Repeat("0", max(0, 6-len(digits))) + digits
	for _, by := range [][2]string{
		{"number = ?", payment.Number(digits)}, {"code = ? AND code <> ''", digits}, {"stan = ? AND stan <> ''", stan},
		{byOrder, text}, {byOrder, strings.ToUpper(text)}, {byOrder, strings.ToLower(text)},
	} {
		exact, err := column[int64](ctx, a.Ledger,
			"SELECT id FROM epay_payments WHERE merchant = ? AND "+by[0]+" AND id < ? ORDER BY id DESC LIMIT ?",
			a.id, by[1], before, limit+1)
		if ids = append(ids, exact...); err != nil {
			return nil, "", err
		}
	}
	ids = slices.DeleteFunc(ids, func(id int64) bool { return id >= before })
	slices.SortFunc(ids, func(x, y int64) int { return cmp.Compare(y, x) })
	if ids = slices.Compact(ids); len(ids) > limit {
		ids, next = ids[:limit], strconv.FormatInt(ids[limit-1], 10)
	}
	list := "0"
	for _, id := range ids {
		list += "," + strconv.FormatInt(id, 10)
	}
	found, err := a.readPayments(ctx,
		"SELECT "+paymentColumns+" FROM epay_payments WHERE id IN ("+list+") ORDER BY id DESC")
	return payments(found), next, err
}

// RecentSince is when the oldest of the recent payments was created, or zero if all are recent.
func (a *Account) RecentSince(ctx context.Context) (time.Time, error) {
	var since int64
	newest, args := merge(payment.Statuses, "SELECT created_at FROM epay_payments WHERE merchant = ? AND status = ?",
		[]any{a.id}, "created_at DESC", RecentPayments+1)
	err := a.read(ctx, database.Into(&since),
		"SELECT min(created_at) FROM ("+newest+") AS newest HAVING count(*) > "+strconv.Itoa(RecentPayments), args...)
	return fromMillis(since), err
}

func (a *Account) searchRecent(ctx context.Context, text string) (ids []int64, err error) {
	words := strings.Fields(strings.ToLower(textutil.OneLine(text)))
	number := strings.TrimRight(strings.ToLower(text), "€$ abcdefghijklmnopqrstuvwxyzлверо.")
	amount, _ := payment.ParseAmount(strings.TrimLeft(number, "€$ "))
	recent, args := merge(payment.Statuses,
		"SELECT id, created_at FROM epay_payments WHERE merchant = ? AND status = ?",
		[]any{a.id}, "created_at DESC", RecentPayments)
	err = a.read(ctx, func(from database.Row) error {
		var id, asked, paid int64
		var order string
		var details []byte
		if err := from.Scan(&id, &asked, &paid, &order, &details); err != nil {
			return err
		}
		haystack := strings.ToLower(order + " " + description(details))
		lacks := func(word string) bool { return !strings.Contains(haystack, word) }
		if amount != 0 && (asked == int64(amount) || paid == int64(amount)) ||
			words != nil && !slices.ContainsFunc(words, lacks) {
			ids = append(ids, id)
		}
		return nil
	}, "SELECT id, amount, paid_amount, order_ref, substr(details, 1, 700) FROM epay_payments "+
		"WHERE id IN (SELECT id FROM ("+recent+") AS recent)", args...)
	return ids, err
}

// description reads the first field of the start of a payment's details, without the cost of the rest.
func description(details []byte) (text string) {
	if rest, ok := bytes.CutPrefix(details, []byte(`{"description":`)); ok {
		if quoted, err := strconv.QuotedPrefix(string(rest)); err == nil {
			text, _ = strconv.Unquote(quoted)
		}
	}
	return text
}
