package export

import (
	"strconv"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// columns are named as the API names the same fields. A new one goes at the end.
var columns = []struct {
	name string
	cell func(*payment.Payment, Options) string
}{
	{"invoice", func(p *payment.Payment, o Options) string { return o.Identifier(p.Invoice) }},
	{"order", func(p *payment.Payment, o Options) string { return o.Identifier(p.Order) }},
	{"status", func(p *payment.Payment, _ Options) string { return string(p.Status) }},
	{"method", func(p *payment.Payment, _ Options) string { return string(p.Method) }},
	{"created_at", func(p *payment.Payment, o Options) string { return o.Time(p.CreatedAt) }},
	{"paid_at", func(p *payment.Payment, o Options) string { return o.Time(p.PaidAt) }},
	{"currency", func(p *payment.Payment, _ Options) string { return p.Currency }},
	{"amount", func(p *payment.Payment, o Options) string { return o.Amount(p.Amount) }},
	{"paid_amount", func(p *payment.Payment, o Options) string { return o.Amount(p.PaidAmount) }},
	{"paid_cents", func(p *payment.Payment, _ Options) string { return cents(p.PaidAmount) }},
	{"description", func(p *payment.Payment, o Options) string { return o.Text(p.Description) }},
	{"stan", func(p *payment.Payment, o Options) string { return o.Identifier(p.STAN) }},
	{"bcode", func(p *payment.Payment, o Options) string { return o.Identifier(p.BCODE) }},
	{"bin", func(p *payment.Payment, o Options) string { return o.Identifier(p.BIN) }},
	{"code", func(p *payment.Payment, o Options) string { return o.Identifier(p.Code) }},
	{"known", func(p *payment.Payment, _ Options) string { return strconv.FormatBool(p.Known) }},
	{"late", func(p *payment.Payment, _ Options) string { return strconv.FormatBool(p.Late) }},
	{"duplicate", func(p *payment.Payment, _ Options) string { return strconv.FormatBool(p.Duplicate) }},
	{"environment", func(p *payment.Payment, _ Options) string { return p.Merchant.Environment }},
	{"merchant", func(p *payment.Payment, o Options) string { return o.Identifier(p.Merchant.Name()) }},
	{"order_status", func(p *payment.Payment, _ Options) string { return string(p.OrderStatus) }},
	{"refunded_amount", func(p *payment.Payment, o Options) string { return o.Amount(p.RefundedAmount()) }},
	{"refunded_cents", func(p *payment.Payment, _ Options) string { return cents(p.RefundedAmount()) }},
	{"other_stans", func(p *payment.Payment, o Options) string { return o.Identifier(strings.Join(p.OtherSTANs, " ")) }},
}
