package cli

import (
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/billing"
	"github.com/caddy-epay/caddy-epay/internal/i18n"
)

type unpaidList struct {
	Table     *billing.Table  `json:"table"`
	Totals    []billing.Total `json:"totals"`
	DeadLinks int             `json:"dead_links"`
}

func unpaidCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:   "unpaid",
		Short: "Lists the orders that are not paid in full",
		Long: `Writes a table of the orders that still owe money, whatever became of their invoices:
pending, refused, expired, canceled, or paid for too little. It has the amount owed,
the link and the metadata. Without --output it is CSV on standard output.`,
		Example: "  caddy epay unpaid --prefix 2027-01-\n  caddy epay unpaid --prefix 2027-01- --output reminders.xlsx",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			list, err := ask[unpaidList](cmd, http.MethodGet, "unpaid", flagQuery(cmd, "prefix"), nil)
			if err != nil {
				return err
			}
			if len(list.Totals) == 0 {
				tell(cmd, "No unpaid order was found.")
			}
			for _, total := range list.Totals {
				tell(cmd, "Unpaid orders: %d, for %s.", total.Count, i18n.English.Money(total.Owed, total.Currency))
			}
			if list.DeadLinks > 0 {
				tell(cmd, "Links that no longer work: %d. Import this table, without a prefix, to give those orders new links.", list.DeadLinks)
			}
			return writeTable(cmd, list.Table, flag(cmd, "output"))
		},
	})
	cmd.Flags().String("prefix", "", "Only the orders that start with this text")
	addTableFlags(cmd)
	return cmd
}

func (m *Merchant) adminUnpaid(_ http.ResponseWriter, r *http.Request) (any, error) {
	debts, err := billing.Unpaid(r.Context(), m.Account, r.URL.Query().Get("prefix"), m.BaseURL, time.Now())
	if err != nil {
		return nil, err
	}
	return unpaidList{debts.Table(), debts.Totals(), debts.DeadLinks()}, nil
}
