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

// ConflictError refuses a request that contradicts a stored payment.
type ConflictError struct{ Reason string }

func (e *ConflictError) Error() string { return e.Reason }

// Conflictf makes a ConflictError.
func Conflictf(format string, args ...any) error {
	return &ConflictError{fmt.Sprintf(format, args...)}
}

// ErrOverdue refuses an expiry that is in the past.
var ErrOverdue = Errors{{"expires_at", "must be in the future"}}
