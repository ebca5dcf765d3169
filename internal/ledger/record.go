package ledger

import (
	"context"
	"errors"
	"reflect"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// record is a payment with what only the ledger needs to know about it.
type record struct {
	*payment.Payment
	id, merchant int64
	// orderID is the id of its order's first payment. Its column is called series.
	orderID int64

	// The fields below are set only in a batch.

	// loaded is a copy of the payment as it was read. It is nil for a new payment.
	loaded        *payment.Payment
	order         *payment.Order
	historyLength int64
}

func (r *record) orderKey() orderKey {
	if r.Order == "" {
		return orderKey{merchant: r.merchant, id: r.orderID}
	}
	return orderKey{merchant: r.merchant, name: r.Order}
}

// paymentColumns are the columns that scanRecord reads.
const paymentColumns = "id, invoice, order_ref, series, token, amount, currency, created_at, terms, details, " +
	"method, expires_at, code, status, order_status, paid_amount, paid_at, stan, bcode, bin, " +
	"late, duplicate, sequence, progress, concerns, withdraw_at, held_until, erased, refunds"

const (
	selectPayments = "SELECT " + paymentColumns + " FROM epay_payments WHERE merchant = ? AND "
	// byOrder repeats the condition of a partial index, because the database would not use the index otherwise.
	byOrder = "order_ref = ? AND order_ref <> ''"
)

// recordColumns are what a batch reads of a payment. The last is the length of its history.
var recordColumns = []string{
	paymentColumns, "merchant", "(SELECT coalesce(max(number), 0) FROM epay_history WHERE payment = epay_payments.id)",
}

// scanRecord reads a row that begins with paymentColumns. Any further columns go into extra.
func scanRecord(from database.Row, extra ...any) (*record, error) {
	r := &record{Payment: &payment.Payment{}}
	var terms, details, progress, refunds []byte
	var createdAt, expiresAt, paidAt, codeUpdateAt, heldUntil, late, duplicate, erased int64
	err := from.Scan(append([]any{
		&r.id, &r.Invoice, &r.Order, &r.orderID, &r.Token, (*int64)(&r.Amount), &r.Currency, &createdAt, &terms, &details,
		(*string)(&r.Method), &expiresAt, &r.Code, (*string)(&r.Status), (*string)(&r.OrderStatus),
		(*int64)(&r.PaidAmount), &paidAt, &r.STAN, &r.BCODE, &r.BIN,
		&late, &duplicate, &r.Sequence, &progress, (*int64)(&r.Concerns), &codeUpdateAt, &heldUntil, &erased, &refunds,
	}, extra...)...)
	r.CreatedAt, r.ExpiresAt, r.PaidAt = fromMillis(createdAt), fromMillis(expiresAt), fromMillis(paidAt)
	r.CodeUpdateAt, r.HeldUntil = fromMillis(codeUpdateAt), fromMillis(heldUntil)
	r.Known, r.Late, r.Duplicate, r.Erased = r.Token != "", late != 0, duplicate != 0, erased != 0
	return r, errors.Join(err, decode(terms, &r.Terms), decode(details, &r.Details), decode(progress, &r.Progress),
		decode(refunds, &r.Refunds))
}

// changingColumns are those that a rule can change.
var changingColumns = []string{
	"method", "expires_at", "code", "status", "order_status", "paid_amount", "paid_at", "stan", "bcode", "bin",
	"late", "duplicate", "sequence", "progress", "concerns", "attention", "withdraw_at", "held_until", "erased",
	"refunds", "refunded_at",
}

// changingValues are the values of changingColumns.
func changingValues(p *payment.Payment) []any {
	var progress, refunds string
	if !reflect.ValueOf(p.Progress).IsZero() {
		progress = encode(&p.Progress)
	}
	if len(p.Refunds) > 0 {
		refunds = encode(p.Refunds)
	}
	var lastRefund int64
	for _, refund := range p.Refunds {
		lastRefund = max(lastRefund, millis(refund.RefundedAt))
	}
	return []any{
		string(p.Method), millis(p.ExpiresAt), p.Code, string(p.Status), string(p.OrderStatus),
		int64(p.PaidAmount), millis(p.PaidAt), p.STAN, p.BCODE, p.BIN,
		oneIf(p.Late), oneIf(p.Duplicate), p.Sequence, progress, int64(p.Concerns), oneIf(p.Concerns != 0),
		millis(p.CodeUpdateAt), millis(p.HeldUntil), oneIf(p.Erased), refunds, lastRefund,
	}
}

var insertPayment = &database.Insert{Table: "epay_payments", Columns: append([]string{
	"id", "merchant", "number", "invoice", "order_ref", "series", "token", "amount", "currency", "created_at", "terms", "details",
}, changingColumns...)}

// allValues are the values of insertPayment.
func (r *record) allValues() []any {
	terms, details := r.termsAndDetails()
	return append([]any{
		r.id, r.merchant, payment.Number(r.Invoice), r.Invoice, r.Order, r.orderID, r.Token, int64(r.Amount), r.Currency,
		millis(r.CreatedAt), terms, details,
	}, changingValues(r.Payment)...)
}

func (r *record) termsAndDetails() (terms, details string) {
	if !r.Known {
		return "", ""
	}
	return encode(&r.Terms), encode(&r.Details)
}

// recordReader reads one account's rows that begin with paymentColumns.
type recordReader struct {
	account *Account
	extra   []any
}

// reader scans any columns after paymentColumns into extra.
func (a *Account) reader(extra ...any) recordReader { return recordReader{account: a, extra: extra} }

func (reader recordReader) read(from database.Row) (*record, error) {
	r, err := scanRecord(from, reader.extra...)
	r.Merchant, r.merchant = reader.account.Merchant, reader.account.id
	return r, err
}

// readPayments runs a query that selects paymentColumns.
func (a *Account) readPayments(ctx context.Context, query string, args ...any) (found []*record, err error) {
	reader := a.reader()
	err = a.read(ctx, func(from database.Row) error {
		r, err := reader.read(from)
		found = append(found, r)
		return err
	}, query, args...)
	return found, err
}

func payments(records []*record) []*payment.Payment {
	all := make([]*payment.Payment, len(records))
	for i, r := range records {
		all[i] = r.Payment
	}
	return all
}
