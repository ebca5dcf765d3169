package payment

import "slices"

// Owed is what is still to be paid of an order: the amount that it last asked for, less what
// has been paid on any of its invoices. The invoices are given oldest first. Refunds do not count.
func Owed(invoices []*Payment) (owed Amount, currency string) {
	if len(invoices) == 0 {
		return 0, ""
	}
	newest := invoices[len(invoices)-1]
	owed = newest.Amount
	for _, p := range invoices {
		if p.Status == Paid {
			owed -= convert(p.amountCovered(), p.Currency, newest.Currency)
		}
	}
	return max(owed, 0), newest.Currency
}

func (o *Order) paidInFull() bool {
	owed, _ := Owed(o.Invoices)
	return owed == 0 && OrderStatus(o.Invoices) == Paid
}

// paidAsAsked reports whether p was paid with its amount, or with a discount that it offered.
func (p *Payment) paidAsAsked() bool {
	isDiscount := func(d Discount) bool { return d.Amount == p.PaidAmount }
	return p.PaidAmount == p.Amount || slices.ContainsFunc(p.Discounts, isDiscount)
}

// amountCovered is how much of its order a paid invoice covers. If ePay's amount could
// not be read, it counts as the full one; the payment is flagged for that.
func (p *Payment) amountCovered() Amount {
	if p.paidAsAsked() || p.PaidAmount == 0 {
		return p.Amount
	}
	return p.PaidAmount
}

// convert gives an amount in another currency, to the nearest cent. Only the lev has
// a fixed rate to the euro, so money in any other currency counts as nothing.
func convert(a Amount, from, to string) Amount {
	const leva, euros = 195_583, 100_000
	switch {
	case from == to:
		return a
	case from == "BGN" && to == "EUR":
		return (a*euros + leva/2) / leva
	case from == "EUR" && to == "BGN":
		return (a*leva + euros/2) / euros
	}
	return 0
}
