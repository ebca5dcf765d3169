package cli

import (
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/health"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// cleared is the admin API's answer to review and to seen.
type cleared struct {
	Cleared string `json:"cleared"`
}

func reviewCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:     "review <order or invoice> | --all",
		Short:   "Marks flagged payments as reviewed",
		Example: "  caddy epay review 179784610500123\n  caddy epay review --all",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			all := flag(cmd, "all") == "true"
			if all == (len(args) == 1) {
				return errors.New("give an order or an invoice, or --all; 'caddy epay doctor' names what is flagged")
			}
			answer, err := ask[cleared](cmd, http.MethodPost, "review", url.Values{"id": args}, nil)
			if err != nil {
				return err
			}
			return show(cmd, answer, line("Marked as reviewed: %s.", answer.Cleared))
		},
	})
	cmd.Flags().Bool("all", false, "Every payment that is flagged")
	return cmd
}

func (m *Merchant) adminReview(_ http.ResponseWriter, r *http.Request) (any, error) {
	if !r.URL.Query().Has("id") {
		return cleared{"all"}, m.Account.ReviewEach(r.Context(), operator, func(*payment.Payment) bool { return true })
	}
	invoices, err := m.invoicesOf(r)
	for _, invoice := range invoices {
		if err == nil {
			err = m.Account.Review(r.Context(), invoice, operator)
		}
	}
	return cleared{strings.Join(invoices, ", ")}, err
}

func seenCommand() *cobra.Command {
	return online(&cobra.Command{
		Use:     "seen <check>",
		Short:   "Clears a finding that only waits to be seen",
		Example: "  caddy epay seen ledger_new\n  caddy epay seen former_merchant",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			answer, err := ask[cleared](cmd, http.MethodPost, "seen", url.Values{"check": args}, nil)
			if err != nil {
				return err
			}
			return show(cmd, answer, line("Cleared %s.", answer.Cleared))
		},
	})
}

func (m *Merchant) adminSeen(_ http.ResponseWriter, r *http.Request) (any, error) {
	check := strings.ToLower(strings.TrimSpace(r.URL.Query().Get("check")))
	return cleared{check}, m.Doctor.Seen(r.Context(), check, operator)
}

func doctorCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:   "doctor",
		Short: "Checks the running setup and says what to fix",
		Long: `Checks the ledger and the secret's shape, and posts an empty notification to the site's
own address, as ePay would. It sends the shop two ping events: one that it must
acknowledge, and one wrongly signed that it must refuse. Then it lists the findings.
Exits with 1 if a check fails.`,
		Example: "  caddy epay doctor\n  caddy epay doctor --merchant 1000000000 --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			findings, err := ask[[]health.Finding](cmd, http.MethodPost, "doctor", flagQuery(cmd, "alert"), nil)
			if err != nil {
				return err
			}
			var rows [][]string
			for _, f := range findings {
				rows = append(rows, []string{f.Result, f.Check, f.Detail})
				if f.Result == health.Fail {
					err = errors.New("a check failed")
				}
			}
			return errors.Join(show(cmd, findings, rows...), err)
		},
	})
	cmd.Flags().Bool("alert", false, "also send a test message to each URL of alert_url")
	return cmd
}
