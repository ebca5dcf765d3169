package sheet

import "github.com/caddy-epay/caddy-epay/internal/i18n"

// Cause is why a file was refused. It is a key of i18n.Billing.
type Cause string

// The causes.
const (
	FileTooLarge        Cause = "file_too_large"
	UnpackedTooLarge    Cause = "unpacked_too_large"
	TooManyRows         Cause = "too_many_rows"
	TooManyColumns      Cause = "too_many_columns"
	NotATable           Cause = "not_a_table"
	OldOrLockedWorkbook Cause = "old_or_locked_workbook"
	DamagedWorkbook     Cause = "damaged_workbook"
	UnknownEncoding     Cause = "unknown_encoding"
	UnclosedQuote       Cause = "unclosed_quote"
	NoHeader            Cause = "no_header"
	SeveralSheets       Cause = "several_sheets"
)

// Error refuses a whole file.
type Error struct {
	Cause Cause
	// Args fill in the message.
	Args []any
}

func newError(cause Cause, args ...any) error { return &Error{cause, args} }

func (e *Error) Error() string { return i18n.Billing.Text(i18n.English, string(e.Cause), e.Args...) }
