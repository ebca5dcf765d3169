package ledger

import (
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// store writes how the batch's rows differ from what was loaded, and commits, in one round trip.
func (b *batch) store(w database.Writer) error {
	for _, r := range b.records {
		b.storeRecord(r)
	}
	for _, e := range b.events {
		b.storeEvent(e)
	}
	b.storeTallies()
	b.storeMeta()
	return w.Commit(b.queue.take()...)
}

func (b *batch) storeRecord(r *record) {
	if r.loaded == nil {
		b.queue.insert(insertPayment, r.allValues()...)
	} else {
		changed := b.queue.updateChanged("epay_payments", r.id, changingColumns, changingValues(r.loaded), changingValues(r.Payment))
		if !changed {
			return
		}
		if r.Erased && !r.loaded.Erased {
			terms, details := r.termsAndDetails()
			b.queue.query(nil, "UPDATE epay_payments SET terms = ?, details = ? WHERE id = ?", terms, details, r.id)
		}
		b.addToTallies(r.merchant, r.loaded, -1)
	}
	b.addToTallies(r.merchant, r.Payment, +1)

	if r.Status == payment.Pending && r.HeldUntil.IsZero() {
		b.noteDueTime(alarmKey{r.merchant, ExpiryDue}, r.ExpiresAt)
	}
	b.noteDueTime(alarmKey{r.merchant, CodeUpdateDue}, r.CodeUpdateAt)
}

func (b *batch) storeEvent(e *storedEvent) {
	switch {
	case e.newBody != "":
		b.queue.insert(insertEvent, e.allValues()...)
	case e.Delivery != e.loaded:
		b.queue.updateChanged("epay_events", e.position, changingEventColumns, deliveryValues(e.loaded), deliveryValues(e.Delivery))
	default:
		return
	}
	b.tallyChanges[tally{e.merchant, payment.TotalBacklog, ""}] += oneIf(e.State.Open()) - oneIf(e.loaded.State.Open())

	if e.newBody != "" || !e.State.Open() {
		b.changed[e.payment] = true
	}
	if !e.Claimed {
		b.noteDueTime(alarmKey{e.merchant, EventsDue(e.State, e.Urgent)}, e.DueAt)
	}
}

// noteDueTime keeps the earliest time for each alarm. A zero time is none.
func (b *batch) noteDueTime(key alarmKey, at time.Time) {
	earliest, found := b.dueTimes[key]
	if !at.IsZero() && (!found || at.Before(earliest)) {
		b.dueTimes[key] = at
	}
}
