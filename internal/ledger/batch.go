package ledger

import (
	"cmp"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// batch holds in memory all that its jobs touch, each row once, so that a job
// sees the effect of those before it.
type batch struct {
	jobs   []*job
	scopes map[int64]*scope
	now    time.Time
	// The highest ids so far. Writers take turns and no such row is deleted, so no sequence is needed.
	lastPayment, lastPacket, lastEvent int64

	// records and events are in the order in which they were loaded or made.
	records []*record
	events  []*storedEvent
	eventAt map[int64]*storedEvent
	// queues hold an order's events, oldest first, by its series.
	queues map[int64][]*storedEvent

	// pending are the statements of the next round trip, in order and by their SQL.
	pending []*statement
	bySQL   map[string]*statement
	tallies map[tally]int64
	marks   map[tally]bool
	// due holds the merchants whose workers have something new to send.
	due map[int64]bool
}

// scope is one merchant's part of a batch.
type scope struct {
	*batch
	account *Account
	// payments are by number. A nil one was asked for, and is not stored.
	payments map[string]*record
	orders   map[string]*payment.Order
	// These are the lookups of the next round trip.
	byNumber, byOrder, unrelayed *statement
	decision                     payment.Decision
	// swapped names the notes that a job has changed.
	swapped map[string]bool
}

func newBatch(jobs []*job) *batch {
	return &batch{
		jobs: jobs, scopes: map[int64]*scope{}, eventAt: map[int64]*storedEvent{}, queues: map[int64][]*storedEvent{},
		bySQL: map[string]*statement{}, tallies: map[tally]int64{}, marks: map[tally]bool{}, due: map[int64]bool{},
	}
}

func (b *batch) scope(a *Account) *scope {
	s := b.scopes[a.id]
	if s == nil {
		s = &scope{
			batch: b, account: a, payments: make(map[string]*record, len(b.jobs)),
			orders: map[string]*payment.Order{}, swapped: map[string]bool{},
		}
		b.scopes[a.id] = s
	}
	return s
}

// load begins the transaction and reads, in at most three round trips, what the jobs
// name, then the rest of those payments' orders, then those orders' events.
func (b *batch) load(conn connection) error {
	b.query(into(&b.lastPayment, &b.lastPacket, &b.lastEvent), `SELECT (SELECT coalesce(max(id), 0) FROM epay_payments),
		(SELECT coalesce(max(id), 0) FROM epay_packets), (SELECT coalesce(max(id), 0) FROM epay_events)`)
	for _, j := range b.jobs {
		if j.load != nil {
			j.load(b.scope(j.account))
		}
	}
	if err := conn.begin(b.flush()...); err != nil {
		return err
	}
	for _, r := range b.records {
		b.scopes[r.merchant].wantOrder(r.Order, r.id)
	}
	if err := conn.run(b.flush()...); err != nil {
		return err
	}
	slices.SortFunc(b.records, func(x, y *record) int { return cmp.Compare(x.id, y.id) })
	for _, r := range b.records {
		r.order = b.scopes[r.merchant].order(r.Order)
		r.order.Invoices = append(r.order.Invoices, &r.Payment)
		if r.Sequence > 0 {
			b.wantQueue(r.series)
		}
	}
	if err := conn.run(b.flush()...); err != nil {
		return err
	}
	for _, queue := range b.queues {
		slices.SortFunc(queue, func(x, y *storedEvent) int { return cmp.Compare(x.position, y.position) })
	}
	return nil
}

func (b *batch) decide(now time.Time) {
	b.now = now
	for _, j := range b.jobs {
		s := b.scope(j.account)
		s.decision.Now, s.decision.Flagged = now, nil
		j.err = j.decide(s)
		s.absorb()
		j.flagged = s.decision.Flagged
	}
}

// query adds a statement of its own to the next round trip.
func (b *batch) query(scan scanner, sql string, values ...any) {
	b.pending = append(b.pending, once(scan, sql, values...))
}

// each adds a set of values to the statement with this SQL in the next round trip.
// All the sets share the first one's scan.
func (b *batch) each(scan scanner, sql string, values ...any) {
	s := b.bySQL[sql]
	if s == nil {
		s = &statement{sql: sql, scan: scan, values: make([]any, 0, len(values)*len(b.jobs))}
		b.bySQL[sql], b.pending = s, append(b.pending, s)
	}
	s.add(values...)
}

func (b *batch) flush() (statements []*statement) {
	statements, b.pending = b.pending, nil
	clear(b.bySQL)
	for _, s := range b.scopes {
		s.byNumber, s.byOrder, s.unrelayed = nil, nil, nil
	}
	return statements
}

// wantInvoice loads a payment, with its order and that order's events.
func (s *scope) wantInvoice(invoice string) {
	number := payment.Number(invoice)
	if _, asked := s.payments[number]; !asked {
		s.payments[number] = nil
		s.lookUp(&s.byNumber, selectRecords+"number = ?").add(s.account.id, number)
	}
}

// wantOrder loads an order's invoices, but for one that is here already.
func (s *scope) wantOrder(ref string, except int64) {
	if ref != "" && s.orders[ref] == nil {
		s.orders[ref] = &payment.Order{}
		s.lookUp(&s.byOrder, selectRecords+byOrder+" AND id <> ?").add(s.account.id, ref, except)
	}
}

func (s *scope) lookUp(slot **statement, sql string) *statement {
	if *slot == nil {
		*slot = &statement{sql: sql, scan: s.keepRecord}
		s.pending = append(s.pending, *slot)
	}
	return *slot
}

func (s *scope) keepRecord(from row) error {
	var entries int64
	r, err := s.account.scanRecord(from, &entries)
	if number := payment.Number(r.Invoice); err == nil && s.payments[number] == nil {
		r.entries, r.stored = entries, new(r.Payment)
		s.payments[number], s.records = r, append(s.records, r)
	}
	return err
}

// wantQueue loads the events of an order, without their bodies.
func (b *batch) wantQueue(series int64) {
	if _, asked := b.queues[series]; !asked {
		b.queues[series] = nil
		b.each(b.keepQueued, "SELECT "+deliveryColumns+" FROM epay_events WHERE series = ?", series)
	}
}

func (b *batch) keepQueued(from row) error {
	e, err := scanDelivery(from)
	if err == nil {
		b.queues[e.series] = append(b.queues[e.series], b.keepEvent(e))
	}
	return err
}

func (b *batch) keepEvent(e Event) *storedEvent {
	kept := b.eventAt[e.position]
	if kept == nil {
		kept = &storedEvent{Event: e, stored: new(e.Delivery)}
		b.eventAt[e.position], b.events = kept, append(b.events, kept)
	}
	return kept
}

// payment returns nil when the merchant has no such invoice.
func (s *scope) payment(invoice string) *record { return s.payments[payment.Number(invoice)] }

// order is empty for a new order, and for a payment that has none.
func (s *scope) order(ref string) *payment.Order {
	if ref == "" {
		return &payment.Order{}
	}
	return s.orders[ref]
}

func (b *batch) queue(series int64) payment.Queue {
	queue := make(payment.Queue, len(b.queues[series]))
	for i, e := range b.queues[series] {
		queue[i] = &e.Delivery
	}
	return queue
}
