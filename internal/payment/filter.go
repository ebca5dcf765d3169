package payment

import "time"

// Filter narrows a list of payments. From is included and To is not.
type Filter struct {
	Order    string
	Status   Status
	From, To time.Time
	// ByDayPaid dates a paid payment by when it was paid, as a merchant's books do. Any other is dated by its creation.
	ByDayPaid bool
	After     string
	Limit     int
}

// Covers reports whether p has the filter's order and status, and whether a time is in its period.
func (f Filter) Covers(p *Payment, t time.Time) bool {
	matches := (f.Order == "" || f.Order == p.Order) && (f.Status == "" || f.Status == p.Status)
	return matches && !t.Before(f.From) && (f.To.IsZero() || t.Before(f.To))
}
