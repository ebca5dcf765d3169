package ledger

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/search"
)

const (
	// RecentPayments is how many of the newest payments a search reads through. An index
	// of words would slow every checkout, and keep text that is to be erased.
	RecentPayments = 10_000
	// MaxSearchLength bounds the text of a search, in bytes.
	MaxSearchLength = 512
)

// Search finds, newest first, the payments whose invoice, order, code or STAN is the
// text. Among the recent ones it also finds amounts, and words of an order, a description
// or metadata in any letter case. next continues the list, and is empty at its end.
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
	query := search.Parse(text)
	ids, err := a.searchRecent(ctx, query)
	if err != nil {
		return nil, "", err
	}
	for _, by := range exactLookups(query) {
		exact, err := column[int64](ctx, a.Ledger,
			"SELECT id FROM epay_payments WHERE merchant = ? AND "+by.condition+" AND id < ? ORDER BY id DESC LIMIT ?",
			a.id, by.key, before, limit+1)
		if err != nil {
			return nil, "", err
		}
		ids = append(ids, exact...)
	}
	ids = slices.DeleteFunc(ids, func(id int64) bool { return id >= before })
	slices.SortFunc(ids, func(x, y int64) int { return cmp.Compare(y, x) })
	ids = slices.Compact(ids)
	if len(ids) > limit {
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

type exactLookup struct{ condition, key string }

// exactLookups find a payment of any age, because each uses an index.
func exactLookups(q search.Query) (lookups []exactLookup) {
	for _, order := range q.Orders {
		lookups = append(lookups, exactLookup{byOrder, order})
	}
	if q.Digits == "" {
		return lookups
	}
	return append(lookups, exactLookup{"number = ?", payment.Number(q.Digits)}, exactLookup{"code = ? AND code <> ''", q.Digits},
		exactLookup{"stan = ? AND stan <> ''", fmt.Sprintf("%06s", q.Digits)})
}

func (a *Account) searchRecent(ctx context.Context, q search.Query) (ids []int64, err error) {
	recent, args := merge(payment.Statuses, "SELECT id, created_at FROM epay_payments WHERE merchant = ? AND status = ?",
		[]any{a.id}, "created_at DESC", RecentPayments)
	reader := a.reader()
	err = a.read(ctx, func(from database.Row) error {
		r, err := reader.read(from)
		if err == nil && q.Matches(r.Payment) {
			ids = append(ids, r.id)
		}
		return err
	}, "SELECT "+paymentColumns+" FROM epay_payments WHERE id IN (SELECT id FROM ("+recent+") AS recent)", args...)
	return ids, err
}
