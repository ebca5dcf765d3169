package ledger

import (
	"context"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/outbox"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Usage is who uses a ledger, as one merchant sees it.
type Usage struct {
	// CreatedAt is when the ledger began empty. It is zero for one from before this was kept.
	CreatedAt time.Time
	// AnyPaid says that some merchant has been paid in it.
	AnyPaid bool
	// Nodes are the processes that have served the merchant lately.
	Nodes []Node
	// ReturnedUnconfirmed are the invoices that lapsed after their buyers had come back, since ePay's last word.
	ReturnedUnconfirmed []string
	// Others are the other merchants that have payments pending or flagged, or events undelivered.
	Others []OtherMerchant
}

// Node is a process as of its latest Beat.
type Node struct {
	ID, Report string
	Seen       time.Time
}

// OtherMerchant is another merchant in the ledger.
type OtherMerchant struct {
	// Name is as payment.Merchant spells it, or empty if the ledger does not tell.
	Name                        string
	ID                          int64
	Pending, Backlog, Attention int64
	Nodes                       []Node
}

// Usage costs the same however many payments there are. notified is when ePay last reached the merchant.
func (a *Account) Usage(ctx context.Context, notified time.Time) (c Usage, err error) {
	err = a.read(ctx, func(from database.Row) error {
		var t OtherMerchant
		var paid int64
		err := from.Scan(&t.ID, &t.Pending, &paid, &t.Backlog, &t.Attention)
		if c.AnyPaid = c.AnyPaid || paid > 0; t.ID != a.id && t.Pending+t.Backlog+t.Attention > 0 {
			c.Others = append(c.Others, t)
		}
		return err
	}, `SELECT merchant,
			max(CASE name WHEN 'pending' THEN value ELSE 0 END), max(CASE name WHEN 'paid' THEN value ELSE 0 END),
			max(CASE kind WHEN 'backlog' THEN value ELSE 0 END), max(CASE kind WHEN 'attention' THEN value ELSE 0 END)
		FROM epay_tallies WHERE kind IN ('status', 'backlog', 'attention') GROUP BY merchant ORDER BY merchant`)
	var notes []metaRow
	if err == nil {
		err = a.read(ctx, collectMeta(&notes), selectMeta+" WHERE name <> 'uptime' ORDER BY merchant, name")
	}
	nodes, names := map[int64][]Node{}, map[int64]string{}
	for _, n := range notes {
		switch id, isNode := strings.CutPrefix(n.name, metaNode); {
		case isNode:
			nodes[n.merchant] = append(nodes[n.merchant], Node{id, n.value, n.at})
		case n.name == metaMerchant:
			names[n.merchant] = n.value
		case n.name == metaCreated:
			c.CreatedAt = n.at
		case n.merchant == a.id && strings.HasPrefix(n.name, metaUnconfirmed) && !n.outdated(a.now(), notified):
			c.ReturnedUnconfirmed = append(c.ReturnedUnconfirmed, strings.TrimPrefix(n.name, metaUnconfirmed))
		}
	}
	c.Nodes = nodes[a.id]
	for i := range c.Others {
		t := &c.Others[i]
		if t.Name, t.Nodes = names[t.ID], nodes[t.ID]; t.Name == "" && err == nil {
			t.Name, err = a.nameOf(ctx, t.ID)
		}
	}
	return c, err
}

// Is reports whether the tenant is a merchant.
func (t OtherMerchant) Is(m payment.Merchant) bool { return t.ID == merchantID(m) }

// nameOf finds a merchant that only format 1 has served, which kept no names:
// it is this one in another environment, or its events tell.
func (a *Account) nameOf(ctx context.Context, id int64) (string, error) {
	for _, environment := range []string{"production", "demo", "sandbox"} {
		if m := (payment.Merchant{Environment: environment, MIN: a.Merchant.MIN,
			Email: a.Merchant.Email}); merchantID(m) == id {
			return m.String(), nil
		}
	}
	events, _, err := (&Account{Ledger: a.Ledger, id: id}).Events(ctx, outbox.Filter{States: outbox.AllStates, Limit: 1})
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
