package payment

// The kinds of total. Their spellings are stored.
const (
	TotalStatus    = "status"    // payments, by status
	TotalTakings   = "takings"   // cents, by "day currency"
	TotalPaid      = "paid"      // payments, by "day currency"
	TotalAttention = "attention" // payments still to review
	TotalConcern   = "concern"   // the same, by concern
	TotalBacklog   = "backlog"   // events still to deliver
)

// Totals calls add with what p contributes to each of its merchant's totals. The ledger subtracts
// what p contributed before a change and adds what it contributes after, so no rule has to count.
func (p *Payment) Totals(add func(kind, name string, value int64)) {
	add(TotalStatus, string(p.Status), 1)
	if p.Status == Paid {
		name := string(Day(p.PaidAt)) + " " + p.Currency
		add(TotalPaid, name, 1)
		if p.Known {
			add(TotalTakings, name, int64(p.PaidAmount))
		}
	}
	if p.Concerns != 0 {
		add(TotalAttention, "", 1)
		for _, name := range p.Concerns.Names() {
			add(TotalConcern, name, 1)
		}
	}
}
