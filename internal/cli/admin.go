package cli

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/request"
	"github.com/caddy-epay/caddy-epay/internal/textutil"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// admin serves the `caddy epay` commands through Caddy's admin API.
type admin struct{ plugin *Plugin }

// CaddyModule returns the Caddy module information.
func (a admin) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "admin.api.epay", New: func() caddy.Module { return a }}
}

// Provision registers the metrics.
func (a admin) Provision(ctx caddy.Context) error { return a.plugin.RegisterMetrics(ctx) }

// adminCall returns what to send as JSON, or nil when it has written the answer itself.
type adminCall func(m *Merchant, w http.ResponseWriter, r *http.Request) (any, error)

// Routes returns the admin routes.
func (a admin) Routes() (routes []caddy.AdminRoute) {
	for route, call := range map[string]adminCall{
		"GET payments":   (*Merchant).adminPayments,
		"GET events":     (*Merchant).adminEvents,
		"GET export":     (*Merchant).adminExport,
		"GET backup":     (*Merchant).adminBackup,
		"POST redeliver": (*Merchant).adminRedeliver,
		"POST doctor":    (*Merchant).adminDoctor,
		"POST verify":    (*Merchant).adminVerify,
		"POST erase":     (*Merchant).adminErase,
		"POST review":    (*Merchant).adminReview,
		"POST seen":      (*Merchant).adminSeen,
		"POST trigger":   (*Merchant).adminTrigger,
	} {
		method, name, _ := strings.Cut(route, " ")
		routes = append(routes, caddy.AdminRoute{Pattern: "/epay/" + name, Handler: a.serve(method, call)})
	}
	return routes
}

func (a admin) serve(method string, call adminCall) caddy.AdminHandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		if r.Method != method {
			return caddy.APIError{HTTPStatus: http.StatusMethodNotAllowed, Err: errors.New("use " + method)}
		}
		m, err := a.runningMerchant(r)
		var answer any
		if err == nil {
			answer, err = call(m, w, r)
		}
		if err != nil {
			// An operator may read what the database said, which is the problem's Error.
			p := api.ProblemOf(api.BadQuery(err))
			return caddy.APIError{HTTPStatus: p.Status, Err: p}
		}
		if answer != nil {
			api.WriteJSON(w, http.StatusOK, answer)
		}
		return nil
	}
}

// runningMerchant looks the app up each time, as admin modules outlive a rejected config.
func (a admin) runningMerchant(r *http.Request) (*Merchant, error) {
	merchants := a.plugin.Merchants()
	if len(merchants) == 0 {
		return nil, api.NewProblem(http.StatusNotFound, "the running config has no epay block")
	}
	wanted := r.URL.Query().Get("merchant")
	var names []string
	var matches []*Merchant
	for _, m := range merchants {
		names = append(names, m.Account.Merchant.String())
		if wanted == "" || strings.EqualFold(wanted, m.Account.Merchant.Name()) ||
			strings.EqualFold(wanted, m.Account.Merchant.String()) {
			matches = append(matches, m)
		}
	}
	// A backup is of a whole file, whoever is in it.
	oneFile := !slices.ContainsFunc(matches, func(m *Merchant) bool { return m.Database != matches[0].Database })
	if len(matches) > 1 && oneFile && r.URL.Path == "/epay/backup" {
		matches = matches[:1]
	}
	if len(matches) != 1 {
		slices.Sort(names)
		return nil, api.NewProblem(http.StatusBadRequest,
			"name one of the running merchants with --merchant: "+strings.Join(names, ", "))
	}
	return matches[0], nil
}

func (m *Merchant) adminPayments(_ http.ResponseWriter, r *http.Request) (any, error) {
	q := r.URL.Query()
	filter, err := request.ParseFilter(q, "merchant", "search")
	if err != nil {
		return nil, err
	}
	if !q.Has("search") {
		payments, next, err := m.Account.Payments(r.Context(), filter)
		return api.PaymentPage(payments, next), err
	}
	if filter != (payment.Filter{After: filter.After, Limit: filter.Limit}) {
		return nil, api.NewProblem(http.StatusBadRequest, "a search takes no filter: give one or the other")
	}
	payments, next, err := m.Account.Search(r.Context(), q.Get("search"), filter.After, filter.Limit)
	return api.PaymentPage(payments, next), err
}

// undelivered is an event that the shop has not acknowledged, and why.
type undelivered struct {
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
	list := api.Page[undelivered]{Data: []undelivered{}}
	if len(events) == filter.Limit {
		list.Next = &next
	}
	for _, e := range events {
		message, errMessage := e.Message()
		attempts, errAttempts := m.Account.Attempts(r.Context(), e)
		if err := errors.Join(errMessage, errAttempts); err != nil {
			return nil, err
		}
		item := undelivered{e.ID, message.Type, message.Timestamp, message.Data.Invoice, e.State, e.Attempts, ""}
		if len(attempts) > 0 {
			item.Problem = attempts[len(attempts)-1].Problem()
		}
		list.Data = append(list.Data, item)
	}
	return list, nil
}

// queued is how many events a redelivery left on their way.
type queued struct {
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
		if since, _, err = request.ParseSpan(q.Get("since")); err != nil {
			return nil, payment.Errors{{Field: "since", Message: err.Error()}}
		}
	}
	n, err := m.Account.RedeliverAll(r.Context(), since)
	return queued{n}, err
}

func (m *Merchant) redeliver(ctx context.Context, id string) (sent queued, _ error) {
	if err := m.Account.Redeliver(ctx, id); !errors.Is(err, ledger.ErrNotFound) {
		return queued{1}, err
	}
	payments, err := m.Account.Resolve(ctx, id)
	for _, p := range payments {
		events, err := m.Account.RedeliverPayment(ctx, p.Invoice)
		if sent.Queued += int64(events); err != nil {
			return sent, err
		}
	}
	return sent, named(err)
}

func (m *Merchant) adminDoctor(_ http.ResponseWriter, r *http.Request) (any, error) {
	return m.Doctor.Examine(r.Context(), r.URL.Query().Get("alert") == "true"), nil
}

func (m *Merchant) adminVerify(w http.ResponseWriter, r *http.Request) (any, error) {
	form, err := api.ReadBody(w, r, maxCaptureSize)
	if err != nil {
		return nil, api.NewProblem(http.StatusBadRequest, err.Error())
	}
	envelope, err := protocol.ReadEnvelope("", form)
	if err != nil {
		return nil, api.NewProblem(http.StatusBadRequest, err.Error())
	}
	return m.Verify(envelope), nil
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
			return nil, named(err)
		}
	}
	if err := m.Sandbox.Trigger(r.Context(), invoice, r.URL.Query().Get("outcome")); err != nil {
		return nil, api.NewProblem(http.StatusConflict, err.Error())
	}
	return m.Account.Payment(r.Context(), invoice)
}

var (
	_ caddy.AdminRouter = admin{}
	_ caddy.Provisioner = admin{}
)
