// Package trigger makes the sandbox report an invoice, so that a shop's own tests need no
// browser. It serves both `caddy epay trigger` and POST /epay/sandbox/trigger.
//
// It is apart from package sandbox because it reads the ledger, which a simulated ePay must not.
package trigger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/checkout"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/sandbox"
)

// Trigger acts for one merchant in the sandbox.
type Trigger struct {
	Service *checkout.Service
	Sandbox *sandbox.Sandbox
}

// Result is the payment after the notification was recorded.
type Result struct {
	payment.View
	// Warning says that something happened which the caller may not have meant.
	Warning string `json:"warning,omitempty"`
}

// Run returns once the notification has been recorded.
func (t Trigger) Run(ctx context.Context, r Request) (Result, error) {
	p, err := t.find(ctx, r)
	if err != nil {
		return Result{}, err
	}
	p, err = t.chooseMethod(ctx, p, r)
	if err != nil {
		return Result{}, err
	}
	receipt := sandbox.Receipt{PaidAt: r.paidAt}
	discount := discountFor(p, r.bin)
	if discount != 0 {
		receipt.BIN, receipt.Cents = r.bin, int64(discount)
	}
	err = t.Sandbox.Trigger(ctx, p.Invoice, r.outcome, receipt)
	if err != nil {
		return Result{}, payment.Conflictf("%v", err)
	}
	after, err := t.Service.Account.Payment(ctx, p.Invoice)
	if err != nil {
		return Result{}, err
	}
	result := Result{View: after.View()}
	switch {
	case !p.Known:
		result.Warning = fmt.Sprintf("%s is neither an order nor an invoice of this merchant, "+
			"so it was reported as an unknown invoice. If you meant an order, check its spelling.", p.Invoice)
	case p.Status == payment.Paid && (r.bin != "" || !r.paidAt.IsZero()):
		result.Warning = "The invoice was already paid, so it keeps its amount and its time of payment."
	case r.bin != "" && discount == 0:
		result.Warning = fmt.Sprintf("The payment has no discount for the BIN %s, so the full amount was paid.", r.bin)
	}
	return result, nil
}

// find prefers an invoice to an order of the same name, and takes an order's newest invoice.
// A number that is neither stands for an invoice that was issued elsewhere.
func (t Trigger) find(ctx context.Context, r Request) (*payment.Payment, error) {
	account := t.Service.Account
	p, err := account.Payment(ctx, r.target)
	if !errors.Is(err, ledger.ErrNotFound) {
		return p, err
	}
	invoices, err := account.Resolve(ctx, r.target)
	switch {
	case err == nil:
		return invoices[len(invoices)-1], nil
	case !errors.Is(err, ledger.ErrNotFound):
		return nil, err
	case payment.IsInvoice(r.target):
		return &payment.Payment{Request: payment.Request{Invoice: r.target}}, nil
	}
	return nil, api.NewProblem(http.StatusNotFound, "this merchant has no such order or invoice: 'caddy epay payments <text>' searches")
}

// chooseMethod does what a buyer does before ePay hears of an invoice. Changing the method makes a new invoice.
func (t Trigger) chooseMethod(ctx context.Context, p *payment.Payment, r Request) (*payment.Payment, error) {
	method := cmp.Or(r.method, p.Method, usualMethod(p.Offer, r))
	if r.bin != "" && method.UsesCode() {
		return nil, payment.Errors{{Field: "bin", Message: "is not taken with " + string(method) + ", which is paid in cash"}}
	}
	var err error
	switch {
	case method == p.Method:
	case p.Payable(time.Now()):
		p, err = t.Service.Choose(ctx, p.Invoice, method)
	case r.method != "":
		err = payment.Conflictf("invoice %s can no longer be paid on our pages, so its method cannot be chosen", p.Invoice)
	}
	if err != nil {
		return nil, err
	}
	return t.Service.WithCode(ctx, p)
}

// usualMethod is the one that is taken from an offer when the caller names none.
func usualMethod(offer []payment.Method, r Request) payment.Method {
	if r.outcome == "expire" {
		return "" // a link can run out before its buyer has chosen
	}
	for _, method := range []payment.Method{payment.Card, payment.Epay} {
		if slices.Contains(offer, method) {
			return method
		}
	}
	return ""
}

// discountFor is what a card with this BIN pays, or 0 if it gets no discount.
func discountFor(p *payment.Payment, bin string) payment.Amount {
	for _, discount := range p.Discounts {
		for _, offered := range discount.BINs {
			if strings.HasPrefix(bin, offered) {
				return discount.Amount
			}
		}
	}
	return 0
}
