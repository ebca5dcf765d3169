package ledger

import (
	"context"
	"crypto/rand"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// MaxInvoicesPerOrder bounds an order, since each change reads all of its invoices.
const MaxInvoicesPerOrder = 1000

// Creation is the outcome of Create.
type Creation struct {
	Payment *payment.Payment
	// New is false when a stored payment answered the request.
	New bool
	// Replaced are the order's invoices that this one canceled.
	Replaced []*payment.Payment
}

// Create stores a payment, or finds the one that the request repeats. It fails
// with a *payment.ConflictError when the request contradicts a stored one.
func (a *Account) Create(ctx context.Context, req payment.Request) (Creation, error) {
	secret := strings.ToLower(rand.Text())
	return result(ctx, a.Ledger, func(t *tx) (Creation, error) {
		var sameInvoice *payment.Payment
		if req.Invoice != "" {
			if r := a.load(t, req.Invoice); r != nil {
				sameInvoice = &r.Payment
			}
		}
		order := a.loadOrder(t, req.Order, 0)
		existing, replaced, err := req.Repeat(sameInvoice, payments(order), t.now)
		if existing != nil || err != nil {
			return Creation{Payment: existing}, err
		}
		if len(order) >= MaxInvoicesPerOrder {
			return Creation{}, payment.Conflictf("order %q already has %d invoices: use another order", req.Order, MaxInvoicesPerOrder)
		}
		r := a.newRecord(t, req)
		// The time in front keeps the index of tokens growing at one end.
		r.Token = strconv.FormatInt(t.now.UnixMilli(), 36) + secret
		if r.Invoice == "" {
			r.Invoice = a.newInvoice(t)
		}
		if r.Method.Unsigned() {
			r.Status = payment.Untracked
		}
		if len(order) > 0 {
			r.series = order[0].series
		}
		a.settleOrder(t, r, order)
		a.insert(t, r)
		for _, old := range replaced {
			if loaded := a.load(t, old.Invoice); loaded != nil {
				a.apply(t, loaded, payment.Report{Status: payment.Canceled})
				a.note(t, loaded, Replaced, r.Invoice, 0)
			}
		}
		return Creation{&r.Payment, true, replaced}, nil
	})
}

func (a *Account) newRecord(t *tx, req payment.Request) *record {
	id := t.nextID("epay_payments")
	return &record{id: id, series: id, Payment: payment.Payment{
		Request: req, Merchant: a.Merchant, CreatedAt: t.now, Status: payment.Pending, Known: req.Method != "",
	}}
}

// newInvoice counts time in steps of ten microseconds, which takes 15 digits
// until the year 2286. A counter would start over with a lost or restored
// database, and ePay accepts a number only once.
func (a *Account) newInvoice(t *tx) string {
	for {
		a.lastInvoice = max(a.lastInvoice+1, a.now().UnixMicro()/10)
		invoice, taken := strconv.FormatInt(a.lastInvoice, 10), false
		t.query(into(&taken), "SELECT 1 FROM epay_payments WHERE merchant = ? AND number = ?", a.id, invoice)
		if !taken {
			return invoice
		}
	}
}

// Packet is a verified notification as it came.
type Packet struct{ Encoded, Checksum string }

// Record stores a notification with every change and event that it causes, all
// or nothing, and returns once that is synced. It returns the payments that
// came to need an operator's attention.
func (a *Account) Record(ctx context.Context, packet Packet, reports []payment.Report) ([]*payment.Payment, error) {
	return result(ctx, a.Ledger, func(t *tx) (flagged []*payment.Payment, _ error) {
		packetID := t.nextID("epay_packets")
		t.exec("INSERT INTO epay_packets (id, merchant, at, encoded, checksum) VALUES (?, ?, ?, ?, ?)",
			packetID, a.id, millis(t.now), packet.Encoded, packet.Checksum)
		t.mark(a.id, tallyNotified)
		for _, report := range reports {
			r := a.load(t, report.Invoice)
			if r == nil && report.Status == "" {
				continue
			}
			if r == nil {
				r = a.newRecord(t, payment.Request{Invoice: report.Invoice})
			}
			wasFlagged := r.attention
			a.apply(t, r, report)
			a.note(t, r, Notified, report.Line, packetID)
			if r.attention && !wasFlagged {
				flagged = append(flagged, &r.Payment)
			}
		}
		return flagged, nil
	})
}

// apply is the one way in which a status changes, so each change has one event.
func (a *Account) apply(t *tx, r *record, report payment.Report) {
	from := r.Status
	others := a.loadOrder(t, r.Order, r.id)
	changed := r.Apply(report, payments(others))
	// An untracked payment that ePay calls paid does not change, but someone should look.
	if report.Status == payment.Paid && from != payment.Paid && !r.attention && (r.Late || r.Duplicate || !r.Known || !changed) {
		r.attention = true
		t.count(a.id, tallyAttention, "", 1)
		if !changed {
			a.update(t, r, from)
		}
	}
	if !changed {
		return
	}
	for _, other := range others {
		r.sequence = max(r.sequence, other.sequence)
	}
	r.sequence++
	a.settleOrder(t, r, others)
	// An invoice that we did not issue is pending only until this, its first report.
	if !r.Known && from == payment.Pending {
		a.insert(t, r)
	} else {
		a.update(t, r, from)
	}
	if r.Status == payment.Paid {
		t.countTakings(a.id, &r.Payment)
	}
	a.raise(t, r)
}

// change runs fn on a stored payment and returns the payment as fn left it.
func (a *Account) change(ctx context.Context, invoice string, fn func(*tx, *record) error) (*payment.Payment, error) {
	if !payment.IsInvoice(invoice) {
		return nil, ErrNotFound
	}
	return result(ctx, a.Ledger, func(t *tx) (*payment.Payment, error) {
		r := a.load(t, invoice)
		if r == nil {
			return nil, ErrNotFound
		}
		return &r.Payment, fn(t, r)
	})
}

// Cancel ends a pending payment; by says who asked. Asking again changes nothing.
func (a *Account) Cancel(ctx context.Context, invoice, by string) (*payment.Payment, error) {
	return a.change(ctx, invoice, func(t *tx, r *record) error {
		switch r.Status {
		case payment.Pending:
			a.apply(t, r, payment.Report{Status: payment.Canceled})
			a.note(t, r, Canceled, by, 0)
		case payment.Canceled:
		default:
			return payment.Conflictf("invoice %s is %s: only a pending payment can be canceled", r.Invoice, r.Status)
		}
		return nil
	})
}

// SetCode stores the code that ePay gave. The first one stands.
func (a *Account) SetCode(ctx context.Context, invoice, code string) (*payment.Payment, error) {
	return a.change(ctx, invoice, func(t *tx, r *record) error {
		if r.Code == "" {
			r.Code = code
			t.exec("UPDATE epay_payments SET code = ? WHERE id = ?", code, r.id)
			a.note(t, r, CodeIssued, code, 0)
		}
		return nil
	})
}

// Extend moves the expiry of a pending payment.
func (a *Account) Extend(ctx context.Context, invoice string, expiresAt time.Time) (*payment.Payment, error) {
	return a.change(ctx, invoice, func(t *tx, r *record) error {
		if r.Status != payment.Pending {
			return payment.Conflictf("invoice %s is %s: only a pending payment can be extended", r.Invoice, r.Status)
		}
		r.ExpiresAt = expiresAt
		t.exec("UPDATE epay_payments SET expires_at = ? WHERE id = ?", millis(expiresAt), r.id)
		a.note(t, r, Extended, payment.FormatTime(expiresAt), 0)
		return nil
	})
}

// chunk bounds the rows that one write of a long job touches, so that
// notifications get their turn in between.
const chunk = 500

// inChunks runs a long job as one write after another. step handles the rows
// that follow an id and returns the last one's, or 0 when there were none.
func (l *Ledger) inChunks(ctx context.Context, start int64, step func(t *tx, from int64) (last int64)) error {
	for from := start; ; {
		last, err := result(ctx, l, func(t *tx) (int64, error) { return step(t, from), nil })
		if err != nil || last == 0 {
			return err
		}
		from = last
	}
}

// Expire ends the pending payments whose expiry is more than grace ago.
func (a *Account) Expire(ctx context.Context, grace time.Duration) error {
	const overdue = selectPayments + "status = 'pending' AND expires_at <= ? ORDER BY expires_at LIMIT ?"
	for {
		// Looking first keeps an idle ledger from being locked every second.
		var found []*record
		cutoff := millis(a.now().Add(-grace))
		if err := a.read(ctx, a.collect(&found), overdue, a.id, cutoff, 1); err != nil || len(found) == 0 {
			return err
		}
		err := a.write(ctx, func(t *tx) error {
			var due []*record
			t.query(a.collect(&due), overdue, a.id, cutoff, chunk)
			for _, r := range due {
				a.apply(t, r, payment.Report{Status: payment.Expired})
				a.note(t, r, Lapsed, "", 0)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
}
