package payment

import (
	"slices"
	"time"
)

// maxOtherSTANs bounds what ePay's repeats can add to a payment.
const maxOtherSTANs = 20

// NewUnknown starts the record of an invoice that we did not issue. Its first report must follow.
func NewUnknown(m Merchant, invoice string, now time.Time) *Payment {
	return &Payment{Request: Request{Invoice: invoice}, Merchant: m, CreatedAt: now, Status: Pending}
}

// Relaying says which news goes to the shop's old script.
type Relaying int

// The ways to relay.
const (
	RelayNothing Relaying = iota
	RelayUnknown          // that of the invoices that we did not issue
	RelayAll              // the same, by a site that issues none
)

// ApplyNotification takes in a line of a notification. An unknown invoice that the shop's old
// script is about to hear of is no concern yet.
func (o *Order) ApplyNotification(d *Decision, p *Payment, r StatusUpdate, relay Relaying) {
	before := p.Status
	changed := o.move(d, p, r)
	d.AddHistory(p, HistoryNotified, r.Line)

	var concerns Concerns
	switch {
	case r.Status != Paid:
	case before == Untracked:
		concerns = PaidUntracked &^ p.Concerns
	case !changed:
		concerns = p.notePaidAgain(r.STAN)
	case p.Known || relay == RelayNothing:
		concerns = o.concernsOfPaying(p, r)
	default:
		p.AwaitsScript = true
	}
	if changed && !p.Known && relay != RelayAll && looksLikeOurs(p.Invoice, d.Now) {
		concerns |= MissingAfterRestore
	}
	d.flag(p, concerns)

	if r.Status == Paid || r.Status == Expired {
		p.WithdrawAt = never // the code is spent
	}
	if changed && r.Status == Paid && o.paidInFull() {
		for _, other := range o.Invoices {
			if other.Status == Pending {
				other.withdraw(d.Now)
			}
		}
	}
}

func (p *Payment) notePaidAgain(stan string) Concerns {
	if stan == "" || p.STAN == "" || Number(stan) == Number(p.STAN) ||
		slices.Contains(p.OtherSTANs, stan) || len(p.OtherSTANs) >= maxOtherSTANs {
		return 0
	}
	p.OtherSTANs = append(slices.Clip(p.OtherSTANs), stan)
	return PaidTwice
}

// Relayed takes in what the shop's old script said of a paid invoice that we did not issue.
// Many scripts answer OK to any invoice, so that does not show a forgotten one to be theirs.
func (o *Order) Relayed(d *Decision, p *Payment, acknowledged bool) {
	if p.AwaitsScript = false; acknowledged {
		p.Concerns &^= PaidUnknown | PaidLate
	} else {
		d.flag(p, o.concernsOfPaying(p, StatusUpdate{}))
	}
}

// Review clears p's concerns; by says who looked.
func (p *Payment) Review(d *Decision, by string) {
	if p.Concerns != 0 {
		p.Concerns = 0
		d.AddHistory(p, HistoryReviewed, by)
	}
}

// Cancel ends a pending payment; by says who asked, and withdrawn is the code that
// ePay has already withdrawn, if any. Asking again changes nothing. Even with an
// error, the buyer can no longer try again.
func (o *Order) Cancel(d *Decision, p *Payment, by, withdrawn string) error {
	switch {
	case p.Status == Pending:
		o.move(d, p, StatusUpdate{Status: Canceled})
		d.AddHistory(p, HistoryCanceled, by)
		if p.Code != withdrawn {
			p.withdraw(d.Now)
		}
	case p.Renewable(d.Now) && (p.Source == FromLink || p.Offer != nil):
		p.Closed = true
		d.AddHistory(p, HistoryCanceled, by)
	case p.Status != Canceled:
		p.Closed = p.Closed || p.Renewable(d.Now)
		return Conflictf("invoice %s is %s: only a pending payment can be canceled", p.Invoice, p.Status)
	}
	return nil
}
