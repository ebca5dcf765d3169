package dashboard

import (
	"cmp"
	"net/http"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// eventRow is an event with its latest attempt and what its buttons need.
type eventRow struct {
	ledger.Event
	Type, Invoice, Order string
	Last                 *outbox.Attempt
	// Back names the page to which its buttons return.
	Base, Back string
	ReadOnly   bool
}

// Open reports whether the event is still to be delivered.
func (e eventRow) Open() bool { return e.State != outbox.Delivered && e.State != outbox.Dismissed }

func (v *visit) eventRow(e ledger.Event, attempts []outbox.Attempt, back string) (eventRow, error) {
	m, err := e.Message()
	row := eventRow{Event: e, Type: m.Type, Invoice: m.Data.Invoice, Base: v.prefix, Back: back, ReadOnly: v.ReadOnly}
	if m.Data.Order != nil {
		row.Order = *m.Data.Order
	}
	if len(attempts) > 0 {
		row.Last = &attempts[len(attempts)-1]
	}
	return row, err
}

func (v *visit) eventRows(events []ledger.Event, back string) ([]eventRow, error) {
	rows := make([]eventRow, len(events))
	for i, e := range events {
		attempts, err := v.account.Attempts(v.r.Context(), e)
		if err != nil {
			return nil, err
		}
		rows[i], err = v.eventRow(e, attempts, back)
		if err != nil {
			return nil, err
		}
	}
	return rows, nil
}

var eventLists = map[string][]outbox.State{"undelivered": outbox.Backlog, "dismissed": {outbox.Dismissed}}

type eventsPage struct {
	List    string
	Backlog int64
	Rows    []eventRow
	Pager   pager
}

func (v *visit) events() error {
	ctx, page := v.r.Context(), eventsPage{List: cmp.Or(v.query.Get("list"), "undelivered")}
	states := eventLists[page.List]
	if states == nil {
		return payment.Errors{{Field: "list", Message: "must be undelivered or dismissed"}}
	}
	events, next, err := v.account.Events(ctx, outbox.Filter{States: states, After: v.query.Get("after"), Limit: pageSize})
	if err != nil {
		return err
	}
	// The feed always returns a cursor, so we must read ahead to learn whether there is another page.
	more, _, err := v.account.Events(ctx, outbox.Filter{States: states, After: next, Limit: 1})
	if err != nil {
		return err
	}
	if len(more) == 0 {
		next = ""
	}
	summary, err := v.account.Summary(ctx)
	if err != nil {
		return err
	}
	page.Rows, err = v.eventRows(events, page.List)
	if err != nil {
		return err
	}
	page.Backlog, page.Pager = summary.Backlog, v.pager(next)
	v.render(http.StatusOK, "events", page)
	return nil
}
