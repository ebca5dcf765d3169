package payment

import "slices"

// Order is an order's invoices, oldest first. If the shop names no order, then an invoice
// and the invoices that follow it on the same link are an order of their own.
//
// Its methods are the rules. Each changes the invoices in place, and adds what follows
// to a Decision. A method that returns an error has changed nothing, unless its comment says so.
type Order struct{ Invoices []*Payment }

// OrderStatus is paid if any invoice is paid, else pending if any is pending, and
// else the status of the newest. The invoices are given oldest first.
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

// updateStatus gives every invoice the order's status.
func (o *Order) updateStatus() {
	status := OrderStatus(o.Invoices)
	for _, p := range o.Invoices {
		p.OrderStatus = status
	}
}

// changeStatus is the only way in which a status changes, so that each change has exactly one event.
// It reports whether the update was a change.
func (o *Order) changeStatus(d *Decision, p *Payment, update StatusUpdate) bool {
	changed := p.Apply(update, o.Invoices)
	if !changed {
		return false
	}
	// The next invoice comes before the event, so that the event says that the order is still pending.
	o.addNextInvoice(d, p)
	o.updateStatus()
	o.raise(d, p, "payment."+string(p.Status))
	return true
}

// raise adds an event, with the order's next sequence number.
func (o *Order) raise(d *Decision, p *Payment, eventType string) {
	for _, other := range o.Invoices {
		p.Sequence = max(p.Sequence, other.Sequence)
	}
	p.Sequence++
	d.Events = append(d.Events, Event{Type: eventType, Payment: *p})
}

// find returns nil if the order has no such invoice.
func (o *Order) find(invoice string) *Payment {
	i := slices.IndexFunc(o.Invoices, func(p *Payment) bool { return p.Invoice == invoice })
	if i < 0 {
		return nil
	}
	return o.Invoices[i]
}

func (o *Order) newest() *Payment { return o.Invoices[len(o.Invoices)-1] }

// Current returns the invoice that has taken p's place after a refusal or because the buyer chose
// again, or p itself. The shop may never have seen its number. It does not go on to an
// invoice that the shop itself asked for.
func (o *Order) Current(p *Payment) *Payment {
	for p.Status != Paid {
		next := o.find(p.RenewedAs)
		if next == nil || next.Renewals == 0 {
			break
		}
		p = next
	}
	return p
}

// Cancel ends the Current invoice of p, and returns it. by says who asked. Asking again changes nothing.
// Even if it returns an error, the invoice's link no longer leads to a later invoice.
func (o *Order) Cancel(d *Decision, p *Payment, by string) (*Payment, error) {
	p = o.Current(p)
	switch {
	case p.Status == Pending:
		o.changeStatus(d, p, StatusUpdate{Status: Canceled})
		d.AddHistory(p, HistoryCanceled, by)
		p.scheduleCodeUpdate()
	case p.canBeFollowed(d.Now) && (p.Source == FromLink || p.Offer != nil):
		p.Closed = true
		d.AddHistory(p, HistoryCanceled, by)
	case p.Status != Canceled:
		p.Closed = p.Closed || p.canBeFollowed(d.Now)
		return p, NotPending.Errorf("invoice %s is %s: only a pending payment can be canceled", p.Invoice, p.Status)
	}
	return p, nil
}
