package ledger

import (
	"database/sql"
	"encoding/json"
	"errors"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// record is a payment with what only the ledger needs to know about it.
type record struct {
	payment.Payment
	id, series, sequence int64
	attention            bool
}

const (
	paymentColumns = `id, invoice, order_ref, series, token, method, amount, currency, terms, details, created_at, expires_at,
		code, status, order_status, paid_amount, paid_at, stan, bcode, bin, late, duplicate, attention, sequence`
	selectPayments = "SELECT " + paymentColumns + " FROM epay_payments WHERE merchant = ? AND "

	// A partial index serves only a query that repeats its condition.
	byOrder = "order_ref = ? AND order_ref <> ''"
)

func (a *Account) scanRecord(rows *sql.Rows, extra ...any) (*record, error) {
	r := &record{Payment: payment.Payment{Merchant: a.Merchant}}
	var terms, details string
	var createdAt, expiresAt, paidAt int64
	err := rows.Scan(append([]any{
		&r.id, &r.Invoice, &r.Order, &r.series, &r.Token, (*string)(&r.Method), (*int64)(&r.Amount), &r.Currency, &terms, &details,
		&createdAt, &expiresAt, &r.Code, (*string)(&r.Status), (*string)(&r.OrderStatus), (*int64)(&r.PaidAmount), &paidAt,
		&r.STAN, &r.BCODE, &r.BIN, &r.Late, &r.Duplicate, &r.attention, &r.sequence,
	}, extra...)...)
	r.CreatedAt, r.ExpiresAt, r.PaidAt = instant(createdAt), instant(expiresAt), instant(paidAt)
	if r.Known = r.Method != ""; err != nil || !r.Known {
		return r, err
	}
	return r, errors.Join(json.Unmarshal([]byte(terms), &r.Terms), json.Unmarshal([]byte(details), &r.Details))
}

func (a *Account) collect(records *[]*record) func(*sql.Rows) error {
	return func(rows *sql.Rows) error {
		r, err := a.scanRecord(rows)
		*records = append(*records, r)
		return err
	}
}

func payments(records []*record) []*payment.Payment {
	all := make([]*payment.Payment, len(records))
	for i, r := range records {
		all[i] = &r.Payment
	}
	return all
}

// loadWhere asks the index alone first: most lookups find nothing, and SQLite's
// driver charges for every column even then.
func (a *Account) loadWhere(t *tx, condition string, args ...any) (found []*record) {
	args, exists := append([]any{a.id}, args...), false
	t.query(into(&exists), "SELECT 1 FROM epay_payments WHERE merchant = ? AND "+condition+" LIMIT 1", args...)
	if exists {
		t.query(a.collect(&found), selectPayments+condition, args...)
	}
	return found
}

// load returns nil when the merchant has no such invoice.
func (a *Account) load(t *tx, invoice string) *record {
	if found := a.loadWhere(t, "number = ?", payment.Number(invoice)); len(found) > 0 {
		return found[0]
	}
	return nil
}

// loadOrder returns an order's invoices, oldest first, but for the one with the id except.
func (a *Account) loadOrder(t *tx, order string, except int64) []*record {
	if order == "" {
		return nil
	}
	return a.loadWhere(t, byOrder+" AND id <> ? ORDER BY id", order, except)
}

func (a *Account) insert(t *tx, r *record) {
	var terms, details []byte
	if r.Known {
		var err error
		terms, err = json.Marshal(r.Terms)
		t.fail(err)
		details, err = json.Marshal(r.Details)
		t.fail(err)
	}
	t.exec("INSERT INTO epay_payments (merchant, number, "+paymentColumns+
		") VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
		a.id, payment.Number(r.Invoice), r.id, r.Invoice, r.Order, r.series, r.Token, string(r.Method), int64(r.Amount), r.Currency,
		string(terms), string(details), millis(r.CreatedAt), millis(r.ExpiresAt), r.Code, string(r.Status), string(r.OrderStatus),
		int64(r.PaidAmount), millis(r.PaidAt), r.STAN, r.BCODE, r.BIN, flag(r.Late), flag(r.Duplicate), flag(r.attention), r.sequence)
	t.count(a.id, tallyStatus, string(r.Status), 1)
}

// update stores a change of status from the one given.
func (a *Account) update(t *tx, r *record, from payment.Status) {
	t.exec(`UPDATE epay_payments SET status = ?, order_status = ?, paid_amount = ?, paid_at = ?, stan = ?, bcode = ?, bin = ?,
		late = ?, duplicate = ?, attention = ?, sequence = ? WHERE id = ?`,
		string(r.Status), string(r.OrderStatus), int64(r.PaidAmount), millis(r.PaidAt), r.STAN, r.BCODE, r.BIN,
		flag(r.Late), flag(r.Duplicate), flag(r.attention), r.sequence, r.id)
	t.count(a.id, tallyStatus, string(from), -1)
	t.count(a.id, tallyStatus, string(r.Status), 1)
}

// settleOrder works out the order's status from r and the others, gives it to r,
// and stores it with the others.
func (a *Account) settleOrder(t *tx, r *record, others []*record) {
	at := 0
	for at < len(others) && others[at].id < r.id {
		at++
	}
	all := append(append(payments(others[:at]), &r.Payment), payments(others[at:])...)
	r.OrderStatus = payment.OrderStatus(all)
	if len(others) > 0 && others[0].OrderStatus != r.OrderStatus {
		t.exec("UPDATE epay_payments SET order_status = ? WHERE merchant = ? AND "+byOrder, string(r.OrderStatus), a.id, r.Order)
	}
}
