package payment

import (
	"slices"
	"time"
)

// Extendable reports whether p's deadline can be moved. That is so for a code, and for a link
// on which we can make a new invoice if ePay still holds the old deadline.
func (p *Payment) Extendable() bool { return p.checkExtendable() == nil }

func (p *Payment) checkExtendable() error {
	switch {
	case p.Code == "" && p.Source != FromLink && p.Offer == nil:
		return NotExtendable.Errorf("invoice %s has no code: only a code, an offer or an operator's link can be extended", p.Invoice)
	case p.Status != Pending:
		return NotPending.Errorf("invoice %s is %s: only a pending payment can be extended", p.Invoice, p.Status)
	case p.OrderStatus == Paid:
		return OrderIsPaid.Errorf("the order of invoice %s is already paid, so the invoice cannot be extended", p.Invoice)
	}
	return nil
}

// MayGetCode reports whether p has a code or may get one, which limits its lifetime.
func (t Terms) MayGetCode() bool { return t.Method.UsesCode() || slices.Contains(t.Offer, EasyPay) }

// CheckExtend returns the error that Extend would return.
func (o *Order) CheckExtend(p *Payment) error {
	if err := p.checkExtendable(); err != nil {
		return err
	}
	if newest := o.newest(); p != newest {
		return NotExtendable.Errorf("the order of invoice %s has a newer invoice, %s: extend that one", p.Invoice, newest.Invoice)
	}
	return nil
}

// Extend moves the deadline of a pending payment.
func (o *Order) Extend(d *Decision, p *Payment, expiresAt time.Time) error {
	if err := o.CheckExtend(p); err != nil {
		return err
	}
	if p.Code != "" && p.ExpiresAt.After(p.CodeLatestDeadline) {
		p.CodeLatestDeadline = p.ExpiresAt.UTC() // ePay has this one until it accepts the new one
	}
	p.ExpiresAt = expiresAt
	p.Extended = true
	p.scheduleCodeUpdate()
	d.AddHistory(p, HistoryExtended, FormatTime(expiresAt))
	return nil
}
