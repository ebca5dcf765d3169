package payment

import (
	"slices"
	"time"
)

// holdWindow is how long after its day of delivery a held payment waits for ePay,
// whose documentation does not say when it reports one. ePay resends notifications for this long.
const holdWindow = 14 * 24 * time.Hour

// Outage is a time during which ePay could not have reached the ledger. A zero From is unknown.
type Outage struct {
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to"`
}

// HeartbeatInterval is how often a process shows that it is up.
const HeartbeatInterval = 5 * time.Second

// maxOutages is how many are kept. Older ones are merged, which can only delay an expiry.
const maxOutages = 50

// Uptime is when a merchant was last served, and its outages, oldest first. It is stored as JSON.
type Uptime struct {
	Seen    time.Time `json:"seen,omitzero"`
	Outages []Outage  `json:"outages,omitempty"`
}

// Heartbeat notes that the merchant is served now. starting says that this process has not said so before.
func (u *Uptime) Heartbeat(now time.Time, starting bool) {
	if gap := now.Sub(u.Seen); gap > 3*HeartbeatInterval || starting && gap > 0 {
		u.Outages = append(u.Outages, Outage{u.Seen, now})
	}
	u.Seen = now
	// An outage this old cannot matter, because no grace period is longer than a code's life.
	u.Outages = slices.DeleteFunc(u.Outages, func(o Outage) bool { return now.Sub(o.To) > 2*MaxCodeLifetime })
	if len(u.Outages) > maxOutages {
		u.Outages[1].From = u.Outages[0].From
		u.Outages = u.Outages[1:]
	}
}

// resendPause is how long after an outage ePay may take to send again what failed
// at its start. In the first minutes it resends so often that the grace covers it.
func (o Outage) resendPause() time.Duration {
	const margin = time.Minute
	switch length := o.To.Sub(o.From); {
	case o.From.IsZero(), length < 6*time.Minute:
		return 0
	case length < 30*time.Minute:
		return 5*time.Minute + margin
	case length < 2*time.Hour:
		return 15*time.Minute + margin
	case length < 10*time.Hour:
		return time.Hour + margin
	}
	return 24*time.Hour + margin
}

// Cutoff says which pending payments have waited long enough for ePay's notification.
type Cutoff struct {
	// ExpiredBy is the latest expiry whose grace has run out.
	ExpiredBy time.Time
	// CreatedSince excludes older payments, which may have been paid during a recent outage.
	CreatedSince time.Time
}

// CutoffAt counts the grace period only while we were up. The outages are oldest first.
func CutoffAt(now time.Time, grace time.Duration, outages []Outage) Cutoff {
	c := Cutoff{ExpiredBy: now.Add(-grace)}
	for _, o := range slices.Backward(outages) {
		if o.To.After(now) {
			continue // the clock has been set back
		}
		if now.Before(o.To.Add(o.resendPause())) && o.To.After(c.CreatedSince) {
			c.CreatedSince = o.To
		}
		switch {
		case !o.To.After(c.ExpiredBy):
		case o.From.IsZero():
			c.ExpiredBy = never
		default:
			c.ExpiredBy = c.ExpiredBy.Add(-o.To.Sub(o.From))
		}
	}
	return c
}

// ExpireLocally expires p if it is pending and past the cutoff.
func (o *Order) ExpireLocally(d *Decision, p *Payment, c Cutoff) {
	if p.Status != Pending || p.ExpiresAt.After(c.ExpiredBy) || p.CreatedAt.Before(c.CreatedSince) {
		return
	}
	if p.Hold != nil && !p.Method.UsesCode() {
		delivered := max(p.Hold.StartDate, Day(p.ExpiresAt)).End()
		p.HeldUntil = delivered.Add(holdWindow)
		if p.HeldUntil.After(c.ExpiredBy) {
			return
		}
	}
	o.changeStatus(d, p, StatusUpdate{Status: Expired})
	d.AddHistory(p, HistoryExpiredLocally, "")
	if !p.ReturnedAt.IsZero() {
		d.ReturnedUnconfirmed = append(d.ReturnedUnconfirmed, p)
	}
}
