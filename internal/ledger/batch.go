package ledger

import (
	"cmp"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// batch holds in memory all that its jobs touch, each row once, so that a job
// sees the effect of those before it.
type batch struct {
	*workspace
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
	decision payment.Decision
	// swapped names the notes that a job has changed.
	swapped map[string]bool
}

// workspace is the memory that one batch hands on to the next. Nothing in it reaches a caller.
type workspace struct {
	trip
	recordReader *recordReader
	eventReader  *eventReader
	// loaded holds the payments as they were before the batch.
	loaded []payment.Payment
}

func newWorkspace() *workspace {
	records := newRecordReader()
	records.dest = append(records.dest, &records.merchant, &records.entries) // as in selectRecords
	return &workspace{trip: trip{bySQL: map[string]*statement{}}, recordReader: records, eventReader: newEventReader()}
}

func newBatch(w *workspace, jobs []*job) *batch {
	w.drop() // the last batch may have failed halfway
	if w.loaded = w.loaded[:0]; cap(w.loaded) > maxBatch {
		w.loaded = nil
	}
	return &batch{
		workspace: w, jobs: jobs, scopes: map[int64]*scope{},
		eventAt: make(map[int64]*storedEvent, len(jobs)), queues: make(map[int64][]*storedEvent, len(jobs)),
		tallies: map[tally]int64{}, marks: map[tally]bool{}, due: map[int64]bool{},
	}
}

func (b *batch) scope(a *Account) *scope {
	s := b.scopes[a.id]
	if s == nil {
		s = &scope{
			batch: b, payments: make(map[string]*record, len(b.jobs)),
			orders: make(map[string]*payment.Order, len(b.jobs)), swapped: map[string]bool{},
		}
		b.scopes[a.id] = s
	}
	s.account = a // during a reload, one merchant has two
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
	if err := b.send(conn.begin); err != nil {
		return err
	}
	for _, r := range b.records {
		b.scopes[r.merchant].wantOrder(r.Order, r.id)
	}
	if err := b.send(conn.run); err != nil {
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
	if err := b.send(conn.run); err != nil {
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

// wantInvoice loads a payment, with its order and that order's events.
func (s *scope) wantInvoice(invoice string) {
	number := payment.Number(invoice)
	if _, asked := s.payments[number]; !asked {
		s.payments[number] = nil
		s.each(s.keepRecord, selectRecords+"number = ?", s.account.id, number)
	}
}

// wantOrder loads an order's invoices, but for one that is here already.
func (s *scope) wantOrder(ref string, except int64) {
	if ref != "" && s.orders[ref] == nil {
		s.orders[ref] = &payment.Order{}
		s.each(s.keepRecord, selectRecords+byOrder+" AND id <> ?", s.account.id, ref, except)
	}
}

func (b *batch) keepRecord(from row) error {
	r, err := b.recordReader.read(from)
	if err != nil {
		return err
	}
	s := b.scopes[r.merchant]
	if number := payment.Number(r.Invoice); s.payments[number] == nil {
		b.loaded = append(b.loaded, r.Payment)
		r.Merchant, r.stored = s.account.Merchant, &b.loaded[len(b.loaded)-1]
		s.payments[number], b.records = r, append(b.records, r)
	}
	return nil
}

// wantQueue loads the events of an order, without their bodies.
func (b *batch) wantQueue(series int64) {
	if _, asked := b.queues[series]; !asked {
		b.queues[series] = nil
		b.each(b.keepQueued, "SELECT "+deliveryColumns+" FROM epay_events WHERE series = ?", series)
	}
}

func (b *batch) keepQueued(from row) error {
	e, err := b.eventReader.read(from)
	if err == nil {
		b.queues[e.series] = append(b.queues[e.series], b.keepEvent(e))
	}
	return err
}

func (b *batch) keepEvent(e Event) *storedEvent {
	kept := b.eventAt[e.position]
	if kept == nil {
		kept = &storedEvent{Event: e, stored: e.Delivery}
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

func (b *batch) queue(series int64) outbox.Queue {
	queue := make(outbox.Queue, len(b.queues[series]))
	for i, e := range b.queues[series] {
		queue[i] = &e.Delivery
	}
	return queue
}
