package payment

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

// OnlyUnknown reports whether the only concern about p is that we did not issue it.
func (p *Payment) OnlyUnknown() bool { return p.Concerns == PaidUnknown }

// Review clears p's concerns. by says who looked at it.
func (p *Payment) Review(d *Decision, by string) {
	if p.Concerns != 0 {
		p.Concerns = 0
		d.AddHistory(p, HistoryReviewed, by)
	}
}

// lateOrDuplicate returns the concerns that a refund settles.
func (p *Payment) lateOrDuplicate() (c Concerns) {
	if p.Late {
		c |= PaidLate
	}
	if p.Duplicate {
		c |= PaidDuplicate
	}
	return c
}

// concernsOfPaying judges a payment that has just become paid.
func (o *Order) concernsOfPaying(p *Payment, line StatusUpdate) Concerns {
	c := p.lateOrDuplicate()
	if !p.Known {
		return c | PaidUnknown
	}
	if line.Discounted && !p.paidAsAsked() {
		c |= UnexpectedAmount
	}
	// If ePay took too little for the newest invoice, UnexpectedAmount says so already.
	if p != o.newest() && !o.paidInFull() {
		c |= PaidTooLittle
	}
	return c
}
