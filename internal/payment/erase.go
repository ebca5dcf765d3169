package payment

import (
	"slices"
	"strings"
)

// Erase removes what p says about a person and a purchase. What the books need stays.
// undelivered says that the shop has yet to get one of p's events, and by says who asked.
func (p *Payment) Erase(d *Decision, undelivered bool, by string) error {
	switch {
	case p.Status == Pending:
		return StillPending.Errorf("invoice %s is pending: cancel it or wait for its end", p.Invoice)
	case undelivered:
		return HasUndeliveredEvent.Errorf("invoice %s has an undelivered event: have it delivered, or dismiss it", p.Invoice)
	case p.Erased:
		return nil
	}
	p.Erased = true
	p.Details = Details{Language: p.Language}
	p.Recipient, p.Debtor, p.Purpose, p.Lines = nil, nil, Purpose{}, nil
	p.Refunds = slices.Clone(p.Refunds)
	for i := range p.Refunds {
		p.Refunds[i].Reason = ""
	}
	d.AddHistory(p, HistoryErased, by)
	return nil
}

// Erase does the same to a payment as an event showed it.
func (v *View) Erase() {
	v.Description, v.Metadata, v.CheckoutURL = nil, []byte("{}"), nil
	if v.Refunds == nil { // the event is from before refunds were recorded
		v.RefundedAmount, v.Refunds = Amount(0).Decimal(), []RefundView{}
	}
	for i := range v.Refunds {
		v.Refunds[i].Reason = nil
	}
}

// ErasedHistory is what remains of an entry in p's history. It must be called before p is erased.
func (p *Payment) ErasedHistory(kind HistoryKind, text string) string {
	if kind == HistoryCodeFailed {
		return "" // ePay may have quoted the request
	}
	if d := p.Debtor; d != nil && d.EGN+d.LNC != "" {
		return strings.ReplaceAll(text, d.EGN+d.LNC, "**********")
	}
	return text
}
