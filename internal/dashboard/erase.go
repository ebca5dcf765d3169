package dashboard

import (
	"errors"
	"net/http"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

type erasurePage struct {
	Href     string
	Outcomes []erasureOutcome
	// LogInUse says that everything was erased except a copy in SQLite's write-ahead log.
	LogInUse bool
	// NeedsCompaction says that the ledger is too large to be compacted without a command.
	NeedsCompaction bool
}

// erasureOutcome's Result is "done", or the reason why the invoice was not erased.
type erasureOutcome struct{ Invoice, Result string }

// wholeOrder lists the invoices of p's order, oldest first, or p alone if it has none.
func (v *visit) wholeOrder(p *payment.Payment) ([]*payment.Payment, error) {
	if p.Order == "" {
		return []*payment.Payment{p}, nil
	}
	return v.account.Order(v.r.Context(), p.Order)
}

// erase covers the whole order, since each of a buyer's attempts holds the same details.
// It answers with a page, not a redirect: sending the form again does no harm.
func (v *visit) erase() error {
	p, err := v.account.Payment(v.r.Context(), v.id)
	if err != nil {
		return err
	}
	order, err := v.wholeOrder(p)
	if err != nil {
		return err
	}
	invoices := make([]string, len(order))
	for i, each := range order {
		invoices[i] = each.Invoice
	}
	erasures, err := v.account.Erase(v.r.Context(), invoices, v.user)
	page := erasurePage{Href: v.paymentRow(p).Href, LogInUse: errors.Is(err, ledger.ErrLogInUse)}
	page.NeedsCompaction = errors.Is(err, ledger.ErrNeedsCompaction)
	if err != nil && !page.LogInUse && !page.NeedsCompaction {
		return err
	}
	for i, erasure := range erasures {
		result := "undelivered"
		if erasure.Refusal == nil {
			result = "done"
		} else if order[i].Status == payment.Pending {
			result = "pending"
		}
		page.Outcomes = append(page.Outcomes, erasureOutcome{erasure.Invoice, result})
		v.Log.Info("dashboard action", zap.String("action", "erase"), zap.String("id", erasure.Invoice),
			zap.String("user", v.user), zap.String("result", result))
	}
	v.render(http.StatusOK, "erasure", page)
	return nil
}
