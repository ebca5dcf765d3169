package ledger

import (
	"crypto/rand"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/outbox"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// absorb gives rows to what the rules have decided so far.
func (s *scope) absorb() {
	d := &s.decision
	for _, p := range d.Added {
		s.adopt(p)
	}
	for _, note := range d.History {
		s.addHistory(note, 0)
	}
	for i := range d.Events {
		s.raise(&d.Events[i])
	}
	for _, p := range d.ReturnedUnconfirmed {
		s.setNote(noteUnheard+p.Invoice, strconv.FormatInt(millis(p.ReturnedAt), 10))
	}
	d.Added, d.History, d.Events, d.ReturnedUnconfirmed = d.Added[:0], d.History[:0], d.Events[:0], d.ReturnedUnconfirmed[:0]
}

// adopt makes a record of a new payment, which takes its place in its order.
func (s *scope) adopt(p *payment.Payment) {
	s.lastPayment++
	r := &record{Payment: *p, id: s.lastPayment, series: s.lastPayment, merchant: s.account.id, order: s.order(p.Order)}
	if at := slices.Index(r.order.Invoices, p); at < 0 {
		r.order.Invoices = append(r.order.Invoices, &r.Payment)
	} else if r.order.Invoices[at] = &r.Payment; at > 0 {
		r.series = s.payment(r.order.Invoices[0].Invoice).series
	}
	s.payments[payment.Number(p.Invoice)], s.records = r, append(s.records, r)
}

func (s *scope) addHistory(note payment.HistoryEntry, packet int64) {
	r := s.payment(note.Payment.Invoice)
	r.entries++
	s.each(nil, "INSERT INTO epay_history (payment, number, at, kind, text, packet) VALUES (?, ?, ?, ?, ?, ?)",
		r.id, r.entries, millis(s.now), string(note.Kind), note.Text, packet)
}

// raise queues the event for a change of status in the transaction that makes it.
// The id ends in the row's position, which spares an index; the random part
// keeps it unique when a restored ledger uses a position again.
func (s *scope) raise(p *payment.Payment) {
	r := s.payment(p.Invoice)
	s.lastEvent++
	id := "evt_" + strings.ToLower(rand.Text()[:randomLength]) + strconv.FormatInt(s.lastEvent, 36)
	e := &storedEvent{
		Event:   Event{ID: id, CreatedAt: s.now, position: s.lastEvent, merchant: r.merchant, payment: r.id, series: r.series},
		newBody: encode(outbox.NewMessage(id, p, s.now)),
	}
	s.eventAt[e.position], s.events, s.queues[r.series] = e, append(s.events, e), append(s.queues[r.series], e)
	s.queue(r.series).Open(&e.Delivery)
}

// encode is for our own types, whose JSON can fail only by a bug. That fails the job.
func encode(value any) string {
	var text strings.Builder
	if err := json.NewEncoder(&text).Encode(value); err != nil {
		panic(err)
	}
	return strings.TrimSuffix(text.String(), "\n")
}

// store commits how the batch's rows differ from what was loaded.
func (b *batch) store(conn connection) error {
	for _, r := range b.records {
		b.storeRecord(r)
	}
	for _, e := range b.events {
		b.storeEvent(e)
	}
	b.storeTallies()
	return b.send(conn.commit)
}

func (b *batch) storeRecord(r *record) {
	if r.stored == nil {
		terms, details := r.documents()
		s := b.addSet(nil, insertRecord)
		s.values = appendValues(s.values, r.merchant, payment.Number(r.Invoice), r.id, r.Invoice, r.Order, r.series,
			r.Token, int64(r.Amount), r.Currency, millis(r.CreatedAt), terms, details)
		s.values = appendChanging(s.values, &r.Payment)
	} else {
		if r.Erased && !r.stored.Erased {
			terms, details := r.documents()
			b.each(nil, "UPDATE epay_payments SET terms = ?, details = ? WHERE id = ?", terms, details, r.id)
		}
		var before, after [maxColumns]value
		if !b.update("epay_payments", changingColumns, r.id,
			appendChanging(before[:0], r.stored), appendChanging(after[:0], &r.Payment)) {
			return
		}
		r.stored.Totals(func(kind, name string, value int64) { b.tallies[tally{r.merchant, kind, name}] -= value })
	}
	r.Totals(func(kind, name string, value int64) { b.tallies[tally{r.merchant, kind, name}] += value })
}

func (b *batch) storeEvent(e *storedEvent) {
	switch {
	case e.stored == e.Delivery:
		return
	case e.newBody != "":
		s := b.addSet(nil, insertEvent)
		s.values = appendValues(s.values, e.position, e.merchant, e.payment, e.series, e.ID, millis(e.CreatedAt), e.newBody)
		s.values = appendDelivery(s.values, &e.Delivery)
	default:
		var before, after [maxColumns]value
		b.update("epay_events", changingDeliveryColumns, e.position,
			appendDelivery(before[:0], &e.stored), appendDelivery(after[:0], &e.Delivery))
	}
	b.tallies[tally{e.merchant, payment.TotalBacklog, ""}] += flag(e.State.Open()) - flag(e.stored.State.Open())
	if e.DueAt.Equal(payment.ASAP) {
		b.due[e.merchant] = true
	}
}
