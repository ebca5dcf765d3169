package cli

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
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
		"GET unpaid":     (*Merchant).adminUnpaid,
		"GET report":     (*Merchant).adminReport,
		"POST refund":    (*Merchant).adminRefund,
		"POST void":      (*Merchant).adminVoid,
		"POST compact":   (*Merchant).adminCompact,
		"POST import":    (*Merchant).adminImport,
		"POST dismiss":   (*Merchant).adminDismiss,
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
			// Unlike an API client, an operator may see the database's own error.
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
		if m.isNamed(wanted) {
			matches = append(matches, m)
		}
	}
	if r.URL.Path == "/epay/erase" {
		former, err := formerMerchantToErase(r, merchants, matches)
		if former != nil || err != nil {
			return former, err
		}
	}
	// Some commands are about the whole ledger, so they need not name one of the merchants that share it.
	shareLedger := !slices.ContainsFunc(matches, func(m *Merchant) bool { return m.Database != matches[0].Database })
	if len(matches) > 1 && shareLedger && (r.URL.Path == "/epay/backup" || r.URL.Path == "/epay/compact") {
		matches = matches[:1]
	}
	if len(matches) != 1 {
		slices.Sort(names)
		return nil, api.NewProblem(http.StatusBadRequest,
			"name one of the running merchants with --merchant: "+strings.Join(names, ", "))
	}
	return matches[0], nil
}

// isNamed reports whether a value of --merchant fits m. An empty one fits all.
func (m *Merchant) isNamed(name string) bool {
	return name == "" || strings.EqualFold(name, m.Account.Merchant.Name()) || strings.EqualFold(name, m.Account.Merchant.String())
}

func (m *Merchant) adminDoctor(_ http.ResponseWriter, r *http.Request) (any, error) {
	return m.Doctor.Examine(r.Context(), r.URL.Query().Get("alert") == "true"), nil
}

var (
	_ caddy.AdminRouter = admin{}
	_ caddy.Provisioner = admin{}
)

// invoicesOf finds the invoices that the request's id stands for. The id is an order or an invoice.
func (m *Merchant) invoicesOf(r *http.Request) (invoices []string, _ error) {
	payments, err := m.Account.Resolve(r.Context(), r.URL.Query().Get("id"))
	for _, p := range payments {
		invoices = append(invoices, p.Invoice)
	}
	return invoices, explainNotFound(err)
}

// explainNotFound replaces ledger.ErrNotFound with a message that tells the operator what to try.
func explainNotFound(err error) error {
	if errors.Is(err, ledger.ErrNotFound) {
		return api.NewProblem(http.StatusNotFound,
			"this merchant has no such order or invoice: 'caddy epay payments <text>' searches")
	}
	return err
}
