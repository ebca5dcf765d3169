package ledger

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Heartbeat shows that a process serves the merchant, and keeps what it says of itself
// for the others. It is to be called every payment.HeartbeatInterval.
func (a *Account) Heartbeat(ctx context.Context, node, report string) error {
	_, beaten := a.beaten.Load(a.id)
	var notes []note
	var notified int64
	err := a.write(ctx, func(s *scope) {
		notes = nil
		s.query(collectNotes(&notes), selectNotes+" WHERE merchant = ?", a.id)
		s.query(into(&notified), "SELECT value FROM epay_tallies WHERE merchant = ? AND kind = ?", a.id, tallyNotified)
	}, func(s *scope) error {
		uptime := payment.Uptime{Seen: s.now}
		for _, n := range notes {
			if n.name == noteUptime {
				uptime = payment.Uptime{}
				_ = decode([]byte(n.value), &uptime) // if unreadable, it is an outage of unknown length
			} else if n.outdated(s.now, instant(notified)) {
				s.setNote(n.name, "")
			}
		}
		uptime.Heartbeat(s.now, !beaten)
		s.setNote(noteUptime, encode(uptime))
		s.setNote(noteNode+node, report)
		if !beaten {
			s.setNote(noteMerchant, a.Merchant.String())
		}
		return nil
	})
	if err == nil {
		a.beaten.Store(a.id, true)
	}
	return err
}

func (n note) outdated(now, notified time.Time) bool {
	if strings.HasPrefix(n.name, noteUnheard) {
		returned, _ := strconv.ParseInt(n.value, 10, 64)
		return returned <= millis(notified)
	}
	return strings.HasPrefix(n.name, noteNode) && now.Sub(n.at).Abs() > time.Minute
}
