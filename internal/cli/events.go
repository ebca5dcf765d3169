package cli

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

func eventsCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:     "events",
		Short:   "Lists the events that the shop has not acknowledged, and why",
		Example: "  caddy epay events\n  caddy epay events --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			found, err := ask[api.Page[undeliveredEvent]](cmd, http.MethodGet, "events", flagQuery(cmd, "limit", "after"),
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
			many := flag(cmd, "all") == "true" || q.Has("since")
			if many == (len(args) == 1) {
				return errors.New("give an event's id, an order or an invoice, or --all, or --since; " +
					"'caddy epay events' lists the undelivered ones")
			}
			if len(args) == 1 {
				q.Set("id", args[0])
			}
			answer, err := ask[redeliveryResult](cmd, http.MethodPost, "redeliver", q, nil)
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

// undeliveredEvent is an event that the shop has not acknowledged, and why.
type undeliveredEvent struct {
	ID        string       `json:"id"`
	Type      string       `json:"type"`
	Timestamp string       `json:"timestamp"`
	Invoice   string       `json:"invoice"`
	State     outbox.State `json:"state"`
	Attempts  int          `json:"attempts"`
	Problem   string       `json:"problem"`
}

func (m *Merchant) adminEvents(_ http.ResponseWriter, r *http.Request) (any, error) {
	q := r.URL.Query()
	q.Del("merchant")
	q.Set("delivered", "false")
	filter, err := request.ParseEventFilter(q)
	if err != nil {
		return nil, err
	}
	events, next, err := m.Account.Events(r.Context(), filter)
	if err != nil {
		return nil, err
	}
	list := api.Page[undeliveredEvent]{Data: []undeliveredEvent{}}
	if len(events) == filter.Limit {
		list.Next = &next
	}
	for _, e := range events {
		message, errMessage := e.Message()
		attempts, errAttempts := m.Account.Attempts(r.Context(), e)
		if err := errors.Join(errMessage, errAttempts); err != nil {
			return nil, err
		}
		item := undeliveredEvent{e.ID, message.Type, message.Timestamp, message.Data.Invoice, e.State, e.Attempts, ""}
		if len(attempts) > 0 {
			item.Problem = attempts[len(attempts)-1].Problem()
		}
		list.Data = append(list.Data, item)
	}
	return list, nil
}

// redeliveryResult says how many events are now queued for delivery.
type redeliveryResult struct {
	Queued int64 `json:"queued"`
}

func (m *Merchant) adminRedeliver(_ http.ResponseWriter, r *http.Request) (any, error) {
	q := r.URL.Query()
	if q.Has("id") {
		return m.redeliver(r.Context(), q.Get("id"))
	}
	var since time.Time
	if q.Has("since") {
		var err error
		since, _, err = request.ParseSpan(q.Get("since"))
		if err != nil {
			return nil, payment.Errors{{Field: "since", Message: err.Error()}}
		}
	}
	n, err := m.Account.RedeliverAll(r.Context(), since)
	return redeliveryResult{n}, err
}

func (m *Merchant) redeliver(ctx context.Context, id string) (sent redeliveryResult, _ error) {
	err := m.Account.Redeliver(ctx, id)
	if !errors.Is(err, ledger.ErrNotFound) {
		return redeliveryResult{1}, err
	}
	payments, err := m.Account.Resolve(ctx, id)
	for _, p := range payments {
		events, err := m.Account.RedeliverPayment(ctx, p.Invoice)
		sent.Queued += int64(events)
		if err != nil {
			return sent, err
		}
	}
	return sent, explainNotFound(err)
}

// dismissal lists the events that were dismissed.
type dismissal struct {
	Dismissed []string `json:"dismissed"`
}

func dismissCommand() *cobra.Command {
	return online(&cobra.Command{
		Use:   "dismiss <event id, order or invoice>",
		Short: "Stops trying to deliver events",
		Long: `Gives up on an event that the shop has not acknowledged, or on all such events of an
order or an invoice. The shop then never hears of them, so update the order there yourself.
The events stay in the feed, and 'caddy epay redeliver' can still send them.`,
		Example: "  caddy epay dismiss evt_k3b7xq2mzt5aw6ry4hnc1f\n  caddy epay dismiss A-1001",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			answer, err := ask[dismissal](cmd, http.MethodPost, "dismiss", url.Values{"id": args}, nil)
			if err != nil {
				return err
			}
			if len(answer.Dismissed) == 0 {
				return show(cmd, answer, line("No event of %s is waiting to be delivered.", args[0]))
			}
			return show(cmd, answer, line("Dismissed %s.", strings.Join(answer.Dismissed, ", ")))
		},
	})
}

func (m *Merchant) adminDismiss(_ http.ResponseWriter, r *http.Request) (any, error) {
	id := strings.TrimSpace(r.URL.Query().Get("id"))
	err := m.Account.Dismiss(r.Context(), id)
	if !errors.Is(err, ledger.ErrNotFound) {
		return dismissal{[]string{id}}, err
	}
	invoices, err := m.invoicesOf(r)
	if err != nil {
		return nil, err
	}
	var waiting []ledger.Event
	for _, invoice := range invoices {
		timeline, err := m.Account.Timeline(r.Context(), invoice)
		if err != nil {
			return nil, err
		}
		waiting = append(waiting, slices.DeleteFunc(timeline.Events, func(e ledger.Event) bool {
			return e.State == outbox.Delivered || e.State == outbox.Dismissed
		})...)
	}
	result := dismissal{[]string{}}
	// Dismissing an event releases the one behind it, which could then be sent. So the newest goes first.
	for _, e := range slices.Backward(waiting) {
		if err := m.Account.Dismiss(r.Context(), e.ID); err != nil {
			return nil, err
		}
		result.Dismissed = append(result.Dismissed, e.ID)
	}
	slices.Reverse(result.Dismissed)
	return result, nil
}
