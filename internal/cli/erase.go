package cli

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
)

// operator is the name under which a payment's history records a command's change.
const operator = "command line"

// erasureResult is what became of one payment.
type erasureResult struct {
	Invoice string `json:"invoice"`
	Erased  bool   `json:"erased"`
	// Reason is why it was left alone.
	Reason string `json:"reason,omitempty"`
	// Others counts the invoices of its order that were not asked for, and still have their details.
	Others int `json:"others,omitempty"`
}

func eraseCommand() *cobra.Command {
	return online(&cobra.Command{
		Use:   "erase <order or invoice>",
		Short: "Removes the personal details of a payment, for good",
		Long: `Removes the description, metadata, names, personal numbers, statements, URLs and the
shop's answers. Amounts, times and references stay. A pending payment, or one with an
undelivered event, is left alone, and the command then exits with 1.`,
		Example: "  caddy epay erase A-1001\n  caddy epay erase invoice:1001   # when 1001 is an order too",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			results, err := ask[[]erasureResult](cmd, http.MethodPost, "erase", url.Values{"id": args}, nil)
			if err != nil {
				return err
			}
			var rows [][]string
			for _, r := range results {
				if r.Erased {
					rows = append(rows, line("Erased invoice %s.", r.Invoice))
				} else {
					rows = append(rows, line("Left alone: %s.", r.Reason))
					err = errors.New("not everything was erased")
				}
				if r.Others > 0 {
					rows = append(rows, line("Other invoices of its order keep their details (%d): "+
						"give the order to erase them too.", r.Others))
				}
			}
			return errors.Join(show(cmd, results, rows...), err)
		},
	})
}

func (m *Merchant) adminErase(_ http.ResponseWriter, r *http.Request) (any, error) {
	invoices, err := m.invoicesOf(r)
	if err != nil {
		return nil, err
	}
	done, err := m.Account.Erase(r.Context(), invoices, operator)
	results := make([]erasureResult, len(done))
	for i, e := range done {
		results[i] = erasureResult{Invoice: e.Invoice, Erased: e.Refusal == nil}
		if e.Refusal != nil {
			results[i].Reason = e.Refusal.Error()
		} else {
			m.Log.Info("a payment's personal details were erased", zap.String("invoice", e.Invoice))
		}
	}
	if err == nil && len(results) == 1 {
		results[0].Others, err = m.countOthersNotErased(r.Context(), results[0].Invoice)
	}
	return results, err
}

func (m *Merchant) countOthersNotErased(ctx context.Context, invoice string) (count int, _ error) {
	p, err := m.Account.Payment(ctx, invoice)
	if err != nil {
		return 0, err
	}
	order, err := m.Account.Order(ctx, p.Order)
	for _, other := range order {
		if !other.Erased && other.Invoice != p.Invoice {
			count++
		}
	}
	return count, err
}
