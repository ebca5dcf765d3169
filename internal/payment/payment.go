// Package payment owns the rules about money: what a payment is, how its status changes,
// and what follows for its order. It does no I/O.
package payment

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"time"
)

// Method is the way a buyer pays.
type Method string

// The methods, one for each flow in ePay's merchant package.
const (
	Epay     Method = "epay"
	Card     Method = "card"
	EasyPay  Method = "easypay"
	Budget   Method = "budget"
	Transfer Method = "transfer"
	Deposit  Method = "deposit"
)

// UsesCode reports whether the buyer pays with a ten-digit code from ePay.
func (m Method) UsesCode() bool { return m == EasyPay || m == Budget }

// Unsigned reports whether the buyer's form is one that the buyer can edit
// and whose result ePay never reports.
func (m Method) Unsigned() bool { return m == Transfer || m == Deposit }

// Merchant is an account at ePay. Exactly one of MIN and Email is set.
type Merchant struct {
	Environment string
	MIN         string
	Email       string
}

// Name is the merchant's number, or its e-mail address.
func (m Merchant) Name() string { return m.MIN + m.Email }

// String identifies the merchant, as in "production/1000000000".
func (m Merchant) String() string { return m.Environment + "/" + m.Name() }

// ParseMerchant reads what String returns.
func ParseMerchant(s string) Merchant {
	environment, name, _ := strings.Cut(s, "/")
	if strings.Contains(name, "@") {
		return Merchant{Environment: environment, Email: name}
	}
	return Merchant{Environment: environment, MIN: name}
}

// Terms decide who gets how much, and how. The JSON names here and in the
// types below are part of the ledger's format.
type Terms struct {
	Method   Method `json:"-"`
	Amount   Amount `json:"-"`
	Currency string `json:"-"`
	// Offer lists the methods among which the buyer chooses. Until then, Method is empty.
	Offer     []Method   `json:"offer,omitempty"`
	Discounts []Discount `json:"discounts,omitempty"`
	Hold      *Hold      `json:"hold,omitempty"`
	Recipient *Recipient `json:"recipient,omitempty"`
	Debtor    *Debtor    `json:"debtor,omitempty"`
	Purpose
	Lines []Line `json:"lines,omitempty"`
}

// Discount is the amount paid, instead of the full one, with a card that
// starts with one of the BINs.
type Discount struct {
	BINs   []string `json:"bins"`
	Amount Amount   `json:"cents"`
}

// Hold defers a payment until delivery. Without a date, ePay takes today's.
type Hold struct {
	StartDate Date `json:"start_date,omitempty"`
}

// Recipient is a bank account, or for a transfer an ePay customer number.
type Recipient struct {
	Name string `json:"name,omitempty"`
	IBAN string `json:"iban,omitempty"`
	BIC  string `json:"bic,omitempty"`
	MIN  string `json:"min,omitempty"`
}

// Debtor is whoever owes a budget payment. EGN and LNC are personal numbers:
// they go to ePay and to the ledger, and nowhere else.
type Debtor struct {
	Name    string `json:"name"`
	EGN     string `json:"egn,omitempty"`
	LNC     string `json:"lnc,omitempty"`
	BULSTAT string `json:"bulstat,omitempty"`
}

// Purpose says what a bank or budget payment is for.
type Purpose struct {
	Statement   string    `json:"statement,omitempty"`
	PaymentType string    `json:"payment_type,omitempty"`
	Document    *Document `json:"document,omitempty"`
}

// Document is the paper that a budget payment settles.
type Document struct {
	Kind        string `json:"kind"`
	Number      string `json:"number,omitempty"`
	Date        Date   `json:"date,omitempty"`
	PeriodStart Date   `json:"period_start,omitempty"`
	PeriodEnd   Date   `json:"period_end,omitempty"`
}

// Line is one debt among several in a budget payment.
type Line struct {
	Amount Amount `json:"cents"`
	Purpose
}

// Details are what may differ between two requests for the same payment.
type Details struct {
	Description string          `json:"description,omitempty"`
	Language    string          `json:"language,omitempty"`
	ReturnURL   string          `json:"return_url,omitempty"`
	CancelURL   string          `json:"cancel_url,omitempty"`
	Metadata    json.RawMessage `json:"metadata,omitempty"`
	// BaseURL is the origin and base path of the buyer's routes.
	BaseURL string `json:"base_url,omitempty"`
	// BareURLs keeps our parameters out of ReturnURL and CancelURL.
	BareURLs bool   `json:"bare_urls,omitempty"`
	Source   Source `json:"source,omitempty"`
	// OwnInvoice says that the shop chose the number, and so may know the payment by it alone.
	OwnInvoice bool `json:"own_invoice,omitempty"`
}

// Source is how a payment was asked for. The zero value is the API.
type Source string

// The sources from which the shop does not learn the invoice number.
const (
	FromHeader Source = "header"
	FromLink   Source = "link"
)

