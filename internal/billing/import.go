package billing

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/caddy-epay/caddy-epay/internal/checkout"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const (
	// Links that are created at the same time share a commit. With only this many,
	// a notification that arrives meanwhile does not wait for a long one.
	concurrentLinks = 64
	// callInterval keeps us to five calls a second to ePay's code service.
	callInterval = 200 * time.Millisecond
)

// Compare looks up each row's order in the ledger, and changes nothing there.
// It fails with Problems if a row needs a new link but its deadline has passed, or if it seems to be billed already.
func (l *List) Compare(ctx context.Context, account *ledger.Account, now time.Time) error {
	names := make([]string, len(l.Rows))
	for i, row := range l.Rows {
		names[i] = row.Request.Order
	}
	orders, err := account.Orders(ctx, names)
	if err != nil {
		return err
	}
	problems, err := l.findBilledUnderOtherNames(ctx, account, orders)
	if err != nil {
		return err
	}
	for _, row := range l.Rows {
		row.Payment = currentInvoice(orders[row.Request.Order], now)
		if row.Payment != nil {
			l.noteDifference(row)
		} else if !row.Request.ExpiresAt.After(now) {
			problems = append(problems, l.columns.problem(row.Number, deadlineField, newMistake("deadline_passed", localDate(row.Request.ExpiresAt))))
		}
	}
	if problems != nil {
		return problems
	}
	return nil
}

// currentInvoice is the one that was paid, or else the newest that can be paid, or nil.
func currentInvoice(invoices []*payment.Payment, now time.Time) *payment.Payment {
	var payable *payment.Payment
	for _, p := range invoices {
		if p.Status == payment.Paid {
			return p
		}
		if p.Payable(now) {
			payable = p
		}
	}
	return payable
}

// noteDifference warns if the order's invoice is not what the row asks for, since the import leaves it as it is.
func (l *List) noteDifference(row *Row) {
	p, wanted := row.Payment, row.Request
	warn := func(f field, cause string, values ...any) {
		row.Warning = new(l.columns.problem(row.Number, f, newMistake(cause, values...)))
	}
	isSameAmount := p.Amount == wanted.Amount && p.Currency == wanted.Currency
	switch {
	case p.Status == payment.Paid && !isSameAmount:
		warn(amountField, "paid_other_amount", localMoney(p.Amount, p.Currency))
	case p.Status == payment.Paid:
	case !isSameAmount:
		warn(amountField, "keeps_amount", localMoney(p.Amount, p.Currency))
	case wanted.Method != "" && wanted.Method != p.Method:
		warn(methodField, "keeps_method")
	case row.hasDeadline && !wanted.ExpiresAt.Equal(p.ExpiresAt):
		warn(deadlineField, "keeps_deadline", localDate(p.ExpiresAt))
		row.CanExtend = p.Status == payment.Pending && wanted.ExpiresAt.After(p.ExpiresAt)
	}
}

// Summary counts a list's rows by what the ledger has for them.
type Summary struct {
	Rows int `json:"rows"`
	// New rows have no link yet.
	New     int `json:"new"`
	Pending int `json:"pending"`
	Paid    int `json:"paid"`
	// Codes is how many EasyPay codes must still be asked for.
	Codes      int `json:"codes"`
	Extendable int `json:"extendable"`
	// NewAmount is the sum of the new rows.
	NewAmount payment.Amount `json:"new_cents"`
}

// Summary must follow Compare.
func (l *List) Summary() Summary {
	s := Summary{Rows: len(l.Rows)}
	for _, row := range l.Rows {
		switch {
		case row.Payment == nil:
			s.New++
			s.NewAmount += row.Request.Amount
		case row.Payment.Status == payment.Paid:
			s.Paid++
		default:
			s.Pending++
		}
		if row.needsCode() {
			s.Codes++
		}
		if row.CanExtend {
			s.Extendable++
		}
	}
	return s
}

func (r *Row) needsCode() bool {
	if r.Payment == nil {
		return r.Request.Method.UsesCode()
	}
	p := r.Payment
	return r.Request.Method.UsesCode() && p.Method.UsesCode() && p.Code == "" && p.Status == payment.Pending
}

// callsEpay reports whether the work that is left for the row involves ePay's code service.
func (r *Row) callsEpay(extend bool) bool {
	return r.needsCode() || extend && r.CanExtend && r.Payment.Code != ""
}

