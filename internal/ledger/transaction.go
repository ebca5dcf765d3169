package ledger

import (
	"crypto/rand"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// transaction is one job's view of its batch. The job's load function uses it to name
// rows, and its decide function to reach them.
type transaction struct {
	batch   *batch
	job     *job
	account *Account
	// reserved are the invoice numbers that the job's rules may use.
	reserved []string

	// These are set when the job's decide function runs.
	now      time.Time
	decision *payment.Decision
}

func (tx *transaction) load() {
	l := tx.account.Ledger
	for range tx.job.newInvoices {
		l.lastInvoice = max(l.lastInvoice+1, payment.InvoiceAt(l.now()))
		invoice := strconv.FormatInt(l.lastInvoice, 10)
		tx.reserved = append(tx.reserved, invoice)
		tx.loadInvoice(invoice) // to find out whether it is free
	}
	if tx.job.load != nil {
		tx.job.load(tx)
	}
}

func (tx *transaction) decide(now time.Time) {
	tx.job.flagged = nil
	if slices.ContainsFunc(tx.reserved, func(invoice string) bool { return tx.payment(invoice) != nil }) {
		tx.job.err = errInvoiceTaken
		return
	}
	tx.now = now
	tx.decision = &payment.Decision{Now: now, NextIdentity: tx.nextIdentity}
	tx.job.err = tx.job.decide(tx)
	tx.applyDecision(0)
	tx.job.flagged = tx.decision.Flagged
}

func (tx *transaction) nextIdentity() payment.Identity {
	invoice := tx.reserved[0]
	tx.reserved = tx.reserved[1:]
	// With the time in front, new tokens go to the end of their index.
	token := strconv.FormatInt(tx.now.UnixMilli(), 36) + strings.ToLower(rand.Text())
	return payment.Identity{Merchant: tx.account.Merchant, Invoice: invoice, Token: token}
}

// query adds SQL to the next round trip. From a load function, its rows are there when decide
// runs. From a decide function, it runs with the commit.
func (tx *transaction) query(scan database.Scanner, sql string, args ...any) {
	tx.batch.queue.query(scan, sql, args...)
}

// loadInvoice loads a payment, with the rest of its order and that order's events.
func (tx *transaction) loadInvoice(invoice string) {
	b, key := tx.batch, invoiceKey{tx.account.id, payment.Number(invoice)}
	if _, asked := b.recordOf[key]; !asked {
		b.recordOf[key] = nil
		b.queue.lookup(paymentsByNumber, b.keepRecord, key.merchant, key.number)
	}
}

// loadOrder loads an order's invoices and events.
func (tx *transaction) loadOrder(name string) {
	b, key := tx.batch, orderKey{merchant: tx.account.id, name: name}
	if name != "" && b.orders[key] == nil {
		const noPayment = int64(0)
		b.orders[key] = &payment.Order{}
		b.queue.lookup(otherPaymentsOfOrder, b.keepRecord, key.merchant, name, noPayment)
	}
}

// payment returns nil if the merchant has no such invoice.
func (tx *transaction) payment(invoice string) *record {
	return tx.batch.recordOf[invoiceKey{tx.account.id, payment.Number(invoice)}]
}

// order returns an order that was loaded. For the name "", it returns a new one.
func (tx *transaction) order(name string) *payment.Order {
	if name == "" {
		return &payment.Order{}
	}
	return tx.batch.orders[orderKey{merchant: tx.account.id, name: name}]
}

// applyDecision makes rows of what the rules have decided so far. packet is the id of the
// notification that caused it, or 0.
func (tx *transaction) applyDecision(packet int64) {
	d := tx.decision
	for _, added := range d.Added {
		tx.addRecord(added)
	}
	for _, entry := range d.History {
		tx.addHistory(entry, packet)
	}
	for i := range d.Events {
		tx.addEvent(&d.Events[i])
	}
	for _, p := range d.ReturnedUnconfirmed {
		tx.setMeta(metaUnconfirmed+p.Invoice, strconv.FormatInt(millis(p.ReturnedAt), 10))
	}
	d.Added, d.History, d.Events, d.ReturnedUnconfirmed = nil, nil, nil, nil
}

func (tx *transaction) addRecord(added payment.Addition) {
	b := tx.batch
	b.lastPayment++
	r := &record{Payment: added.Payment, id: b.lastPayment, orderID: b.lastPayment, merchant: tx.account.id, order: added.Order}
	if first := added.Order.Invoices[0]; first != added.Payment {
		r.orderID = tx.payment(first.Invoice).orderID
	}
	b.recordOf[invoiceKey{r.merchant, payment.Number(r.Invoice)}] = r
	b.records = append(b.records, r)
}

var insertHistory = &database.Insert{Table: "epay_history", Columns: []string{"payment", "number", "at", "kind", "text", "packet"}}

func (tx *transaction) addHistory(entry payment.HistoryEntry, packet int64) {
	r := tx.payment(entry.Payment.Invoice)
	r.historyLength++
	tx.batch.queue.insert(insertHistory, r.id, r.historyLength, millis(tx.now), string(entry.Kind), entry.Text, packet)
}

// addEvent puts an event into its order's queue, in the same commit as the change that causes it.
func (tx *transaction) addEvent(event *payment.Event) {
	b, r := tx.batch, tx.payment(event.Payment.Invoice)
	b.lastEvent++
	id := outbox.NewID(b.lastEvent)
	e := &storedEvent{
		Event:   Event{ID: id, CreatedAt: tx.now, position: b.lastEvent, merchant: r.merchant, payment: r.id, orderID: r.orderID},
		newBody: encode(outbox.NewMessage(id, event, tx.now)),
	}
	b.events = append(b.events, e)
	b.eventAt[e.position] = e
	b.eventsOf[r.orderID] = append(b.eventsOf[r.orderID], e)

	relayed := !r.Known && tx.account.Relaying != payment.RelayNothing
	b.queueOf(r.orderID).Add(&e.Delivery, outbox.Route{
		Paid: event.Type == payment.EventPaid, Relayed: relayed, NoShop: tx.account.NoShop,
	})
}
