package payment

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
	"time"
)

// MaxInvoicesPerOrder limits an order, because each change reads all of its invoices.
const MaxInvoicesPerOrder = 1000

// ErrReused refuses a checkout that may be another purchase under an old order number.
var ErrReused = OrderLooksReused.Errorf("the order is already paid, and was asked for again with other details: " +
	"if the shop's order numbers have started over, give them a new prefix")

// Creation is the outcome of asking for a payment.
type Creation struct {
	Payment *Payment
	// New is false when a stored payment answered the request.
	New bool
	// Replaced are the order's invoices that this one canceled.
	Replaced []*Payment
}

// Create makes the payment that a shop asks for, or finds the one that the request repeats.
// sameInvoice is the stored payment with the request's invoice number, if there is one.
// With ErrReused, the paid invoice has been flagged.
func (o *Order) Create(d *Decision, r Request, sameInvoice *Payment) (Creation, error) {
	existing, replaced, err := r.FindRepeat(sameInvoice, o.Invoices, d.Now)
	if paid := o.reusedBy(r, existing, sameInvoice); paid != nil {
		if paid.Concerns&OrderReused == 0 {
			d.AddHistoryOnce(paid, HistoryReused, "")
			d.flag(paid, OrderReused)
		}
		return Creation{}, ErrReused
	}
	if existing != nil || err != nil {
		return Creation{Payment: existing}, err
	}
	r.OwnInvoice = r.Invoice != ""
	r.RespondJSON = false
	return o.add(d, r, replaced)
}

// FindRepeat returns the existing payment that the request repeats. If there is none, a new invoice is
// needed, and it returns the invoices that the new one replaces. sameInvoice is the stored
// payment with the request's invoice number, if any. order has its order's invoices, oldest first.
func (r *Request) FindRepeat(sameInvoice *Payment, order []*Payment, now time.Time) (existing *Payment, replaced []*Payment, err error) {
	if p := sameInvoice; p != nil {
		switch {
		case !p.Known:
			return nil, nil, InvoiceTaken.Errorf("ePay has already reported invoice %s, which was issued elsewhere: use another invoice", r.Invoice)
		case !p.Equal(r.Terms):
			return nil, nil, InvoiceTaken.Errorf("invoice %s exists with other terms: use another invoice, or leave it out to have one made", r.Invoice)
		case r.Order != "" && r.Order != p.Order:
			return nil, nil, InvoiceTaken.Errorf("invoice %s belongs to another order: use another invoice, or leave it out to have one made", r.Invoice)
		}
		return p, nil, nil
	}
	if OrderStatus(order) == Paid {
		for _, p := range order {
			if p.Status == Paid && p.Equal(r.Terms) {
				return p, nil, nil
			}
		}
		return nil, nil, OrderIsPaid.Errorf("order %q is already paid on other terms: a further payment needs another order", r.Order)
	}
	for _, p := range order {
		if p.Status != Pending || !now.Before(p.ExpiresAt) {
			continue
		}
		// ePay accepts an invoice only once, so one from which the buyer turned back cannot be used again.
		// A shop that chooses its own numbers must not get one that we made after a refusal.
		madeByUs := p.Follows != "" && r.Invoice != ""
		if p.Equal(r.Terms) && !p.TurnedBack && !madeByUs {
			return p, nil, nil
		}
		replaced = append(replaced, p)
	}
	if r.Overdue {
		return nil, nil, ErrOverdue
	}
	return nil, replaced, nil
}

// reusedBy returns the order's paid invoice if a checkout by header looks like another purchase with
// the same order number. Its buyer must not be shown the receipt of the earlier purchase.
func (o *Order) reusedBy(r Request, existing, sameInvoice *Payment) *Payment {
	if r.Source != FromHeader {
		return nil
	}
	if existing != nil {
		same := existing.Description == r.Description && existing.ReturnURL == r.ReturnURL &&
			existing.CancelURL == r.CancelURL && sameJSON(existing.Metadata, r.Metadata) && !existing.Erased
		if same {
			return nil
		}
		if existing.Status == Paid {
			return existing
		}
	} else if sameInvoice != nil {
		return nil
	}
	if i := slices.IndexFunc(o.Invoices, func(p *Payment) bool { return p.Status == Paid }); i >= 0 {
		return o.Invoices[i]
	}
	return nil
}

// sameJSON ignores the order of keys and the spelling of escapes, because storing changes them.
func sameJSON(a, b []byte) bool {
	if len(a) == 0 || len(b) == 0 {
		return len(a) == len(b)
	}
	read := func(text []byte) (value any) {
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		_ = decoder.Decode(&value) // metadata was checked when it was read
		return value
	}
	return reflect.DeepEqual(read(a), read(b))
}

// add makes a new invoice of the order, and cancels the invoices that it replaces.
func (o *Order) add(d *Decision, r Request, replaced []*Payment) (Creation, error) {
	if len(o.Invoices) >= MaxInvoicesPerOrder {
		return Creation{}, TooManyInvoices.Errorf("order %q already has %d invoices: use another order", r.Order,
			MaxInvoicesPerOrder)
	}
	identity := d.NextIdentity()
	p := &Payment{Request: r, Merchant: identity.Merchant, Token: identity.Token, CreatedAt: d.Now, Status: Pending, Known: true}
	if p.Invoice == "" {
		p.Invoice = identity.Invoice
	}
	if p.Method.Unsigned() {
		p.Status = Untracked
	}
	// From now on only the new invoice may be followed by another. Otherwise an old link could bring back old terms.
	for _, old := range o.Invoices {
		if !old.canBeFollowed(d.Now) && !slices.Contains(replaced, old) {
			continue
		}
		old.Closed = true
		if old.Equal(p.Terms) {
			old.RenewedAs = p.Invoice
		}
	}
	o.append(d, p)
	for _, old := range replaced {
		o.changeStatus(d, old, StatusUpdate{Status: Canceled})
		d.AddHistory(old, HistoryReplaced, p.Invoice)
		old.scheduleCodeUpdate()
	}
	return Creation{Payment: p, New: true, Replaced: replaced}, nil
}

func (o *Order) append(d *Decision, p *Payment) {
	o.Invoices = append(o.Invoices, p)
	d.Added = append(d.Added, Addition{Payment: p, Order: o})
	o.updateStatus()
}
