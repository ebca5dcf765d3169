package ledger

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Erasure is what became of one payment. Refusal is why it was left alone.
type Erasure struct {
	Invoice string
	Refusal error
}

// Erase removes the personal details of payments from every table, and then from the
// file; by says who asked. It leaves alone those that are pending or not yet delivered.
func (a *Account) Erase(ctx context.Context, invoices []string, by string) (all []Erasure, err error) {
	var found []*record
	for _, invoice := range invoices {
		r, err := a.find(ctx, invoice)
		if err != nil {
			return nil, err
		}
		found = append(found, r)
	}
	for some := range slices.Chunk(found, eraseChunk) {
		done, err := a.erase(ctx, some, by)
		if all = append(all, done...); err != nil {
			return all, err
		}
	}
	return all, a.Scrub(ctx)
}

// eraseChunk keeps each step of erasing to a few milliseconds.
const eraseChunk = 50

// story is the text of a payment that lies outside its row.
type story struct {
	events  []Event
	history []historyRow
}

type historyRow struct {
	number     int64
	kind, text string
}

func (a *Account) erase(ctx context.Context, found []*record, by string) ([]Erasure, error) {
	var events []Event
	var stories map[int64]*story
	return result(ctx, a, func(s *scope) {
		events, stories = nil, map[int64]*story{}
		ofEvents := &statement{sql: selectEvents + "series = ? AND payment = ?", scan: collectEvents(&events)}
		ofHistory := &statement{sql: "SELECT payment, number, kind, text FROM epay_history WHERE payment = ?",
			scan: func(from row) error {
				var id int64
				var h historyRow
				if err := from.Scan(&id, &h.number, &h.kind, &h.text); err != nil {
					return err
				}
				stories[id].history = append(stories[id].history, h)
				return nil
			}}
		for _, r := range found {
			stories[r.id] = &story{}
			s.wantInvoice(r.Invoice)
			ofEvents.add(r.series, r.id)
			ofHistory.add(r.id)
		}
		s.pending = append(s.pending, ofEvents, ofHistory)
	}, func(s *scope) (done []Erasure, _ error) {
		for _, e := range events {
			stories[e.payment].events = append(stories[e.payment].events, e)
		}
		for _, r := range found {
			done = append(done, Erasure{r.Invoice, s.erase(s.payment(r.Invoice), stories[r.id], by)})
		}
		s.scope(a.whole()).setNote(noteScrub, payment.FormatTime(s.now)+" "+found[0].Invoice)
		return done, nil
	})
}

func (s *scope) erase(r *record, told *story, by string) error {
	before := r.Payment
	undelivered := slices.ContainsFunc(s.queues[r.series], func(e *storedEvent) bool {
		return e.payment == r.id && e.State.Open()
	})
	if err := r.Erase(&s.decision, undelivered, by); err != nil {
		return err
	}
	for _, h := range told.history {
		if text := before.ErasedHistory(payment.HistoryKind(h.kind), h.text); text != h.text {
			s.each(nil, "UPDATE epay_history SET text = ? WHERE payment = ? AND number = ?", text, r.id, h.number)
		}
	}
	for _, e := range told.events {
		message, err := e.Message()
		if err != nil {
			panic(err) // nothing of the job is stored
		}
		message.Data.Erase()
		s.each(nil, "UPDATE epay_events SET body = ? WHERE id = ?", encode(message), e.position)
		s.each(nil, "UPDATE epay_attempts SET answer = '', problem = '', "+
			"kind = CASE kind || problem WHEN '' THEN '' ELSE ? END WHERE event = ?",
			string(outbox.Erased), e.position)
	}
	return nil
}

// EraseOld erases the payments that ended longer ago than the period, a few at a time,
// and returns how many. It reads on from an id, and says from which to read next time.
func (a *Account) EraseOld(ctx context.Context, period time.Duration, from int64) (erased int, next int64, err error) {
	cutoff, settled := millis(a.now().Add(-period)), true
	var last int64
	if err := a.read(ctx, into(&last), "SELECT coalesce(max(id), 0) FROM epay_payments"); err != nil {
		return 0, from, err
	}
	// A payment ends with its latest event, or if it has none, with its link.
	const ended = `coalesce((SELECT max(e.created_at) FROM epay_events e
		WHERE e.series = epay_payments.series AND e.payment = epay_payments.id), expires_at)`
	// The + 0 keeps the planner on the range of ids.
	const unerased = " FROM epay_payments WHERE id > ? AND id <= ? AND merchant + 0 = ? AND erased = 0 ORDER BY id"
	var endedAt int64
	reader := a.reader(&endedAt)
	for next = from; from < last; from += chunk {
		var due []*record
		seen, young := 0, 0
		err := a.read(ctx, func(each row) error {
			r, err := reader.read(each)
			if seen++; millis(r.CreatedAt) > cutoff {
				young++
			} else if r.Status != payment.Pending && endedAt <= cutoff {
				due = append(due, r)
			}
			return err
		}, "SELECT "+paymentColumns+", "+ended+unerased, from, from+chunk, a.id)
		for some := range slices.Chunk(due, eraseChunk) {
			done, errErase := a.erase(ctx, some, "retention")
			count := len(slices.DeleteFunc(done, func(e Erasure) bool { return e.Refusal != nil }))
			erased, seen, err = erased+count, seen-count, errors.Join(err, errErase)
		}
		if err != nil || young > 0 && young == seen && due == nil {
			return erased, next, err
		}
		if settled = settled && seen == 0; settled {
			next = min(from+chunk, last)
		}
	}
	return erased, next, nil
}

// RunErasure erases what is past a retention period, unless that is zero, and
// finishes any erasure that was cut short, until ctx ends.
func (a *Account) RunErasure(ctx context.Context, period time.Duration, report func(erased int, err error)) {
	var from int64
	var nextPass time.Time
	for ctx.Err() == nil {
		var erased int
		var err error
		if period > 0 && !time.Now().Before(nextPass) {
			if erased, from, err = a.EraseOld(ctx, period, from); err == nil {
				nextPass = time.Now().Add(time.Hour)
			}
		}
		if err = errors.Join(err, a.Scrub(ctx)); ctx.Err() == nil {
			report(erased, err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Minute):
		}
	}
}
