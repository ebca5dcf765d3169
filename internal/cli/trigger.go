package cli

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/sandbox"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

func triggerCommand() *cobra.Command {
	return online(&cobra.Command{
		Use:   "trigger pay|deny|expire <order or invoice>",
		Short: "Has the sandbox report an invoice, for a shop's own tests",
		Long: `Has the sandbox send the notification that ePay would, and returns once it is
recorded. An order means its newest invoice. An invoice may have ended, or be one that was never issued.`,
		Example: "  caddy epay trigger pay A-1001\n  caddy epay trigger expire 179784610500123 --json",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			p, err := ask[payment.View](cmd, http.MethodPost, "trigger", url.Values{"outcome": {strings.ToLower(args[0])}, "invoice": {args[1]}}, nil)
			if err != nil {
				return err
			}
			return show(cmd, p, paymentRows(p)...)
		},
	})
}

func (m *Merchant) adminTrigger(_ http.ResponseWriter, r *http.Request) (any, error) {
	if m.Sandbox == nil {
		return nil, api.NewProblem(http.StatusConflict,
			fmt.Sprintf("trigger works only in the sandbox, and the merchant is %s", m.Account.Merchant))
	}
	m.PrepareSandbox()
	// An invoice goes before an order of the same name, and may be one that was never issued.
	invoice := r.URL.Query().Get("invoice")
	if _, err := m.Account.Payment(r.Context(), invoice); errors.Is(err, ledger.ErrNotFound) {
		order, err := m.Account.Resolve(r.Context(), invoice)
		if err == nil {
			invoice = order[len(order)-1].Invoice
		} else if !textutil.IsDigits(invoice) {
			return nil, explainNotFound(err)
		}
	}
	if err := m.Sandbox.Trigger(r.Context(), invoice, r.URL.Query().Get("outcome"), sandbox.Receipt{}); err != nil {
		return nil, api.NewProblem(http.StatusConflict, err.Error())
	}
	return m.Account.Payment(r.Context(), invoice)
}
