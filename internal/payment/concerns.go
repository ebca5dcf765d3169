package payment

import (
	"slices"
	"strconv"
	"time"
)

// Concerns is a set of reasons for an operator to look at a payment. The bits are stored.
type Concerns int64

// The concerns.
const (
	PaidLate            Concerns = 1 << iota // after it had ended in another way
	PaidDuplicate                            // when its order already was
	PaidUnknown                              // on an invoice that we did not issue
	PaidUntracked                            // on a form that the buyer could edit
	PaidTwice                                // a second time, with another STAN
	UnexpectedAmount                         // for an amount that we did not offer
	PaidTooLittle                            // for less than its order asked later
	OrderReused                              // its order was asked for again, as if for another purchase
	MissingAfterRestore                      // it is unknown, but has the shape of our invoices
)

// ConcernNames name the bits, lowest first. They are stored, and name findings.
var ConcernNames = []string{
	"late", "duplicate", "unknown", "untracked", "paid_twice", "odd_amount", "underpaid", "reused", "forgotten",
}

// Names lists the concerns in the set.
func (c Concerns) Names() (names []string) {
	for bit, name := range ConcernNames {
		if c&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// OnlyUnknown reports whether p's one oddity is that we did not issue it.
func (p *Payment) OnlyUnknown() bool { return !p.Known && !p.Late && p.Concerns&PaidTwice == 0 }

// concernsOfPaying judges a payment that has just become paid.
func (o *Order) concernsOfPaying(p *Payment, r StatusUpdate) (c Concerns) {
	if p.Late {
		c |= PaidLate
	}
	if p.Duplicate {
		c |= PaidDuplicate
	}
	if !p.Known {
		return c | PaidUnknown
	}
	offered := slices.ContainsFunc(p.Discounts, func(d Discount) bool { return d.Amount == p.PaidAmount })
	if r.Discounted && p.PaidAmount != p.Amount && !offered {
		c |= UnexpectedAmount
	}
	if !o.paidInFull() {
		c |= PaidTooLittle
	}
	return c
}

// paidInFull reports whether the order is paid for as much as it last asked.
func (o *Order) paidInFull() bool {
	return OrderStatus(o.Invoices) == Paid && Underpaid(o.Invoices[len(o.Invoices)-1], o.Invoices) == nil
}

// Underpaid returns the paid invoice of p's order if all that were paid are smaller than p.
func Underpaid(p *Payment, order []*Payment) (smaller *Payment) {
	for _, other := range order {
		if other.Status != Paid {
			continue
		}
		if other.Currency != p.Currency || other.Amount >= p.Amount {
			return nil
		}
		smaller = other
	}
	return smaller
}

// InvoiceAt counts time in steps of ten microseconds, which takes 15 digits until
// the year 2286. A counter would start over with a lost or restored ledger, and
// ePay accepts a number only once.
func InvoiceAt(t time.Time) int64 { return t.UnixMicro() / 10 }

// firstRelease is before any invoice was made by InvoiceAt.
var firstRelease = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func looksLikeOurs(invoice string, now time.Time) bool {
	n, err := strconv.ParseInt(invoice, 10, 64)
	return err == nil && InvoiceAt(firstRelease) <= n && n <= InvoiceAt(now.Add(24*time.Hour))
}
