package ledger

import (
	"cmp"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// batch holds in memory all the rows that its jobs need, each row once. So a job
// sees what the jobs before it did.
type batch struct {
	// transactions has one entry for each job, in order.
	transactions []*transaction
	queue        *statementQueue
	merchants    map[int64]payment.Merchant
	// The highest ids so far. Writers take turns and these rows are never deleted, so no SQL sequence is needed.
	lastPayment, lastPacket, lastEvent int64

	// records are the payments, in the order of their ids.
	records []*record
	// recordOf has a nil entry for an invoice that was asked for and is not stored.
	recordOf map[invoiceKey]*record
	orders   map[orderKey]*payment.Order

	events  []*storedEvent
	eventAt map[int64]*storedEvent
	// eventsOf has each order's events, oldest first, by the order's id.
	eventsOf map[int64][]*storedEvent

	// These are written at the commit.
	tallyChanges map[tally]int64
	timeTallies  map[tally]int64
	meta         map[metaKey]metaRow

	// These say whom to wake after the commit.
	dueTimes map[alarmKey]time.Time
	changed  map[int64]bool
}

// invoiceKey has an invoice's number without leading zeros.
type invoiceKey struct {
	merchant int64
	number   string
}

// orderKey has the shop's name for an order. If the shop gave none, it has the order's id.
type orderKey struct {
	merchant int64
	name     string
	id       int64
}

func newBatch(jobs []*job) *batch {
	b := &batch{
		queue: newStatementQueue(), merchants: map[int64]payment.Merchant{},
		recordOf: map[invoiceKey]*record{}, orders: map[orderKey]*payment.Order{},
		eventAt: map[int64]*storedEvent{}, eventsOf: map[int64][]*storedEvent{},
		tallyChanges: map[tally]int64{}, timeTallies: map[tally]int64{}, meta: map[metaKey]metaRow{},
		dueTimes: map[alarmKey]time.Time{}, changed: map[int64]bool{},
	}
	for _, j := range jobs {
		b.transactions = append(b.transactions, &transaction{batch: b, job: j, account: j.account})
		b.merchants[j.account.id] = j.account.Merchant
	}
	return b
}

// load begins the database transaction and reads what the jobs need, in at most three round trips.
func (b *batch) load(w database.Writer) error {
	// First, the rows that the jobs name.
	b.queue.query(database.Into(&b.lastPayment, &b.lastPacket, &b.lastEvent), `SELECT
		(SELECT coalesce(max(id), 0) FROM epay_payments),
		(SELECT coalesce(max(id), 0) FROM epay_packets),
		(SELECT coalesce(max(id), 0) FROM epay_events)`)
	for _, tx := range b.transactions {
		tx.load()
	}
	if err := w.Begin(b.queue.take()...); err != nil {
		return err
	}

	// Second, the other invoices of those payments' orders.
	for _, r := range b.records {
		b.loadRestOfOrder(r)
	}
	if err := w.Run(b.queue.take()...); err != nil {
		return err
	}
	slices.SortFunc(b.records, func(x, y *record) int { return cmp.Compare(x.id, y.id) })

	// Third, those orders' events.
	for _, r := range b.records {
		r.order = b.orders[r.orderKey()]
		r.order.Invoices = append(r.order.Invoices, r.Payment)
		if r.Sequence > 0 {
			b.loadEventsOf(r.orderID)
		}
	}
	if err := w.Run(b.queue.take()...); err != nil {
		return err
	}
	for _, events := range b.eventsOf {
		slices.SortFunc(events, func(x, y *storedEvent) int { return cmp.Compare(x.position, y.position) })
	}
	return nil
}

func (b *batch) decide(now time.Time) {
	for _, tx := range b.transactions {
		tx.decide(now)
	}
}

var (
	paymentsByNumber = &database.Lookup{Table: "epay_payments", Columns: recordColumns, Match: database.Equal("merchant", "number")}
	paymentsByID     = &database.Lookup{Table: "epay_payments", Columns: recordColumns, Match: database.Equal("id")}
	// otherPaymentsOfOrder leaves out one payment, which has been read already.
	otherPaymentsOfOrder = &database.Lookup{
		Table: "epay_payments", Columns: recordColumns, Where: "order_ref <> ''",
		Match: append(database.Equal("merchant", "order_ref"), database.Comparison{Column: "id", Operator: "<>"}),
	}
	laterPaymentsOfLink = &database.Lookup{
		Table: "epay_payments", Columns: recordColumns, Match: database.Equal("series"), Where: "order_ref = '' AND series <> id",
	}
	eventsOfOrder = &database.Lookup{Table: "epay_events", Columns: deliveryColumns, Match: database.Equal("series")}
)

func (b *batch) loadRestOfOrder(r *record) {
	key := r.orderKey()
	if b.orders[key] != nil {
		return
	}
	b.orders[key] = &payment.Order{}
	if r.Order != "" {
		b.queue.lookup(otherPaymentsOfOrder, b.keepRecord, r.merchant, r.Order, r.id)
	} else if r.orderID != r.id || r.RenewedAs != "" {
		b.queue.lookup(paymentsByID, b.keepRecord, r.orderID)
		b.queue.lookup(laterPaymentsOfLink, b.keepRecord, r.orderID)
	}
}

// keepRecord reads a row of recordColumns, unless the batch has that payment already.
func (b *batch) keepRecord(from database.Row) error {
	var merchant, historyLength int64
	r, err := scanRecord(from, &merchant, &historyLength)
	if err != nil {
		return err
	}
	key := invoiceKey{merchant, payment.Number(r.Invoice)}
	if b.recordOf[key] != nil {
		return nil
	}
	r.merchant, r.Merchant, r.historyLength = merchant, b.merchants[merchant], historyLength
	r.loaded = new(*r.Payment)
	b.recordOf[key] = r
	b.records = append(b.records, r)
	return nil
}

// loadEventsOf loads an order's events, without their bodies.
func (b *batch) loadEventsOf(orderID int64) {
	if _, asked := b.eventsOf[orderID]; asked {
		return
	}
	b.eventsOf[orderID] = nil
	b.queue.lookup(eventsOfOrder, b.keepEventOfOrder, orderID)
}

func (b *batch) keepEventOfOrder(from database.Row) error {
	e, err := scanDelivery(from)
	if err != nil {
		return err
	}
	b.eventsOf[e.orderID] = append(b.eventsOf[e.orderID], b.keepEvent(e))
	return nil
}

// keepEvent returns the batch's own copy of an event.
func (b *batch) keepEvent(e Event) *storedEvent {
	if b.eventAt[e.position] == nil {
		kept := &storedEvent{Event: e, loaded: e.Delivery}
		b.eventAt[e.position] = kept
		b.events = append(b.events, kept)
	}
	return b.eventAt[e.position]
}

// queueOf gives an order's events to the rules of package outbox.
func (b *batch) queueOf(orderID int64) outbox.Queue {
	var queue outbox.Queue
	for _, e := range b.eventsOf[orderID] {
		queue = append(queue, &e.Delivery)
	}
	return queue
}
