package ledger

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// OtherAccounts are the merchants that have payments in the ledger, but that this process does not serve. They
// are only for erasing. One counts as a former merchant if no other node has served it in the last minute either.
func (l *Ledger) OtherAccounts(ctx context.Context) ([]*Account, error) {
	var accounts []*Account
	served := l.servedPeriods()
	err := l.read(ctx, func(from database.Row) error {
		a := &Account{Ledger: l}
		var name string
		var nodes int64
		err := from.Scan(&a.id, &name, &nodes)
		a.Merchant, a.former = payment.ParseMerchant(name), nodes == 0
		if _, isServed := served[a.id]; !isServed {
			accounts = append(accounts, a)
		}
		return err
	}, `SELECT DISTINCT t.merchant, coalesce((SELECT value FROM epay_notes WHERE merchant = t.merchant AND name = ?), ''),
		(SELECT count(*) FROM epay_notes WHERE merchant = t.merchant AND name LIKE ? AND at > ?)
		FROM epay_tallies t WHERE t.kind = ? ORDER BY t.merchant`,
		metaMerchant, metaNode+"%", millis(l.now().Add(-time.Minute)), payment.TotalStatus)
	return accounts, err
}

// servedPeriods has the retention period of each merchant that this process serves.
func (l *Ledger) servedPeriods() map[int64]time.Duration {
	periods := map[int64]time.Duration{}
	for account, period := range l.erasure.periods.Range {
		periods[account.(*Account).id] = period.(time.Duration)
	}
	return periods
}

// eraseOldOfFormerMerchants uses the retention period that a former merchant last had. If it had none,
// it uses the longest period of the merchants served now, but only if every one of them has a period.
func (l *Ledger) eraseOldOfFormerMerchants(ctx context.Context) (erased int, _ error) {
	var inherited time.Duration
	if periods := slices.Collect(maps.Values(l.servedPeriods())); len(periods) > 0 && slices.Min(periods) > 0 {
		inherited = slices.Max(periods)
	}
	accounts, err := l.OtherAccounts(ctx)
	if err != nil {
		return 0, err
	}
	for _, a := range accounts {
		stored, err := a.Meta(ctx, metaRetention)
		if err != nil {
			return erased, err
		}
		own, _ := time.ParseDuration(stored) // it is zero if none is stored
		period := cmp.Or(own, inherited)
		if period == 0 || !a.former {
			continue
		}
		count, _, err := a.EraseOld(ctx, period, 0)
		erased += count
		if err != nil {
			return erased, err
		}
	}
	return erased, nil
}

// expireFormer ends a former merchant's payments that are past their deadline, because no worker does.
func (a *Account) expireFormer(ctx context.Context, records []*record) error {
	var invoices []string
	for _, r := range records {
		invoices = append(invoices, r.Invoice)
	}
	return a.expire(ctx, invoices, payment.Cutoff{ExpiredBy: a.now()})
}
