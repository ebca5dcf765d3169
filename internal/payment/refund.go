package payment

import (
	"errors"
	"slices"
	"strings"
	"time"
)

// MaxRefunds limits the refunds of one payment, including those that were taken back.
const MaxRefunds = 100

// ErrNoSuchRefund says that a payment has no refund with a reference.
var ErrNoSuchRefund = errors.New("the payment has no refund with this reference")

// Refund is money that the merchant has given back in their ePay account. Recording it here moves no money.
// The JSON names are part of the ledger's format.
type Refund struct {
	// Reference is the caller's name for the refund. It makes a repeated request harmless.
	Reference  string    `json:"reference"`
	Amount     Amount    `json:"cents"`
	RefundedAt time.Time `json:"refunded_at"`
	Reason     string    `json:"reason,omitempty"`
	// VoidedAt is when the refund was taken back as a mistake. It then no longer counts.
	VoidedAt time.Time `json:"voided_at,omitzero"`
}

// Voided reports whether the refund has been taken back.
func (r Refund) Voided() bool { return !r.VoidedAt.IsZero() }

// RefundedAmount is the sum of p's refunds that have not been taken back.
func (p *Payment) RefundedAmount() (sum Amount) {
	for _, r := range p.Refunds {
		if !r.Voided() {
			sum += r.Amount
		}
	}
	return sum
}

// Refundable is how much of p can still be refunded.
func (p *Payment) Refundable() Amount {
	if p.Status != Paid || !p.Known {
		return 0
	}
	return p.PaidAmount - p.RefundedAmount()
}

func (p *Payment) refundIndex(reference string) int {
	return slices.IndexFunc(p.Refunds, func(r Refund) bool { return r.Reference == reference })
}

// Refund records a refund, and reports whether it is new. A zero amount means all that is
// left, and a zero time means now. by says who recorded it.
func (o *Order) Refund(d *Decision, p *Payment, r Refund, by string) (isNew bool, err error) {
	if i := p.refundIndex(r.Reference); i >= 0 {
		if stored := p.Refunds[i].Amount; r.Amount != 0 && r.Amount != stored {
			return false, RefundDiffers.Errorf("a refund of %s is already recorded with this reference: use another reference", stored)
		}
		return false, nil
	}
	if err := p.checkRefund(r); err != nil {
		return false, err
	}
	if r.Amount == 0 {
		r.Amount = p.Refundable()
	}
	if r.RefundedAt.IsZero() {
		r.RefundedAt = d.Now
	}
	r.RefundedAt = r.RefundedAt.UTC().Truncate(time.Second)
	if p.Erased {
		r.Reason = ""
	}
	// Copies of the payment share its list, so the list is replaced and never changed in place.
	p.Refunds = append(slices.Clip(p.Refunds), r)
	d.AddHistory(p, HistoryRefunded, refundHistory(r, by))
	if p.Concerns&(PaidLate|PaidDuplicate) != 0 {
		// Whoever refunds such a payment has looked at it. A second charge still needs a look of its own.
		p.Concerns &= PaidTwice
		d.AddHistory(p, HistoryReviewed, by)
	}
	o.raise(d, p, EventRefunded)
	return true, nil
}

func (p *Payment) checkRefund(r Refund) error {
	left := p.Refundable()
	switch {
	case p.Status != Paid:
		return NotPaid.Errorf("invoice %s is %s: only a paid payment can be refunded", p.Invoice, p.Status)
	case !p.Known || p.PaidAmount == 0:
		return AmountUnknown.Errorf("the amount paid on invoice %s is not known here, so no refund can be recorded", p.Invoice)
	case left == 0:
		return RefundTooLarge.Errorf("invoice %s is already refunded in full", p.Invoice)
	case r.Amount > left:
		return RefundTooLarge.Errorf("only %s %s of invoice %s is left to refund", left, p.Currency, p.Invoice)
	case !r.RefundedAt.IsZero() && Day(r.RefundedAt) < Day(p.PaidAt):
		return RefundTooEarly.Errorf("invoice %s was paid on %s, so it cannot have been refunded before that day", p.Invoice, Day(p.PaidAt))
	case len(p.Refunds) >= MaxRefunds:
		return TooManyRefunds.Errorf("invoice %s already has %d refunds", p.Invoice, MaxRefunds)
	}
	return nil
}

// VoidRefund takes back a refund that was recorded by mistake. Asking again changes nothing.
func (o *Order) VoidRefund(d *Decision, p *Payment, reference, by string) error {
	i := p.refundIndex(reference)
	if i < 0 {
		return ErrNoSuchRefund
	}
	if p.Refunds[i].Voided() {
		return nil
	}
	p.Refunds = slices.Clone(p.Refunds)
	p.Refunds[i].VoidedAt = d.Now.UTC().Truncate(time.Second)
	d.AddHistory(p, HistoryRefundVoided, refundHistory(p.Refunds[i], by))
	if p.RefundedAmount() == 0 {
		// The refund counted as a review. Without it, the buyer may still be owed money.
		d.flag(p, p.lateOrDuplicate()&^p.Concerns)
	}
	o.raise(d, p, EventRefunded)
	return nil
}

func refundHistory(r Refund, by string) string { return r.Reference + "\n" + by }

// RefundHistory reads the text of a HistoryRefunded or HistoryRefundVoided entry of p.
func (p *Payment) RefundHistory(text string) (r Refund, by string) {
	reference, by, _ := strings.Cut(text, "\n")
	if i := p.refundIndex(reference); i >= 0 {
		r = p.Refunds[i]
	}
	return r, by
}
