package payment

import (
	"errors"
	"slices"
	"time"
)

// ePay accepts an invoice number only once. So a buyer who tries again, or chooses
// another method, needs a new invoice. The old link then leads to the new invoice.

// MaxRenewals limits the invoices that one link can cause.
const MaxRenewals = 50

// ErrRenewed says that a link has moved on to a later invoice.
var ErrRenewed = errors.New("the invoice has been renewed")

// allowsRetry reports whether we may make new invoices for p's link without asking the shop.
// That is so only if the shop does not depend on p's number.
func (p *Payment) allowsRetry() bool { return p.Offer != nil || p.Source != "" && !p.OwnInvoice }

// isUsedUp reports whether ePay would refuse p's number, although p's own time has not run out.
func (p *Payment) isUsedUp() bool {
	switch p.Status {
	case Pending:
		return p.TurnedBack
	case Expired:
		return p.Source == FromLink || p.Offer != nil && p.Extended
	}
	return p.Status == Denied
}

// canBeFollowed reports whether p's link would lead on to a new invoice with the same terms.
func (p *Payment) canBeFollowed(now time.Time) bool {
	return p.isUsedUp() && p.allowsRetry() && p.stillWanted(now) && !p.Closed
}

// Renewable reports whether a buyer who turned back at ePay may have a new invoice.
// An invoice that has ended is never renewable: the shop has been told, and only it can reopen the order.
func (p *Payment) Renewable(now time.Time) bool { return p.Status == Pending && p.canBeFollowed(now) }

// addNextInvoice keeps an order pending when ePay ends an invoice whose buyer may try again on
// our pages. A buyer who is sent to the shop's cancel_url has left our pages, so that order ends.
func (o *Order) addNextInvoice(d *Decision, p *Payment) {
	if !p.canBeFollowed(d.Now) || p.CancelURL != "" || p != o.newest() {
		return
	}
	method := p.Method
	if p.Offer != nil {
		method = "" // the buyer chooses again
	}
	made, err := o.renew(d, p, method)
	if err != nil {
		return // the link has reached its limit, so the order ends
	}
	made.Payment.Follows = p.Status
	d.AddHistory(p, HistoryReplaced, made.Payment.Invoice)
}

// renew adds the invoice that takes p's place.
func (o *Order) renew(d *Decision, p *Payment, method Method) (Creation, error) {
	if p.Renewals >= MaxRenewals {
		return Creation{}, TooManyInvoices.Errorf("invoice %s has been tried again %d times: start a new payment",
			p.Invoice, MaxRenewals)
	}
	r := p.Request
	r.Invoice, r.OwnInvoice, r.Method = "", false, method
	var replaced []*Payment
	if p.Status == Pending {
		replaced = []*Payment{p}
	}
	made, err := o.add(d, r, replaced)
	if err != nil {
		return Creation{}, err
	}
	made.Payment.Renewals = p.Renewals + 1
	return made, nil
}

// Choose returns the invoice by which p's buyer can now pay with a method: p itself, or
// a new one. An empty method means p's own. If the buyer can no longer pay, it returns p unchanged.
func (o *Order) Choose(d *Decision, p *Payment, method Method) (Creation, error) {
	if method == "" {
		method = p.Method
	}
	switch {
	case p.RenewedAs != "":
		return Creation{}, ErrRenewed
	case method != p.Method && !slices.Contains(p.Offer, method):
		return Creation{}, Errors{{"method", "is not on offer"}}
	case !p.Payable(d.Now):
		return Creation{Payment: p}, nil
	case p.Method == "" && method != "":
		p.Method = method
		d.AddHistory(p, HistoryChosen, string(method))
		return Creation{Payment: p}, nil
	case method == p.Method && !p.Renewable(d.Now):
		return Creation{Payment: p}, nil
	}
	return o.renew(d, p, method)
}

// TurnBack notes that the buyer left ePay's site without paying.
func (p *Payment) TurnBack(d *Decision) {
	if p.Status == Pending && !p.TurnedBack && (p.Method == Epay || p.Method == Card) {
		p.TurnedBack = true
		d.AddHistory(p, HistoryTurnedBack, "")
	}
}

// Return notes that the buyer came back from ePay's success page before ePay's notification.
func (p *Payment) Return(d *Decision) {
	if p.Status == Pending && p.ReturnedAt.IsZero() && (p.Method == Epay || p.Method == Card) {
		p.ReturnedAt = d.Now.UTC().Truncate(time.Millisecond)
		d.AddHistory(p, HistoryReturned, "")
	}
}

// MayAddInvoice reports whether applying the update can add the next invoice of a link.
func (u StatusUpdate) MayAddInvoice() bool { return u.Status == Denied || u.Status == Expired }
