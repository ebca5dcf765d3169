package payment

import (
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// MaxInvoiceDigits bounds an invoice number. ePay documents no limit.
const MaxInvoiceDigits = 40

// IsInvoice reports whether s can be an invoice number.
func IsInvoice(s string) bool { return textutil.IsDigits(s) && len(s) <= MaxInvoiceDigits }

// Number is the spelling by which invoices match: without leading zeros.
func Number(invoice string) string {
	if n := strings.TrimLeft(invoice, "0"); n != "" {
		return n
	}
	return "0"
}

// InvoiceAt is the invoice number for a moment: the time in steps of ten microseconds, which has
// 15 digits until the year 2286. ePay accepts a number only once, and a counter would repeat
// numbers after a ledger is lost or restored.
func InvoiceAt(t time.Time) int64 { return t.UnixMicro() / 10 }

// firstRelease is before any invoice was made by InvoiceAt.
var firstRelease = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func looksLikeOurs(invoice string, now time.Time) bool {
	n, err := strconv.ParseInt(invoice, 10, 64)
	return err == nil && InvoiceAt(firstRelease) <= n && n <= InvoiceAt(now.Add(24*time.Hour))
}
