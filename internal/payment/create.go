package payment

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"time"
)

const (
	// MaxInvoicesPerOrder bounds an order, since each change reads all of its invoices.
	MaxInvoicesPerOrder = 1000
	// MaxRenewals bounds the invoices that a buyer can cause with one link.
	MaxRenewals = 50
)

var (
	// ErrReused refuses a checkout that may be another purchase under an old order number.
	ErrReused = Conflictf("the order is already paid, and was asked for again with other details: " +
		"if the shop's order numbers have started over, give them a new prefix")
	// ErrRenewed says that a link has moved on to a later invoice.
	ErrRenewed = errors.New("the invoice has been renewed")
)

// Identity is what a new payment gets from outside the rules.
type Identity struct {
	Merchant Merchant
	// Invoice is unused, and serves unless the request has its own.
	Invoice string
	Token   string
}

// Creation is the outcome of asking for a payment.
type Creation struct {
	Payment *Payment
	// New is false when a stored payment answered the request.
	New bool
	// Replaced are the order's invoices that this one canceled.
	Replaced []*Payment
}

// Create makes the payment that a shop asks for, or finds the one that it repeats.
// sameInvoice is the stored payment with the request's invoice, if there is one.
// With ErrReused, the paid invoice has been flagged.
func (o *Order) Create(d *Decision, r Request, sameInvoice *Payment, fresh Identity) (Creation, error) {
	existing, replaced, err := r.Repeat(sameInvoice, o.Invoices, d.Now)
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
	r.OwnInvoice, r.RespondJSON = r.Invoice != "", false
	return o.add(d, r, fresh, replaced)
}

// reusedBy returns the paid invoice if the request, which a buyer is waiting on,
// looks like another purchase: that buyer must not be shown this one's receipt.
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

// sameJSON ignores the order of keys and the spelling of escapes, which storing changes.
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

func (o *Order) add(d *Decision, r Request, fresh Identity, replaced []*Payment) (Creation, error) {
	if len(o.Invoices) >= MaxInvoicesPerOrder {
		return Creation{}, Conflictf("order %q already has %d invoices: use another order", r.Order,
			MaxInvoicesPerOrder)
	}
	p := &Payment{Request: r, Merchant: fresh.Merchant, Token: fresh.Token, CreatedAt: d.Now, Status: Pending,
		Known: true}
	if p.Invoice == "" {
		p.Invoice = fresh.Invoice
	}
	if p.Method.Unsigned() {
		p.Status = Untracked
	}
	// Only the newest invoice may be renewed, or an old link could undo the shop's latest wish.
	for _, old := range o.Invoices {
		if old.Renewable(d.Now) || slices.Contains(replaced, old) {
			if old.Closed = true; old.Equal(p.Terms) {
				old.RenewedAs = p.Invoice
			}
		}
	}
	o.Invoices, d.Added = append(o.Invoices, p), append(d.Added, p)
	o.settle()
	for _, old := range replaced {
		o.move(d, old, StatusUpdate{Status: Canceled})
		d.AddHistory(old, HistoryReplaced, p.Invoice)
		old.withdraw(d.Now)
	}
	return Creation{p, true, replaced}, nil
}

// Renewable reports whether a buyer who was refused or turned back may have a new
// invoice without going through the shop. The shop must not depend on the number.
func (p *Payment) Renewable(now time.Time) bool {
	usedUp := p.Status == Denied || p.Status == Pending && p.TurnedBack || p.Status == Expired && p.Source == FromLink
	return usedUp && p.wanted(now) && !p.Closed && (p.Offer != nil || p.Source != "" && !p.OwnInvoice)
}

// Choose gives the invoice by which p's buyer can now pay with a method: p itself,
// or a new one. With no method it is p's own. If there can be none, it returns p as it is.
func (o *Order) Choose(d *Decision, p *Payment, method Method, fresh Identity) (Creation, error) {
	if method == "" {
		method = p.Method
	}
	open := p.Payable(d.Now)
	switch {
	case p.RenewedAs != "":
		return Creation{}, ErrRenewed
	case method != p.Method && !slices.Contains(p.Offer, method):
		return Creation{}, Errors{{"method", "is not on offer"}}
	case open && p.Method == "" && method != "":
		p.Method = method
		d.AddHistory(p, HistoryChosen, string(method))
		return Creation{Payment: p}, nil
	case !p.Renewable(d.Now) && (!open || method == p.Method):
		return Creation{Payment: p}, nil
	case p.Renewals >= MaxRenewals:
		return Creation{}, Conflictf("invoice %s has been tried again %d times: start a new payment", p.Invoice,
			MaxRenewals)
	}
	r := p.Request
	r.Invoice, r.OwnInvoice, r.Method = "", false, method
	var replaced []*Payment
	if p.Status == Pending {
		replaced = []*Payment{p}
	}
	made, err := o.add(d, r, fresh, replaced)
	if err != nil {
		return made, err
	}
	p.Closed, p.RenewedAs, made.Payment.Renewals = true, made.Payment.Invoice, p.Renewals+1
	if r.Order == "" {
		// The cancellation has told the shop that the purchase goes on. From here each is an order of its own.
		o.Invoices = []*Payment{p}
		o.settle()
	}
	return made, nil
}

// TurnBack notes that the buyer left ePay's site without paying.
func (p *Payment) TurnBack(d *Decision) {
	if p.Status == Pending && !p.TurnedBack && (p.Method == Epay || p.Method == Card) {
		p.TurnedBack = true
		d.AddHistory(p, HistoryTurnedBack, "")
	}
}

// Return notes that the buyer came back as if paid, before ePay said so.
func (p *Payment) Return(d *Decision) {
	if p.Status == Pending && p.ReturnedAt.IsZero() && (p.Method == Epay || p.Method == Card) {
		p.ReturnedAt = d.Now.UTC().Truncate(time.Millisecond)
		d.AddHistory(p, HistoryReturned, "")
	}
}
