package cli

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func addDateFlags(cmd *cobra.Command) {
	cmd.Flags().String("status", "", "Only pending, paid, denied, expired, canceled or untracked")
	cmd.Flags().String("from", "", "The first day, or a time; Sofia time unless a zone is given")
	cmd.Flags().String("to", "", "The last day, or the time before which to stop")
}

func addPageFlags(cmd *cobra.Command) {
	cmd.Flags().Int("limit", 100, "The most rows to show, up to 1000")
	cmd.Flags().String("after", "", "The cursor that the previous page printed")
}

func orDash(s *string) string {
	if s == nil {
		return "-"
	}
	return *s
}

func paymentRows(payments ...payment.View) [][]string {
	rows := [][]string{{"INVOICE", "ORDER", "METHOD", "STATUS", "AMOUNT", "CREATED", "PAID"}}
	for _, p := range payments {
		status := string(p.Status)
		for _, mark := range []struct {
			word string
			set  bool
		}{{"late", p.Late}, {"duplicate", p.Duplicate}, {"unknown", !p.Known}} {
			if mark.set {
				status += ", " + mark.word
			}
		}
		amount := strings.TrimSuffix(orDash(p.Amount)+" "+orDash(p.Currency), " -")
		rows = append(rows, []string{p.Invoice, orDash(p.Order), orDash(p.Method), status, amount, orDash(p.CreatedAt), orDash(p.PaidAt)})
	}
	return rows
}

func showPage[T any](cmd *cobra.Command, p api.Page[T], rows [][]string, none string) error {
	if len(p.Data) == 0 {
		rows = [][]string{{none}}
	}
	if p.Next != nil {
		rows = append(rows, line("More with --after %s", *p.Next))
	}
	return show(cmd, p, rows...)
}

func paymentsCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:   "payments [invoice, order, code, STAN, amount or words]",
		Short: "Lists or finds payments, newest first",
		Long: fmt.Sprintf(`Finds any payment by its invoice, order, code or STAN. Among the newest %d it also
finds an amount, and words of an order or a description in any letter case.`, ledger.RecentPayments),
		Example: "  caddy epay payments A-1001\n  caddy epay payments 22,80\n" +
			"  caddy epay payments --status paid --from 2027-01-01 --to 2027-01-31 --json",
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			q := flagQuery(cmd, "order", "status", "from", "to", "limit", "after")
			if len(args) > 0 {
				q.Set("search", args[0])
			}
			found, err := ask[api.Page[payment.View]](cmd, http.MethodGet, "payments", q, nil)
			if err != nil {
				return err
			}
			return showPage(cmd, found, paymentRows(found.Data...), "No payments match.")
		},
	})
	cmd.Flags().String("order", "", "Only this order's invoices")
	addDateFlags(cmd)
	addPageFlags(cmd)
	return cmd
}

func eventsCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:     "events",
		Short:   "Lists the events that the shop has not acknowledged, and why",
		Example: "  caddy epay events\n  caddy epay events --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			found, err := ask[api.Page[undelivered]](cmd, http.MethodGet, "events", flagQuery(cmd, "limit", "after"),
				nil)
			if err != nil {
				return err
			}
			rows := [][]string{{"EVENT", "TYPE", "INVOICE", "STATE", "ATTEMPTS", "PROBLEM"}}
			for _, e := range found.Data {
				rows = append(rows, []string{e.ID, e.Type, e.Invoice, string(e.State), strconv.Itoa(e.Attempts), e.Problem})
			}
			return showPage(cmd, found, rows, "The shop has acknowledged every event.")
		},
	})
	addPageFlags(cmd)
	return cmd
}

func redeliverCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:   "redeliver <event id, order or invoice> | --all | --since <date>",
		Short: "Sends events to the shop again, now",
		Example: `  caddy epay redeliver evt_k3b7xq2mzt5aw6ry4hnc1f
  caddy epay redeliver A-1001              # every event of an order
  caddy epay redeliver --all               # all that are still undelivered
  caddy epay redeliver --since 2027-01-15  # and all raised since, even if delivered`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			q := flagQuery(cmd, "since")
			if many := flag(cmd, "all") == "true" || q.Has("since"); many == (len(args) == 1) {
				return errors.New("give an event's id, an order or an invoice, or --all, or --since; " +
					"'caddy epay events' lists the undelivered ones")
			}
			if len(args) == 1 {
				q.Set("id", args[0])
			}
			answer, err := ask[queued](cmd, http.MethodPost, "redeliver", q, nil)
			if err != nil {
				return err
			}
			return show(cmd, answer, line("Events on their way: %d", answer.Queued))
		},
	})
	cmd.Flags().Bool("all", false, "Every event that is neither delivered nor dismissed")
	cmd.Flags().String("since", "", "As --all, and also every event raised from this day or time on")
	return cmd
}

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
