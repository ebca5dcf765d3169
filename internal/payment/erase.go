package payment

import "strings"

// Erase removes what p says of a person and a purchase; by says who asked. What the
// books need stays. undelivered says that the shop has yet to get one of its events.
func (p *Payment) Erase(d *Decision, undelivered bool, by string) error {
	switch {
	case p.Status == Pending:
		return Conflictf("invoice %s is pending: cancel it or wait for its end", p.Invoice)
	case undelivered:
		return Conflictf("invoice %s has an undelivered event: have it delivered, or dismiss it", p.Invoice)
	case p.Erased:
		return nil
	}
	p.Erased, p.Details = true, Details{Language: p.Language}
	p.Recipient, p.Debtor, p.Purpose, p.Lines = nil, nil, Purpose{}, nil
	d.AddHistory(p, HistoryErased, by)
	return nil
}

// Erase does the same to a payment as an event showed it.
func (v *View) Erase() { v.Description, v.Metadata, v.CheckoutURL = nil, []byte("{}"), nil }

// ErasedHistory is what remains of an entry in p's history, given before p is erased.
func (p *Payment) ErasedHistory(kind HistoryKind, text string) string {
	if kind == HistoryCodeFailed {
		return "" // ePay may have quoted the request
	}
	if d := p.Debtor; d != nil && d.EGN+d.LNC != "" {
		return strings.ReplaceAll(text, d.EGN+d.LNC, "**********")
	}
	return text
}
