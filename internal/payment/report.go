package payment

import (
	"slices"
	"time"
)

// maxOtherSTANs bounds what ePay's repeats can add to a payment.
const maxOtherSTANs = 20

// Foreign starts the record of an invoice that we did not issue. Its first report must follow.
func Foreign(m Merchant, invoice string, now time.Time) *Payment {
	return &Payment{Request: Request{Invoice: invoice}, Merchant: m, CreatedAt: now, Status: Pending}
}

// Report takes in a line of a notification. With relayed, the shop's old script
// is about to hear of an unknown invoice, so that is no concern yet.
func (o *Order) Report(d *Decision, p *Payment, r Report, relayed bool) {
	before := p.Status
	changed := o.move(d, p, r)
	d.Note(p, NoteNotified, r.Line)

	var concerns Concerns
	switch {
	case r.Status != Paid:
	case before == Untracked:
		concerns = PaidUntracked &^ p.Concerns
	case !changed:
		concerns = p.notePaidAgain(r.STAN)
	case p.Known || !relayed:
		concerns = o.concernsOfPaying(p, r)
	}
	if changed && !p.Known && looksLikeOurs(p.Invoice, d.Now) {
		concerns |= Forgotten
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
func (o *Order) Relayed(d *Decision, p *Payment, acknowledged bool) {
	if acknowledged {
		p.Concerns &^= PaidUnknown | PaidLate | Forgotten
	} else {
		d.flag(p, o.concernsOfPaying(p, Report{}))
	}
}

// Review clears p's concerns; by says who looked.
func (p *Payment) Review(d *Decision, by string) {
	if p.Concerns != 0 {
		p.Concerns = 0
		d.Note(p, NoteReviewed, by)
	}
}

// Cancel ends a pending payment; by says who asked, and withdrawn is the code that
// ePay has already withdrawn, if any. Asking again changes nothing. Even with an
// error, the buyer can no longer try again.
func (o *Order) Cancel(d *Decision, p *Payment, by, withdrawn string) error {
	switch {
	case p.Status == Pending:
		o.move(d, p, Report{Status: Canceled})
		d.Note(p, NoteCanceled, by)
		if p.Code != withdrawn {
			p.withdraw(d.Now)
		}
	case p.Renewable(d.Now) && (p.Source == FromLink || p.Offer != nil):
		p.Closed = true
		d.Note(p, NoteCanceled, by)
	case p.Status != Canceled:
		p.Closed = p.Closed || p.Renewable(d.Now)
		return Conflictf("invoice %s is %s: only a pending payment can be canceled", p.Invoice, p.Status)
	}
	return nil
}