// RowError is a failure that stopped an import. The rows that were done before it stay done.
type RowError struct {
	Row int
	Err error
}

func (e *RowError) Error() string { return fmt.Sprintf("row %d: %v", e.Row, e.Err) }
func (e *RowError) Unwrap() error { return e.Err }

// Import creates what Compare found missing. With extend, it also moves deadlines to the later ones in the list.
//
// Calls to ePay are slow on purpose. After timeLimit no further call starts, and Import
// returns how many are left. The caller can show that and import the list again.
// So an import keeps no state, and interrupting it is always safe.
func (l *List) Import(ctx context.Context, service *checkout.Service, extend bool, timeLimit time.Duration) (callsLeft int, _ error) {
	var slowRows []*Row
	quickRows, quickCtx := errgroup.WithContext(ctx)
	quickRows.SetLimit(concurrentLinks)
	for _, row := range l.Rows {
		switch {
		case row.callsEpay(extend):
			slowRows = append(slowRows, row)
		case quickCtx.Err() != nil:
		case row.Payment == nil || extend && row.CanExtend:
			quickRows.Go(func() error { return row.bringUpToDate(quickCtx, service, extend) })
		}
	}
	err := quickRows.Wait()
	if err != nil {
		return 0, err
	}

	interval := callInterval
	if service.Account.Merchant.Environment == "sandbox" {
		interval = 0
	}
	stopAt := time.Now().Add(timeLimit)
	for done, row := range slowRows {
		if done > 0 && time.Now().After(stopAt) {
			return len(slowRows) - done, nil
		}
		nextTurn := time.After(interval)
		err := row.bringUpToDate(ctx, service, extend)
		if err != nil {
			return 0, err
		}
		<-nextTurn
	}
	return 0, ctx.Err()
}

func (r *Row) bringUpToDate(ctx context.Context, service *checkout.Service, extend bool) error {
	p := r.Payment
	var err error
	if p == nil {
		p, _, err = service.Create(ctx, r.Request)
	} else if extend && r.CanExtend {
		extension, _ := json.Marshal(map[string]string{"expires_at": payment.FormatTime(r.Request.ExpiresAt)})
		p, err = service.Extend(ctx, p.Invoice, extension)
		r.CanExtend, r.Warning = false, nil
	}
	if err == nil && r.Request.Method.UsesCode() {
		p, err = service.WithCode(ctx, p)
	}
	if err != nil {
		return &RowError{r.Number, err}
	}
	r.Payment = p
	return nil
}

// Warnings lists the rows whose orders differ from what they ask for.
func (l *List) Warnings() (warnings Problems) {
	for _, row := range l.Rows {
		if row.Warning != nil {
			warnings = append(warnings, *row.Warning)
		}
	}
	return warnings
}

// Status is "new" for a row that has no link yet, and otherwise its payment's status.
func (r *Row) Status() string {
	if r.Payment == nil {
		return "new"
	}
	return string(r.Payment.Status)
}

// Table is the list's own table, with each row's invoice, link, code and status.
func (l *List) Table() *Table {
	table := &Table{}
	for _, column := range l.columns.kept {
		table.Header = append(table.Header, column.name)
	}
	table.Header = slices.Concat(table.Header, addedColumns)
	for _, row := range l.Rows {
		var values []Value
		for _, column := range l.columns.kept {
			value := Value{Text: row.cells[column.index].Text, IsOrder: column.field == orderField}
			if column.field == amountField {
				value.Amount = row.Request.Amount
			}
			if column.field == deadlineField && row.hasDeadline {
				value.Time = row.Request.ExpiresAt
			}
			values = append(values, value)
		}
		var invoice, link, code string
		if row.Payment != nil {
			invoice, link, code = row.Payment.Invoice, linkTo(row.Payment, l.baseURL), row.Payment.Code
		}
		table.Rows = append(table.Rows, append(values, textValues(invoice, link, code, row.Status())...))
	}
	return table
}

// linkTo gives the link under the site's present address, if that is known.
func linkTo(p *payment.Payment, baseURL string) string {
	moved := *p
	if baseURL != "" {
		moved.BaseURL = baseURL
	}
	return moved.URL("pay")
}
