package payment

import (
	"slices"
)

// maxOtherSTANs limits how many further charges are kept for one payment.
const maxOtherSTANs = 20

// Relaying says which of ePay's notifications go to the shop's old script.
type Relaying int

// The ways to relay.
const (
	RelayNothing Relaying = iota
	RelayUnknown          // those about invoices that we did not issue
	RelayAll              // the same, on a site that issues no invoices
)

// AddUnknown adds an invoice that we did not issue to an empty order. ApplyNotification must follow.
func (o *Order) AddUnknown(d *Decision, m Merchant, invoice string) *Payment {
	p := &Payment{Request: Request{Invoice: invoice}, Merchant: m, CreatedAt: d.Now, Status: Pending}
	o.append(d, p)
	return p
}

// ApplyNotification applies one line of a notification from ePay to the payment that it names.
func (o *Order) ApplyNotification(d *Decision, p *Payment, line StatusUpdate, relaying Relaying) {
	d.AddHistory(p, HistoryNotified, line.Line)
	changed := o.changeStatus(d, p, line)

	var concerns Concerns
	if line.Status == Paid {
		concerns = o.judgePaidLine(p, line, changed, relaying)
	}
	if changed && !p.Known && relaying != RelayAll && looksLikeOurs(p.Invoice, d.Now) {
		concerns |= MissingAfterRestore
	}
	d.flag(p, concerns)

	if line.Status == Paid || line.Status == Expired {
		p.noteCodeEnded(d.Now)
	}
	if changed && line.Status == Paid && o.paidInFull() {
		// The order's other codes must no longer be payable.
		for _, other := range o.Invoices {
			if other.Status == Pending {
				other.scheduleCodeUpdate()
			}
		}
	}
}

// judgePaidLine returns what an operator should know about a PAID line. changed says that the line made p paid.
func (o *Order) judgePaidLine(p *Payment, line StatusUpdate, changed bool, relaying Relaying) Concerns {
	switch {
	case p.Status == Untracked:
		return PaidUntracked &^ p.Concerns
	case !changed:
		return p.noteFurtherCharge(line.STAN)
	case !p.Known && relaying != RelayNothing:
		// The old script may know this invoice, so the concern waits for its answer.
		p.AwaitsScript = true
		return 0
	}
	return o.concernsOfPaying(p, line)
}

// noteFurtherCharge returns PaidTwice if a repeated PAID line has a STAN that we have not seen.
func (p *Payment) noteFurtherCharge(stan string) Concerns {
	if stan == "" || p.STAN == "" || Number(stan) == Number(p.STAN) ||
		slices.Contains(p.OtherSTANs, stan) || len(p.OtherSTANs) >= maxOtherSTANs {
		return 0
	}
	p.OtherSTANs = append(slices.Clip(p.OtherSTANs), stan)
	return PaidTwice
}

// ApplyScriptAnswer applies the end of relaying a paid invoice that we did not issue. Many scripts
// answer OK to any invoice, so an OK does not clear MissingAfterRestore.
func (o *Order) ApplyScriptAnswer(d *Decision, p *Payment, acknowledged bool) {
	p.AwaitsScript = false
	if acknowledged {
		p.Concerns &^= PaidUnknown | PaidLate
	} else {
		d.flag(p, o.concernsOfPaying(p, StatusUpdate{}))
	}
}
