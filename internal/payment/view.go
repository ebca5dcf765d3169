package payment

import "encoding/json"

// View is a payment as the API and events show it.
type View struct {
	Invoice     string          `json:"invoice"`
	Order       *string         `json:"order"`
	Method      *string         `json:"method"`
	Status      Status          `json:"status"`
	OrderStatus Status          `json:"order_status"`
	Amount      *string         `json:"amount"`
	Currency    *string         `json:"currency"`
	PaidAmount  *string         `json:"paid_amount"`
	PaidAt      *string         `json:"paid_at"`
	STAN        *string         `json:"stan"`
	BCODE       *string         `json:"bcode"`
	BIN         *string         `json:"bin"`
	Code        *string         `json:"code"`
	Description *string         `json:"description"`
	Metadata    json.RawMessage `json:"metadata"`
	CheckoutURL *string         `json:"checkout_url"`
	CreatedAt   *string         `json:"created_at"`
	ExpiresAt   *string         `json:"expires_at"`
	Environment string          `json:"environment"`
	MIN         *string         `json:"min"`
	Email       string          `json:"email,omitempty"`
	Known       bool            `json:"known"`
	Late        bool            `json:"late"`
	Duplicate   bool            `json:"duplicate"`

	RefundedAmount string       `json:"refunded_amount"`
	Refunds        []RefundView `json:"refunds"`
}

// RefundView is a refund as the API and events show it.
type RefundView struct {
	Reference  string  `json:"reference"`
	Amount     string  `json:"amount"`
	RefundedAt string  `json:"refunded_at"`
	Reason     *string `json:"reason"`
	VoidedAt   *string `json:"voided_at"`
}

// View gives the payment's public form, in which what is absent is null.
func (p *Payment) View() View {
	metadata := p.Metadata
	if len(metadata) == 0 {
		metadata = json.RawMessage("{}")
	}
	refunds := make([]RefundView, len(p.Refunds))
	for i, r := range p.Refunds {
		refunds[i] = RefundView{
			Reference: r.Reference, Amount: r.Amount.Decimal(), RefundedAt: FormatTime(r.RefundedAt),
			Reason: orNull(r.Reason), VoidedAt: orNull(FormatTime(r.VoidedAt)),
		}
	}
	return View{
		Invoice: p.Invoice, Order: orNull(p.Order), Method: orNull(string(p.Method)),
		Status: p.Status, OrderStatus: p.OrderStatus,
		Amount: orNull(p.Amount.String()), Currency: orNull(p.Currency),
		PaidAmount: orNull(p.PaidAmount.String()), PaidAt: orNull(FormatTime(p.PaidAt)),
		STAN: orNull(p.STAN), BCODE: orNull(p.BCODE), BIN: orNull(p.BIN), Code: orNull(p.Code),
		Description: orNull(p.Description), Metadata: metadata, CheckoutURL: orNull(p.URL("pay")),
		CreatedAt: orNull(FormatTime(p.CreatedAt)), ExpiresAt: orNull(FormatTime(p.ExpiresAt)),
		Environment: p.Merchant.Environment, MIN: orNull(p.Merchant.MIN), Email: p.Merchant.Email,
		Known: p.Known, Late: p.Late, Duplicate: p.Duplicate,
		RefundedAmount: p.RefundedAmount().Decimal(), Refunds: refunds,
	}
}

// MarshalJSON writes the View, so that no JSON encoder can reveal a personal number.
func (p Payment) MarshalJSON() ([]byte, error) { return json.Marshal(p.View()) }

func orNull(s string) *string {
	if s == "" {
		return nil
	}
	return &s
}
