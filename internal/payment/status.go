package payment

import (
	"time"
)

// Status is where a payment stands.
type Status string

// A payment is pending until it ends in one of four ways. An untracked one is
// an unsigned form and stays as it is.
const (
	Pending   Status = "pending"
	Paid      Status = "paid"
	Denied    Status = "denied"
	Expired   Status = "expired"
	Canceled  Status = "canceled"
	Untracked Status = "untracked"
)

// Statuses lists every status.
var Statuses = []Status{Pending, Paid, Denied, Expired, Canceled, Untracked}

// StatusUpdate is news about an invoice: a line from ePay, or our own cancel or expiry.
type StatusUpdate struct {
	Invoice string
	// Status is empty when ePay sent one that we do not know.
	Status Status
	Receipt
	// Discounted says that ePay named an amount, readable or not.
	Discounted bool
	// Line is the line as ePay sent it.
	Line string
}

// Apply holds the status rules. It moves p as the report says and tells whether
// that was a change. order holds the order's invoices, with or without p.
//
// Paid wins over every other end and never changes. Nothing moves an untracked
// payment: its buyer could edit the amount, so even a PAID would prove nothing.
func (p *Payment) Apply(r StatusUpdate, order []*Payment) bool {
	switch {
	case r.Status == "", p.Status == Paid, p.Status == Untracked:
		return false
	case r.Status == Paid:
		p.Late = p.Status != Pending
		p.Duplicate = OrderStatus(order) == Paid
		p.Receipt = r.Receipt
		if !r.Discounted {
			p.PaidAmount = p.Amount
		}
	case p.Status != Pending:
		return false
	}
	p.Status = r.Status
	return true
}

// OrderStatus sums up an order's invoices, given oldest first.
func OrderStatus(invoices []*Payment) Status {
	var status Status
	for _, p := range invoices {
		if p.Status == Paid {
			return Paid
		}
		if status != Pending {
			status = p.Status
		}
	}
	return status
}

// Repeat holds the rules for repeats. sameInvoice is the stored payment with the
// request's invoice, if any, and order the invoices of its order, oldest first.
// It returns the payment that already answers the request; failing that, a new
// invoice is due, and it returns those that the new one replaces.
func (r *Request) Repeat(sameInvoice *Payment, order []*Payment, now time.Time) (existing *Payment, replaced []*Payment, err error) {
	if p := sameInvoice; p != nil {
		switch {
		case !p.Known:
			return nil, nil, Conflictf("ePay has already reported invoice %s, which was issued elsewhere: use another invoice", r.Invoice)
		case !p.Equal(r.Terms):
			return nil, nil, Conflictf("invoice %s exists with other terms: use another invoice, or leave it out to have one made", r.Invoice)
		case r.Order != "" && r.Order != p.Order:
			return nil, nil, Conflictf("invoice %s belongs to another order: use another invoice, or leave it out to have one made", r.Invoice)
		}
		return p, nil, nil
	}
	if OrderStatus(order) == Paid {
		for _, p := range order {
			if p.Status == Paid && p.Equal(r.Terms) {
				return p, nil, nil
			}
		}
		return nil, nil, Conflictf("order %q is already paid on other terms: a further payment needs another order", r.Order)
	}
	for _, p := range order {
		if p.Status != Pending || !now.Before(p.ExpiresAt) {
			continue
		}
		// ePay takes an invoice once, so one at which the buyer turned back is no answer.
		if p.Equal(r.Terms) && !p.TurnedBack {
			return p, nil, nil
		}
		replaced = append(replaced, p)
	}
	if r.Overdue {
		return nil, nil, ErrOverdue
	}
	return nil, replaced, nil
}
