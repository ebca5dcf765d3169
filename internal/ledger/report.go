package ledger

import (
	"context"
	"slices"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/report"
)

// Report adds up what was paid and refunded in f's period. It also honours f's order and status.
func (a *Account) Report(ctx context.Context, f payment.Filter) (report.Report, error) {
	var b report.Builder
	err := a.addPaid(ctx, f, &b)
	if err == nil {
		err = a.EachRefund(ctx, f, func(p *payment.Payment, r payment.Refund) error {
			b.AddRefund(r.RefundedAt, p.Method, p.Currency, r.Amount)
			return nil
		})
	}
	if err == nil {
		err = a.addUncountedCharges(ctx, f, &b)
	}
	return b.Report(), err
}

func (a *Account) addPaid(ctx context.Context, f payment.Filter, b *report.Builder) error {
	if f.Status != "" && f.Status != payment.Paid {
		return nil
	}
	f.Status, f.ByDayPaid = payment.Paid, true
	// An invoice whose amount we do not know gets a group of its own, so that one pass finds those too.
	const unknown = "token = '' OR paid_amount = 0"
	paid, args := a.selectAll(f, "method, currency, paid_amount, CASE WHEN token = '' THEN 0 ELSE 1 END AS known, "+
		"CASE WHEN "+unknown+" THEN invoice ELSE '' END AS to_check, stan")
	if paid == "" {
		return nil
	}
	return a.stream(ctx, func(from database.Row) error {
		var method, currency, invoice, stan string
		var at, known, count, sum int64
		if err := from.Scan(&at, &method, &currency, &known, &invoice, &stan, &count, &sum); err != nil {
			return err
		}
		entry := report.ToCheck{Invoice: invoice, Reason: report.Unknown, PaidAt: fromMillis(at), STAN: stan}
		if known != 0 {
			b.AddPayments(fromMillis(at), payment.Method(method), currency, count, payment.Amount(sum))
			entry.Reason = report.UnknownAmount
		}
		if invoice != "" {
			b.AddToCheck(entry)
		}
		return nil
		// Sofia's days begin on a full hour, so an hour's payments all belong to one day.
	}, `SELECT min(dated), method, currency, known, to_check, min(stan), count(*), CAST(sum(paid_amount) AS BIGINT)
		FROM (`+paid+`) AS paid GROUP BY dated / 3600000, method, currency, known, to_check`, args...)
}

// EachRefund calls fn, oldest first, for the refunds that were made in f's period and have not been taken back.
func (a *Account) EachRefund(ctx context.Context, f payment.Filter, fn func(*payment.Payment, payment.Refund) error) error {
	type refundOf struct {
		payment *payment.Payment
		payment.Refund
	}
	var all []refundOf
	reader := a.reader()
	err := a.stream(ctx, func(from database.Row) error {
		r, err := reader.read(from)
		for _, refund := range r.Refunds {
			if !refund.Voided() && f.Covers(r.Payment, refund.RefundedAt) {
				all = append(all, refundOf{r.Payment, refund})
			}
		}
		return err
	}, selectPayments+"refunded_at > 0 AND refunded_at >= ?", a.id, millis(f.From))
	if err != nil {
		return err
	}
	slices.SortStableFunc(all, func(x, y refundOf) int { return x.RefundedAt.Compare(y.RefundedAt) })
	for _, r := range all {
		if err := fn(r.payment, r.Refund); err != nil {
			return err
		}
	}
	return nil
}

// addUncountedCharges finds the PAID lines that changed no payment: a second charge, or a transfer.
// They are only in the history.
func (a *Account) addUncountedCharges(ctx context.Context, f payment.Filter, b *report.Builder) error {
	const selectLines = "SELECT " + paymentColumns + ", h.text, h.at FROM epay_payments " +
		"JOIN epay_history h ON h.payment = id AND h.kind = 'notified' WHERE merchant = ? AND "
	if f.Status == payment.Paid {
		f.Status = "" // a transfer is never called paid, but belongs with the money that came
	}
	var line string
	var receivedAt int64
	reader, seen := a.reader(&line, &receivedAt), map[[2]string]bool{}
	return a.stream(ctx, func(from database.Row) error {
		r, err := reader.read(from)
		updates, _ := protocol.ParseNotification([]byte(line), fromMillis(receivedAt))
		if err != nil || len(updates) != 1 || updates[0].Status != payment.Paid {
			return err
		}
		charge := updates[0]
		entry := report.ToCheck{Invoice: r.Invoice, Reason: report.Untracked, PaidAt: charge.PaidAt, STAN: charge.STAN}
		inPeriod := f.Covers(r.Payment, charge.PaidAt)
		if r.Status == payment.Paid {
			// It is also listed beside the first charge, which may be in an earlier period.
			entry.Reason = report.PaidTwice
			inPeriod = slices.Contains(r.OtherSTANs, charge.STAN) && (inPeriod || f.Covers(r.Payment, r.PaidAt))
		}
		key := [2]string{r.Invoice, charge.STAN}
		if inPeriod && !seen[key] {
			seen[key] = true
			b.AddToCheck(entry)
		}
		return nil
	}, selectLines+`progress LIKE '%"other_stans"%' UNION ALL `+selectLines+"status = 'untracked'", a.id, a.id)
}
