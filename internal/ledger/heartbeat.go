package ledger

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Heartbeat shows that a process serves the merchant, and keeps what it says of itself
// for the others. It is to be called every payment.HeartbeatInterval.
func (a *Account) Heartbeat(ctx context.Context, node, report string) error {
	_, heartbeatSent := a.heartbeatSent.Load(a.id)
	var notes []metaRow
	var notified int64
	err := a.write(ctx, func(tx *transaction) {
		notes = nil
		tx.query(collectMeta(&notes), selectMeta+" WHERE merchant = ?", a.id)
		tx.query(database.Into(&notified), "SELECT value FROM epay_tallies WHERE merchant = ? AND kind = ?", a.id, tallyNotified)
	}, func(tx *transaction) error {
		uptime := payment.Uptime{Seen: tx.now}
		for _, n := range notes {
			if n.name == metaUptime {
				uptime = payment.Uptime{}
				_ = decode([]byte(n.value), &uptime) // if unreadable, it is an outage of unknown length
			} else if n.outdated(tx.now, fromMillis(notified)) {
				tx.setMeta(n.name, "")
			}
		}
		uptime.Heartbeat(tx.now, !heartbeatSent)
		tx.setMeta(metaUptime, encode(uptime))
		tx.setMeta(metaNode+node, report)
		if !heartbeatSent {
			tx.setMeta(metaMerchant, a.Merchant.String())
		}
		return nil
	})
	if err == nil {
		a.heartbeatSent.Store(a.id, true)
	}
	return err
}

func (n metaRow) outdated(now, notified time.Time) bool {
	if strings.HasPrefix(n.name, metaUnconfirmed) {
		returned, _ := strconv.ParseInt(n.value, 10, 64)
		return returned <= millis(notified)
	}
	return strings.HasPrefix(n.name, metaNode) && now.Sub(n.at).Abs() > time.Minute
}
