package payment

// Status is where a payment stands.
type Status string

// A payment is pending until it ends in one of four ways. An untracked one is
// an unsigned form and stays as it is.
const (
	Pending   Status = "pending"
	Paid      Status = "paid"
	Denied    Status = "denied"
	Expired   Status = "expired"
	Canceled  Status = "canceled"
	Untracked Status = "untracked"
)

// Statuses lists every status.
var Statuses = []Status{Pending, Paid, Denied, Expired, Canceled, Untracked}

// StatusUpdate is a new status for an invoice: from a line of ePay's notification, or from our own cancellation or expiry.
type StatusUpdate struct {
	Invoice string
	// Status is empty when ePay sent one that we do not know.
	Status Status
	Receipt
	// Discounted says that ePay named an amount, readable or not.
	Discounted bool
	// Line is the line as ePay sent it.
	Line string
}

// Apply gives p the status in the update if the rules allow it, and reports whether
// that was a change. order holds the order's invoices, with or without p.
//
// Paid replaces any other status and never changes. An untracked payment never
// changes either: its buyer could edit the amount, so even a PAID would prove nothing.
func (p *Payment) Apply(r StatusUpdate, order []*Payment) bool {
	switch {
	case r.Status == "", p.Status == Paid, p.Status == Untracked:
		return false
	case r.Status == Paid:
		p.Late = p.Status != Pending
		p.Duplicate = OrderStatus(order) == Paid
		p.Receipt = r.Receipt
		if !r.Discounted {
			p.PaidAmount = p.Amount
		}
	case p.Status != Pending:
		return false
	}
	p.Status = r.Status
	return true
}
