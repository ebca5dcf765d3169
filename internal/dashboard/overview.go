package dashboard

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// The overview shows this many rows of each list.
const (
	overviewEvents   = 3
	overviewFlagged  = 10
	overviewPayments = 6
)

type overviewPage struct {
	ledger.Summary
	Statuses   []payment.Status
	Events     []eventRow
	Flagged    []paymentRow
	AnyUnknown bool
	Latest     []paymentRow
	Charts     []chart
	// WithoutAmount counts the paid invoices that we did not issue. They are in no chart.
	WithoutAmount int64
}

// isStuck ignores new events, because a busy shop always has some that are being delivered.
func isStuck(e ledger.Event) bool { return e.Attempts > 0 || time.Since(e.CreatedAt) > time.Minute }

func (v *visit) overview() (err error) {
	v.findings = v.listFindings()
	ctx, cancel := context.WithTimeout(v.r.Context(), ledgerTimeout)
	defer cancel()
	page := overviewPage{Statuses: payment.Statuses}
	page.Summary, err = v.account.Summary(ctx)
	if err != nil {
		return err
	}
	backlog, _, err := v.account.Events(ctx, outbox.Filter{States: outbox.Backlog, Limit: overviewEvents})
	if err != nil {
		return err
	}
	if slices.ContainsFunc(backlog, isStuck) {
		page.Events, err = v.eventRows(backlog, "overview")
		if err != nil {
			return err
		}
	}
	flagged, err := v.account.Attention(ctx, overviewFlagged)
	if err != nil {
		return err
	}
	latest, _, err := v.account.Payments(ctx, payment.Filter{ByDayPaid: true, Limit: overviewPayments})
	if err != nil {
		return err
	}
	days := lastDays(time.Now())
	takings, err := v.account.Takings(ctx, payment.Day(days[0]))
	if err != nil {
		return err
	}
	page.Flagged, page.Latest = v.paymentRows(flagged), v.paymentRows(latest)
	page.AnyUnknown = slices.ContainsFunc(flagged, (*payment.Payment).OnlyUnknown)
	page.Charts, page.WithoutAmount = charts(takings, days, v.Defaults.Currency)
	v.render(http.StatusOK, "overview", page)
	return nil
}