// Request is a shop's request for a payment, after it has been checked.
type Request struct {
	Invoice   string
	Order     string
	ExpiresAt time.Time
	Terms
	Details
	// RespondJSON asks that a checkout by header be answered with JSON. It is not stored.
	RespondJSON bool
	// Overdue says that ExpiresAt had passed when the request was read.
	Overdue bool
}

// Payment is one invoice and what became of it. For an invoice that we did
// not issue, Known is false and Request holds the invoice alone.
type Payment struct {
	Request
	Merchant    Merchant
	Token       string
	Code        string
	CreatedAt   time.Time
	Status      Status
	OrderStatus Status
	Receipt
	Known     bool
	Late      bool
	Duplicate bool
	Progress
	// Concerns are what an operator has yet to review.
	Concerns Concerns
	// Sequence is that of its latest event.
	Sequence int64
	Refunds  []Refund
	// CodeUpdateAt is when ePay is next to be sent the deadline of its code. It is zero when ePay is up to date.
	CodeUpdateAt time.Time
	// HeldUntil is the time before which a held payment does not expire.
	HeldUntil time.Time
	// Erased says that its personal details are gone.
	Erased bool
}

// Progress is what else the rules must remember about a payment. It is stored as JSON.
type Progress struct {
	// TurnedBack says that the buyer came back from ePay, which may not take the invoice again.
	TurnedBack bool `json:"turned_back,omitempty"`
	// ReturnedAt is when the buyer first came by the return route.
	ReturnedAt time.Time `json:"returned_at,omitzero"`
	// RenewedAs is the invoice to which this one's link now leads.
	RenewedAs string `json:"renewed_as,omitempty"`
	// Renewals counts the invoices that the buyer has used up before this one.
	Renewals int `json:"renewals,omitempty"`
	// Closed says that no new invoice may follow this one: one has already, or the shop has canceled it.
	Closed bool `json:"closed,omitempty"`
	// OtherSTANs are those of further PAIDs, so that a resent one is not flagged again.
	OtherSTANs []string `json:"other_stans,omitempty"`
	// RecordedOnce lists the kinds of history that are written only once.
	RecordedOnce []HistoryKind `json:"noted,omitempty"`
	// AwaitsScript says that it is paid and unknown, and is not flagged until the old script has answered.
	AwaitsScript bool `json:"awaits_script,omitempty"`
	// Follows is the status with which ePay ended the invoice before this one, if that is why this one was made.
	Follows Status `json:"follows,omitempty"`
	// Extended says that its deadline has been moved.
	Extended bool `json:"extended,omitempty"`

	// CodeAttempts counts the attempts to send ePay the deadline that its code should have now.
	CodeAttempts int `json:"withdrawals,omitempty"`
	// CodeSentDeadline is the deadline in the latest call to ePay.
	CodeSentDeadline time.Time `json:"code_sent_deadline,omitzero"`
	// CodeLatestDeadline is the furthest deadline that ePay may have, if that can differ from ExpiresAt.
	CodeLatestDeadline time.Time `json:"code_latest_deadline,omitzero"`
	// CodeNeedsRepeat says that calls with different deadlines were made, which may reach ePay out of order.
	CodeNeedsRepeat bool `json:"code_needs_repeat,omitempty"`
	// CodeRepeatAt is when the deadline is sent once more for that reason.
	CodeRepeatAt time.Time `json:"code_repeat_at,omitzero"`
}

// Receipt is what ePay says about a paid invoice.
type Receipt struct {
	PaidAmount Amount
	PaidAt     time.Time
	STAN       string
	BCODE      string
	BIN        string
}

// URL is the address of one of the buyer's routes: pay, return or cancel.
func (p *Payment) URL(route string) string {
	if p.Token == "" || p.Erased {
		return ""
	}
	return p.BaseURL + "/" + route + "/" + p.Token
}

// Payable reports whether a buyer should still be asked to pay.
func (p *Payment) Payable(now time.Time) bool {
	return (p.Status == Pending || p.Status == Untracked) && p.stillWanted(now)
}

// stillWanted reports whether the shop still wants this money.
func (p *Payment) stillWanted(now time.Time) bool {
	return p.OrderStatus != Paid && now.Before(p.ExpiresAt) && !p.Erased
}

// Equal reports whether two sets of terms ask for the same payment.
func (t Terms) Equal(other Terms) bool {
	if t.Offer != nil && other.Offer != nil {
		// The method that the buyer chose is no part of the shop's request.
		t.Method, other.Method = "", ""
		t.Offer, other.Offer = slices.Sorted(slices.Values(t.Offer)), slices.Sorted(slices.Values(other.Offer))
	}
	if t.Method != other.Method || t.Amount != other.Amount || t.Currency != other.Currency {
		return false
	}
	a, errA := json.Marshal(t)
	b, errB := json.Marshal(other)
	return errA == nil && errB == nil && bytes.Equal(a, b)
}

// The longest time for which a payment, and a code, can be payable.
const (
	MaxLifetime     = 5 * 365 * 24 * time.Hour
	MaxCodeLifetime = 30 * 24 * time.Hour
)

// Currencies are those that ePay takes.
var Currencies = []string{"EUR", "BGN", "USD"}
