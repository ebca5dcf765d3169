package cli

import (
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/sandbox/trigger"
)

func triggerCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:   "trigger pay|deny|expire <order or invoice>",
		Short: "Has the sandbox report an invoice, for a shop's own tests",
		Long: `Has the sandbox send the notification that ePay would, and returns once it is
recorded. An order means its newest invoice. An invoice may have ended. A number that
is neither an order nor an invoice is reported as an unknown invoice, with a warning.`,
		Example: `  caddy epay trigger pay A-1001
  caddy epay trigger pay A-1002 --method card --bin 456789 --paid-at 2026-11-30
  caddy epay trigger expire 179784610500123 --json`,
		Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			q := url.Values{
				"outcome": {args[0]}, "invoice": {args[1]},
				"method": {flag(cmd, "method")}, "bin": {flag(cmd, "bin")}, "paid_at": {flag(cmd, "paid-at")},
			}
			result, err := ask[trigger.Result](cmd, http.MethodPost, "trigger", q, nil)
			if err != nil {
				return err
			}
			if result.Warning != "" {
				tell(cmd, "Warning: %s", result.Warning)
			}
			return show(cmd, result, paymentRows(result.View)...)
		},
	})
	cmd.Flags().String("method", "", "What the buyer chooses from an offer: card (the default), epay or easypay")
	cmd.Flags().String("bin", "", "The first 6 to 8 digits of the card, to get its discount")
	cmd.Flags().String("paid-at", "", "The day or time of the payment, if it is not now")
	return cmd
}

func (m *Merchant) adminTrigger(_ http.ResponseWriter, r *http.Request) (any, error) {
	if m.Sandbox == nil {
		return nil, api.NewProblem(http.StatusConflict,
			fmt.Sprintf("trigger works only in the sandbox, and the merchant is %s", m.Account.Merchant))
	}
	fields := r.URL.Query()
	fields.Del("merchant")
	wanted, err := trigger.ParseRequest(fields, time.Now())
	if err != nil {
		return nil, err
	}
	m.PrepareSandbox()
	return trigger.Trigger{Service: m.Service, Sandbox: m.Sandbox}.Run(r.Context(), wanted)
}
