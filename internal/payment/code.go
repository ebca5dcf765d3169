package payment

import "time"

var never time.Time

// ASAP is a due time that has come, whatever the clock says.
var ASAP = time.UnixMilli(1)

// SetCode keeps the code that ePay gave. The first one stands, and one that came
// too late to be wanted is to be withdrawn.
func (o *Order) SetCode(d *Decision, p *Payment, code string) {
	if p.Code != "" {
		return
	}
	p.Code = code
	d.AddHistory(p, HistoryCode, code)
	if p.Status == Canceled || p.Status == Pending && o.paidInFull() {
		p.withdraw(d.Now)
	}
}

// Extend moves the expiry of a pending payment.
func (p *Payment) Extend(d *Decision, expiresAt time.Time) error {
	if p.Status != Pending {
		return Conflictf("invoice %s is %s: only a pending payment can be extended", p.Invoice, p.Status)
	}
	p.ExpiresAt = expiresAt
	d.AddHistory(p, HistoryExtended, FormatTime(expiresAt))
	return nil
}

func (p *Payment) withdraw(now time.Time) {
	if p.Code != "" && p.Withdrawals == 0 && now.Before(p.ExpiresAt) {
		p.WithdrawAt = ASAP
	}
}

// TryWithdrawal reports whether ePay should now be asked to withdraw p's code. It
// books the next attempt first, so that a crash or a failure needs no record: after
// 5 s, doubling up to 10 minutes, until the code has run out by itself.
func (p *Payment) TryWithdrawal(now time.Time) bool {
	if p.WithdrawAt.IsZero() || p.WithdrawAt.After(now) {
		return false
	}
	if !now.Before(p.ExpiresAt) {
		p.WithdrawAt = never
		return false
	}
	p.WithdrawAt = now.Add(min(5*time.Second<<min(p.Withdrawals, 7), 10*time.Minute))
	p.Withdrawals++
	return true
}

// Withdrawn notes that ePay agreed.
func (p *Payment) Withdrawn(d *Decision) {
	p.WithdrawAt = never
	d.AddHistoryOnce(p, HistoryWithdrawn, "")
}
