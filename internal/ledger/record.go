package ledger

import (
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// record is a payment with what only the ledger needs to know about it.
type record struct {
	payment.Payment
	id, merchant, series int64

	// The rest is set in a batch. stored is the payment as it was loaded, or nil for a new one.
	stored *payment.Payment
	order  *payment.Order
	// entries is the number of the latest in its history.
	entries int64
}

const (
	fixedColumns = "id, invoice, order_ref, series, token, amount, currency, created_at, terms, details"
	changingList = "method, expires_at, code, status, order_status, paid_amount, paid_at, stan, bcode, bin, " +
		"late, duplicate, sequence, progress, concerns, withdraw_at, held_until, erased"
	paymentColumns = fixedColumns + ", " + changingList

	selectPayments = "SELECT " + paymentColumns + " FROM epay_payments WHERE merchant = ? AND "
	selectRecords  = "SELECT " + paymentColumns +
		", merchant, (SELECT coalesce(max(number), 0) FROM epay_history WHERE payment = epay_payments.id)" +
		" FROM epay_payments WHERE merchant = ? AND "

	// A partial index serves only a query that repeats its condition.
	byOrder = "order_ref = ? AND order_ref <> ''"
)

var (
	changingColumns = strings.Split(changingList+", attention", ", ")
	insertRecord    = insertInto("epay_payments", "merchant, number, "+paymentColumns+", attention")
)

func insertInto(table, columns string) string {
	return "INSERT INTO " + table + " (" + columns + ") VALUES (?" +
		strings.Repeat(", ?", strings.Count(columns, ",")) + ")"
}

// appendChanging adds the values of changingColumns.
func appendChanging(to []value, p *payment.Payment) []value {
	progress := ""
	if !reflect.ValueOf(&p.Progress).Elem().IsZero() {
		progress = encode(&p.Progress)
	}
	return appendValues(to, string(p.Method), millis(p.ExpiresAt), p.Code, string(p.Status), string(p.OrderStatus),
		int64(p.PaidAmount), millis(p.PaidAt), p.STAN, p.BCODE, p.BIN, flag(p.Late), flag(p.Duplicate), p.Sequence,
		progress, int64(p.Concerns), millis(p.WithdrawAt), millis(p.HeldUntil), flag(p.Erased), flag(p.Concerns != 0))
}

func (r *record) documents() (terms, details string) {
	if !r.Known {
		return "", ""
	}
	return encode(&r.Terms), encode(&r.Details)
}

// recordReader reads row after row that begins with paymentColumns.
type recordReader struct {
	// record holds the columns that need no conversion, and raw the others.
	record
	raw struct {
		terms, details, progress                                                     []byte
		createdAt, expiresAt, paidAt, withdrawAt, heldUntil, late, duplicate, erased int64
	}
	dest []any
}

// newRecordReader scans any further columns into extra.
func newRecordReader(extra ...any) *recordReader {
	r := &recordReader{}
	raw := &r.raw
	r.dest = append([]any{
		&r.id, &r.Invoice, &r.Order, &r.series, &r.Token, (*int64)(&r.Amount), &r.Currency, &raw.createdAt,
		&raw.terms, &raw.details,
		(*string)(&r.Method), &raw.expiresAt, &r.Code, (*string)(&r.Status), (*string)(&r.OrderStatus),
		(*int64)(&r.PaidAmount), &raw.paidAt, &r.STAN, &r.BCODE, &r.BIN, &raw.late, &raw.duplicate, &r.Sequence,
		&raw.progress, (*int64)(&r.Concerns), &raw.withdrawAt, &raw.heldUntil, &raw.erased,
	}, extra...)
	return r
}

// reader is a recordReader for the account's own payments.
func (a *Account) reader(extra ...any) *recordReader {
	r := newRecordReader(extra...)
	r.Merchant, r.merchant = a.Merchant, a.id
	return r
}

func (reader *recordReader) read(from row) (*record, error) {
	err := from.Scan(reader.dest...)
	r, raw := new(reader.record), &reader.raw
	r.CreatedAt, r.ExpiresAt, r.PaidAt = instant(raw.createdAt), instant(raw.expiresAt), instant(raw.paidAt)
	r.WithdrawAt, r.HeldUntil = instant(raw.withdrawAt), instant(raw.heldUntil)
	r.Known, r.Late, r.Duplicate, r.Erased = r.Token != "", raw.late != 0, raw.duplicate != 0, raw.erased != 0
	return r, errors.Join(err, decode(raw.terms, &r.Terms), decode(raw.details, &r.Details),
		decode(raw.progress, &r.Progress))
}

func decode(text []byte, value any) error {
	if len(text) <= len("{}") {
		return nil
	}
	return json.Unmarshal(text, value)
}

// readPayments runs a query that selects paymentColumns.
func (a *Account) readPayments(ctx context.Context, query string, args ...any) (found []*record, err error) {
	reader := a.reader()
	err = a.read(ctx, func(from row) error {
		r, err := reader.read(from)
		found = append(found, r)
		return err
	}, query, args...)
	return found, err
}

func payments(records []*record) []*payment.Payment {
	all := make([]*payment.Payment, len(records))
	for i, r := range records {
		all[i] = &r.Payment
	}
	return all
}
