package ledger

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// forgetNodeAfter is how long the report of a node that has stopped is kept.
const forgetNodeAfter = time.Minute

// Heartbeat records, in one write, that a node serves some merchants now. It keeps the node's report on
// each for the other nodes; an empty report says that the node is leaving. Call it every payment.HeartbeatInterval.
func (l *Ledger) Heartbeat(ctx context.Context, node string, reports map[payment.Merchant]string) error {
	served := map[int64]payment.Merchant{}
	for m := range reports {
		served[merchantID(m)] = m
	}
	var rows []metaRow
	lastNotified := map[int64]time.Time{}
	err := l.wholeLedger().write(ctx, func(tx *transaction) {
		rows = nil
		tx.query(collectMeta(&rows), selectMeta+" WHERE name = 'uptime' OR name LIKE 'node/%' OR name LIKE 'unheard/%'")
		tx.query(func(from database.Row) error {
			var id, at int64
			err := from.Scan(&id, &at)
			lastNotified[id] = fromMillis(at)
			return err
		}, `SELECT merchant, value FROM epay_tallies
			WHERE kind = ? AND merchant IN (SELECT merchant FROM epay_notes WHERE name LIKE 'unheard/%')`, tallyNotified)
	}, func(tx *transaction) error {
		uptimes := map[int64]string{}
		for _, n := range rows {
			_, isServed := served[n.merchant]
			switch {
			case n.name == metaUptime:
				uptimes[n.merchant] = n.value
			case n.name == metaNode+node && isServed: // It is replaced below.
			case n.name == metaNode+node, n.isOutdated(tx.now, lastNotified[n.merchant]):
				tx.setMetaOf(n.merchant, n.name, "")
			}
		}
		for id, m := range served {
			_, sentBefore := l.heartbeatSent.Load(id)
			tx.setMetaOf(id, metaUptime, extendUptime(uptimes[id], tx.now, !sentBefore))
			tx.setMetaOf(id, metaNode+node, reports[m])
			if !sentBefore {
				tx.setMetaOf(id, metaMerchant, m.String())
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for id := range served {
		l.heartbeatSent.Store(id, true)
	}
	return nil
}

// extendUptime takes and returns a payment.Uptime in its stored form.
func extendUptime(stored string, now time.Time, isFirstHeartbeat bool) string {
	uptime := payment.Uptime{Seen: now}
	if stored != "" {
		uptime = payment.Uptime{}
		_ = decode([]byte(stored), &uptime) // If it is unreadable, that counts as an outage of unknown length.
	}
	uptime.Heartbeat(now, isFirstHeartbeat)
	return encode(uptime)
}

func (n metaRow) isOutdated(now, lastNotified time.Time) bool {
	if strings.HasPrefix(n.name, metaUnconfirmed) {
		return n.returnedBefore(lastNotified)
	}
	return now.Sub(n.at).Abs() > forgetNodeAfter
}

// returnedBefore is for the note of a buyer who returned with no notification.
func (n metaRow) returnedBefore(t time.Time) bool {
	returnedAt, _ := strconv.ParseInt(n.value, 10, 64)
	return returnedAt <= millis(t)
}

// probeSize is several times what a checkout or a notification writes.
const probeSize = 256 << 10

// ProbeWrite proves that the ledger takes a synced write that is at least as large as a real one.
// A small write would prove less, because it still fits on a disk that is nearly full.
func (l *Ledger) ProbeWrite(ctx context.Context) error {
	// The text is random, so that the database cannot compress it.
	random := make([]byte, base64.StdEncoding.DecodedLen(probeSize))
	_, _ = rand.Read(random) // It never fails.
	for _, value := range []string{base64.StdEncoding.EncodeToString(random), ""} {
		err := l.wholeLedger().write(ctx, nil, func(tx *transaction) error {
			tx.setMeta("probe", value)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
