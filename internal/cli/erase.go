package cli

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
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
	// Warning says why old copies of the text may still be in the ledger's file.
	Warning string `json:"warning,omitempty"`
}

func eraseCommand() *cobra.Command {
	return online(&cobra.Command{
		Use:   "erase <order or invoice>",
		Short: "Removes the personal details of a payment, for good",
		Long: `Removes the description, metadata, names, personal numbers, statements, URLs and the
shop's answers. Amounts, times and references stay. A pending payment, or one with an
undelivered event, is left alone, and the command then exits with 1.
It also reaches the payments of a merchant that is no longer in the config.`,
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
			if len(results) > 0 && results[0].Warning != "" {
				rows = append(rows, line("Note: %s.", results[0].Warning))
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
	var warning string
	if errors.Is(err, ledger.ErrNeedsCompaction) {
		warning, err = err.Error(), nil
	}
	results := make([]erasureResult, len(done))
	for i, e := range done {
		results[i] = erasureResult{Invoice: e.Invoice, Erased: e.Refusal == nil, Warning: warning}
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

// formerMerchantToErase finds a payment among the merchants that are in a ledger but no
// longer in the config. It returns nil if one of the named running merchants has it.
func formerMerchantToErase(r *http.Request, running, named []*Merchant) (*Merchant, error) {
	has := func(m *Merchant) bool {
		_, err := m.Account.Resolve(r.Context(), r.URL.Query().Get("id"))
		return !errors.Is(err, ledger.ErrNotFound)
	}
	if slices.ContainsFunc(named, has) {
		return nil, nil
	}
	found, searched := map[string]*Merchant{}, map[string]bool{}
	for _, m := range running {
		if searched[m.Database] {
			continue
		}
		searched[m.Database] = true
		others, err := m.Account.OtherAccounts(r.Context())
		if err != nil {
			return nil, err
		}
		for _, account := range others {
			former := &Merchant{Account: account, Log: m.Log.With(zap.Stringer("former_merchant", account.Merchant))}
			if former.isNamed(r.URL.Query().Get("merchant")) && has(former) {
				found[account.Merchant.String()] = former
			}
		}
	}
	names := slices.Sorted(maps.Keys(found))
	switch len(names) {
	case 0:
		return nil, nil
	case 1:
		return found[names[0]], nil
	}
	return nil, api.NewProblem(http.StatusBadRequest, "several former merchants have it; name one with --merchant: "+strings.Join(names, ", "))
}

func compactCommand() *cobra.Command {
	return online(&cobra.Command{
		Use:   "compact",
		Short: "Rewrites a large SQLite ledger, so that erased text leaves its file",
		Long: `Only needed when 'caddy epay erase' says so. Payments wait while it runs, so choose a
quiet hour. It needs free disk space of twice the ledger's size.`,
		Example: "  caddy epay compact",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			answer, err := ask[map[string]bool](cmd, http.MethodPost, "compact", url.Values{}, nil)
			if err != nil {
				return err
			}
			return show(cmd, answer, line("The ledger is compacted."))
		},
	})
}

func (m *Merchant) adminCompact(_ http.ResponseWriter, r *http.Request) (any, error) {
	if ledger.IsPostgres(m.Database) {
		return nil, api.NewProblem(http.StatusConflict, "the ledger is in PostgreSQL: use its own VACUUM FULL")
	}
	return map[string]bool{"compacted": true}, m.Account.Compact(r.Context())
}
