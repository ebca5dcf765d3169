package ledger

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Usage is what the health checks need to know about a whole ledger.
type Usage struct {
	// CreatedAt is when the ledger began empty. It is zero for one from before this was kept.
	CreatedAt time.Time
	// AnyPaid says that some merchant has been paid in it.
	AnyPaid bool

	merchants map[int64]*MerchantUsage
}

// MerchantUsage is one merchant's part of a Usage.
type MerchantUsage struct {
	ID int64
	// Name is as payment.Merchant spells it. It is empty if only ledger format 1 has served the merchant.
	Name string
	// Backlog counts undelivered events. The others count payments.
	Pending, Backlog, Flagged, Withdrawals int64
	// Concerns counts the flagged payments by the name of each concern.
	Concerns     map[string]int64
	LastNotified time.Time
	// Nodes are the processes that have served the merchant lately.
	Nodes []Node
	// ReturnedUnconfirmed are the invoices that expired although their buyers had returned
	// from ePay's success page, since the last notification.
	ReturnedUnconfirmed []string
	// Meta holds what SwapMeta has stored.
	Meta map[string]string
}

// Node is a process as of its latest heartbeat.
type Node struct {
	ID, Report string
	Seen       time.Time
}

// selectUsage is one statement, so an idle node costs the database one transaction for each check.
// Its first part steps from merchant to merchant in the index, and so skips their totals for each day.
// The rows of a merchant's totals come before its rows.
const selectUsage = `WITH RECURSIVE merchants (id) AS (
		SELECT min(merchant) FROM epay_tallies
		UNION ALL
		SELECT (SELECT min(merchant) FROM epay_tallies WHERE merchant > merchants.id) FROM merchants WHERE id IS NOT NULL
	)
	SELECT 1 AS part, merchant, kind, name, value AS number, '' AS words FROM epay_tallies
		WHERE merchant IN (SELECT id FROM merchants) AND kind IN ('status', 'backlog', 'attention', 'concern', 'notified')
	UNION ALL
	SELECT 1, merchant, 'withdrawals', '', count(*), '' FROM epay_payments WHERE withdraw_at > 0 GROUP BY merchant
	UNION ALL
	SELECT 2, merchant, 'note', name, at, value FROM epay_notes WHERE name NOT IN ('uptime', 'probe')
	ORDER BY part, name`

// Usage costs the same however many payments there are.
func (l *Ledger) Usage(ctx context.Context) (Usage, error) {
	u := Usage{merchants: map[int64]*MerchantUsage{}}
	err := l.read(ctx, func(from database.Row) error {
		var part, id, number int64
		var kind, name, text string
		err := from.Scan(&part, &id, &kind, &name, &number, &text)
		if u.merchants[id] == nil {
			u.merchants[id] = &MerchantUsage{ID: id, Concerns: map[string]int64{}, Meta: map[string]string{}}
		}
		if kind == "note" {
			u.addNote(metaRow{merchant: id, name: name, value: text, at: fromMillis(number)})
		} else {
			u.addTotal(id, kind, name, number)
		}
		return err
	}, selectUsage)
	return u, err
}

func (u *Usage) addTotal(merchant int64, kind, name string, value int64) {
	m := u.merchants[merchant]
	switch kind {
	case payment.TotalStatus:
		if name == string(payment.Pending) {
			m.Pending = value
		}
		if name == string(payment.Paid) && value > 0 {
			u.AnyPaid = true
		}
	case payment.TotalBacklog:
		m.Backlog = value
	case payment.TotalAttention:
		m.Flagged = value
	case payment.TotalConcern:
		m.Concerns[name] = value
	case tallyNotified:
		m.LastNotified = fromMillis(value)
	case "withdrawals":
		m.Withdrawals = value
	}
}

func (u *Usage) addNote(n metaRow) {
	m := u.merchants[n.merchant]
	node, isNode := strings.CutPrefix(n.name, metaNode)
	invoice, isUnconfirmed := strings.CutPrefix(n.name, metaUnconfirmed)
	switch {
	case isNode:
		m.Nodes = append(m.Nodes, Node{ID: node, Report: n.value, Seen: n.at})
	case isUnconfirmed:
		if !n.returnedBefore(m.LastNotified) {
			m.ReturnedUnconfirmed = append(m.ReturnedUnconfirmed, invoice)
		}
	case n.name == metaMerchant:
		m.Name = n.value
	case n.name == metaCreated:
		u.CreatedAt = n.at
	default:
		m.Meta[n.name] = n.value
	}
}

// Of returns a merchant's part, which is empty for a merchant that the ledger has not met.
func (u Usage) Of(m payment.Merchant) *MerchantUsage {
	id := merchantID(m)
	return cmp.Or(u.merchants[id], &MerchantUsage{ID: id})
}

// Except returns the parts of all other merchants, by id.
func (u Usage) Except(served []payment.Merchant) (others []*MerchantUsage) {
	remaining := maps.Clone(u.merchants)
	for _, m := range served {
		delete(remaining, merchantID(m))
	}
	for _, id := range slices.Sorted(maps.Keys(remaining)) {
		others = append(others, remaining[id])
	}
	return others
}

// NameOf names another merchant of the ledger, or returns "". Ledger format 1 kept no names.
// Such a merchant may be this one in another environment, or its events may tell.
func (a *Account) NameOf(ctx context.Context, other *MerchantUsage) (string, error) {
	if other.Name != "" {
		return other.Name, nil
	}
	for _, environment := range []string{"production", "demo", "sandbox"} {
		guess := payment.Merchant{Environment: environment, MIN: a.Merchant.MIN, Email: a.Merchant.Email}
		if merchantID(guess) == other.ID {
			return guess.String(), nil
		}
	}
	events, _, err := (&Account{Ledger: a.Ledger, id: other.ID}).Events(ctx, outbox.Filter{States: outbox.AllStates, Limit: 1})
	if err != nil || events == nil {
		return "", err
	}
	message, err := events[0].Message()
	m := payment.Merchant{Environment: message.Data.Environment, Email: message.Data.Email}
	if message.Data.MIN != nil {
		m.MIN = *message.Data.MIN
	}
	return m.String(), err
}
