package payment

import (
	"fmt"
	"strings"
)

// FieldError is one fault in a request. Field is a path such as
// "lines[0].amount", or "" for the request as a whole.
type FieldError struct {
	Field   string `json:"field"`
	Message string `json:"message"`
}

// Errors are all the faults in a request.
type Errors []FieldError

func (e Errors) Error() string {
	parts := make([]string, len(e))
	for i, f := range e {
		if f.Field == "" {
			f.Field = "the request"
		}
		parts[i] = f.Field + " " + f.Message
	}
	return strings.Join(parts, "; ")
}

// ErrOverdue refuses an expiry that is in the past.
var ErrOverdue = Errors{{"expires_at", "must be in the future"}}

// ConflictKind names why a request was refused, so that a page can say it in another language.
type ConflictKind string

// The kinds of conflict.
const (
	InvoiceTaken        ConflictKind = "invoice_taken"
	OrderIsPaid         ConflictKind = "order_paid"
	OrderLooksReused    ConflictKind = "order_reused"
	TooManyInvoices     ConflictKind = "too_many_invoices"
	NotPending          ConflictKind = "not_pending"
	NotExtendable       ConflictKind = "not_extendable"
	StillPending        ConflictKind = "still_pending"
	HasUndeliveredEvent ConflictKind = "undelivered_event"
	AlreadyDelivered    ConflictKind = "already_delivered"
	AmbiguousName       ConflictKind = "ambiguous"
	RelayOnly           ConflictKind = "relay_only"
	NotPaid             ConflictKind = "not_paid"
	AmountUnknown       ConflictKind = "amount_unknown"
	RefundTooLarge      ConflictKind = "refund_too_large"
	RefundDiffers       ConflictKind = "refund_differs"
	RefundTooEarly      ConflictKind = "refund_too_early"
	TooManyRefunds      ConflictKind = "too_many_refunds"
)

// ConflictKinds lists every kind.
var ConflictKinds = []ConflictKind{
	InvoiceTaken, OrderIsPaid, OrderLooksReused, TooManyInvoices, NotPending, NotExtendable, StillPending,
	HasUndeliveredEvent, AlreadyDelivered, AmbiguousName, RelayOnly, NotPaid, AmountUnknown,
	RefundTooLarge, RefundDiffers, RefundTooEarly, TooManyRefunds,
}

// ConflictError refuses a request that contradicts a stored payment.
type ConflictError struct {
	// Kind is empty for a refusal that no translated page shows.
	Kind   ConflictKind
	Reason string
}

func (e *ConflictError) Error() string { return e.Reason }

// Errorf makes a ConflictError of this kind.
func (k ConflictKind) Errorf(format string, args ...any) error {
	return &ConflictError{Kind: k, Reason: fmt.Sprintf(format, args...)}
}

// Conflictf makes a ConflictError with no kind.
func Conflictf(format string, args ...any) error { return ConflictKind("").Errorf(format, args...) }
