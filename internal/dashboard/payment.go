package dashboard

import (
	"bytes"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

type paymentPage struct {
	paymentRow
	// Deciding is the invoice from which the order has its status, if that is another invoice.
	Deciding *paymentRow
	// LinkLeadsTo is the invoice that followed this one, unless Deciding already names it.
	LinkLeadsTo string
	// Review is the latest review, if there was one.
	Review *ledger.HistoryEntry
	// Link is the buyer's address while it still leads to paying.
	Link                 string
	Cancelable, Erasable bool
	// The forms for refunding and extending need these.
	Today, LatestDeadline payment.Date
	RefundReference       string
	Metadata              []field
	Events                []eventRow
	Steps                 []step
	Others                []paymentRow
}

func (v *visit) payment() error {
	timeline, err := v.account.Timeline(v.r.Context(), v.id)
	if err != nil {
		return err
	}
	p, now := timeline.Payment, time.Now()
	page := paymentPage{paymentRow: v.paymentRow(p), Metadata: metadataFields(p)}
	// After a refusal the link still works, so the operator can still send it or cancel it here.
	current := p
	if p.Status == payment.Denied || p.Status == payment.Expired {
		current, err = v.account.Latest(v.r.Context(), p)
		if err != nil {
			return err
		}
	}
	page.Cancelable = current.Status == payment.Pending
	if current.Payable(now) {
		page.Link = p.URL("pay")
	}
	page.Today, page.RefundReference = payment.Day(now), request.NewRefundReference()
	page.LatestDeadline = payment.Day(now.Add(payment.MaxLifetime).AddDate(0, 0, -1))
	if p.MayGetCode() {
		page.LatestDeadline = payment.Day(now.Add(payment.MaxCodeLifetime).AddDate(0, 0, -1))
	}
	for _, entry := range timeline.Entries {
		if entry.Kind == payment.HistoryReviewed {
			page.Review = &entry
		}
	}
	if v.NoShop {
		timeline.Events = nil
	}
	for _, e := range timeline.Events {
		row, err := v.eventRow(e, timeline.Attempts[e.ID], p.Invoice)
		if err != nil {
			return err
		}
		page.Events = append(page.Events, row)
	}
	page.Steps = v.steps(timeline, page.Events)
	order, err := v.wholeOrder(p)
	if err != nil {
		return err
	}
	page.LinkLeadsTo = p.RenewedAs
	deciding := decidingInvoice(order)
	if deciding.Invoice != p.Invoice {
		page.Deciding = new(v.paymentRow(deciding))
	}
	if deciding.Invoice == p.RenewedAs {
		page.LinkLeadsTo = ""
	}
	for _, each := range slices.Backward(order) {
		page.Erasable = page.Erasable || !each.Erased
		if each.Invoice != p.Invoice && len(page.Others) < pageSize {
			page.Others = append(page.Others, v.paymentRow(each))
		}
	}
	v.render(http.StatusOK, "payment", page)
	return nil
}

// decidingInvoice returns the invoice that gives an order its status: the one
// that paid it, or else the newest one with that status.
func decidingInvoice(order []*payment.Payment) *payment.Payment {
	status := payment.OrderStatus(order)
	for _, p := range slices.Backward(order) {
		if p.Status == status && !p.Duplicate {
			return p
		}
	}
	return order[len(order)-1]
}

type field struct{ Name, Value string }

// metadataFields gives a string as its text, and any other value as JSON without the escapes
// in which PHP sends Cyrillic.
func metadataFields(p *payment.Payment) (fields []field) {
	var values map[string]any
	decoder := json.NewDecoder(bytes.NewReader(p.Metadata))
	decoder.UseNumber()
	_ = decoder.Decode(&values) // it is absent, or was checked when it was read
	for _, name := range slices.Sorted(maps.Keys(values)) {
		text, isString := values[name].(string)
		if !isString {
			var encoded strings.Builder
			encoder := json.NewEncoder(&encoded)
			encoder.SetEscapeHTML(false)
			_ = encoder.Encode(values[name]) // it came from JSON
			text = strings.TrimSpace(encoded.String())
		}
		fields = append(fields, field{name, maskPersonalNumber(text, p.Debtor)})
	}
	return fields
}

// maskPersonalNumber masks a personal number in text whose fields we do not know.
func maskPersonalNumber(text string, d *payment.Debtor) string {
	if d == nil || d.EGN+d.LNC == "" {
		return text
	}
	return strings.ReplaceAll(text, d.EGN+d.LNC, "**********")
}
