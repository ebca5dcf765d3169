package ledger

import (
	"context"
	"crypto/rand"
	"slices"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Erasure is what became of one payment. Refusal is why it was not erased, or nil.
type Erasure struct {
	Invoice string
	Refusal error
}

// eraseChunkSize keeps each step of erasing to a few milliseconds.
const eraseChunkSize = 50

// Erase removes the personal details of payments from every table, and then from the file. by says
// who asked. It refuses payments that are pending or have an undelivered event.
//
// With ErrLogInUse or ErrNeedsCompaction, the tables are clean but the file may not be yet.
func (a *Account) Erase(ctx context.Context, invoices []string, by string) (all []Erasure, err error) {
	var found []*record
	for _, invoice := range invoices {
		r, err := a.find(ctx, invoice)
		if err != nil {
			return nil, err
		}
		found = append(found, r)
	}
	all, err = a.erase(ctx, found, by)
	isErased := func(e Erasure) bool { return e.Refusal == nil }
	if err != nil || !slices.ContainsFunc(all, isErased) {
		return all, err
	}
	return all, a.compactAfterErasure(ctx)
}

func (a *Account) erase(ctx context.Context, records []*record, by string) (all []Erasure, _ error) {
	for chunk := range slices.Chunk(records, eraseChunkSize) {
		if a.former {
			if err := a.expireFormer(ctx, chunk); err != nil {
				return all, err
			}
		}
		done, err := a.eraseChunk(ctx, chunk, by)
		if err != nil {
			return all, err
		}
		all = append(all, done...)
	}
	return all, nil
}

// textElsewhere is the text about some payments that is outside their own rows.
type textElsewhere struct {
	events  []Event
	history []historyRow
}

type historyRow struct {
	payment, number int64
	kind, text      string
}

func (a *Account) eraseChunk(ctx context.Context, records []*record, by string) ([]Erasure, error) {
	var text textElsewhere
	load := func(tx *transaction) {
		text = textElsewhere{}
		var ids, orderIDs []int64
		for _, r := range records {
			tx.loadInvoice(r.Invoice)
			ids = append(ids, r.id)
			orderIDs = append(orderIDs, r.orderID)
		}
		tx.query(collectEvents(&text.events), selectEvents+"series IN ("+idList(orderIDs)+")")
		tx.query(func(from database.Row) error {
			var h historyRow
			err := from.Scan(&h.payment, &h.number, &h.kind, &h.text)
			text.history = append(text.history, h)
			return err
		}, "SELECT payment, number, kind, text FROM epay_history WHERE payment IN ("+idList(ids)+")")
	}
	return writeAndReturn(ctx, &job{account: a, rows: len(records), load: load}, func(tx *transaction) (done []Erasure, _ error) {
		for _, r := range records {
			refusal := tx.erase(tx.payment(r.Invoice), text, by)
			done = append(done, Erasure{Invoice: r.Invoice, Refusal: refusal})
		}
		return done, nil
	})
}

func (tx *transaction) erase(r *record, text textElsewhere, by string) error {
	before := *r.Payment
	// Nothing delivers a former merchant's events, so they are no reason to wait. An event of
	// this same batch always is, because its body has not been read.
	undelivered := slices.ContainsFunc(tx.batch.eventsOf[r.orderID], func(e *storedEvent) bool {
		return e.payment == r.id && (e.State.Open() && !tx.account.former || e.newBody != "")
	})
	if err := r.Erase(tx.decision, undelivered, by); err != nil {
		return err
	}
	for _, h := range text.history {
		erased := before.ErasedHistory(payment.HistoryKind(h.kind), h.text)
		if h.payment == r.id && erased != h.text {
			tx.query(nil, "UPDATE epay_history SET text = ? WHERE payment = ? AND number = ?", erased, r.id, h.number)
		}
	}
	for _, e := range text.events {
		if e.payment == r.id {
			tx.eraseEvent(e)
		}
	}
	// The value differs each time, so a compaction that began earlier does not clear it.
	tx.setMetaOf(0, metaNeedsCompaction, rand.Text())
	return nil
}

func (tx *transaction) eraseEvent(e Event) {
	message, err := e.Message()
	if err != nil {
		panic(err) // the job fails, and nothing of it is stored
	}
	message.Data.Erase()
	tx.query(nil, "UPDATE epay_events SET body = ? WHERE id = ?", encode(message), e.position)
	// A failure's detail may quote the shop. An attempt that was acknowledged has no kind and no detail.
	tx.query(nil, `UPDATE epay_attempts SET answer = '', problem = '', kind = CASE kind || problem WHEN '' THEN '' ELSE ? END
		WHERE event = ?`, string(outbox.Erased), e.position)
}
