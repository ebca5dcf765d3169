package epay

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddy-epay/caddy-epay/internal/export"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

func init() { caddy.RegisterModule(admin{}) }

// admin serves the `caddy epay` commands through Caddy's admin API.
type admin struct{}

// CaddyModule returns the Caddy module information.
func (admin) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "admin.api.epay", New: func() caddy.Module { return admin{} }}
}

// Provision registers the metrics.
func (admin) Provision(ctx caddy.Context) error { return registerMetrics(ctx) }

// adminCall returns what to send as JSON, or nil when it has written the answer itself.
type adminCall func(m *merchant, w http.ResponseWriter, r *http.Request) (any, error)

// Routes returns the admin routes.
func (admin) Routes() (routes []caddy.AdminRoute) {
	for route, call := range map[string]adminCall{
		"GET payments":   (*merchant).adminPayments,
		"GET events":     (*merchant).adminEvents,
		"GET export":     (*merchant).adminExport,
		"GET backup":     (*merchant).adminBackup,
		"POST redeliver": (*merchant).adminRedeliver,
		"POST doctor":    (*merchant).adminDoctor,
		"POST verify":    (*merchant).adminVerify,
		"POST trigger":   (*merchant).adminTrigger,
	} {
		method, name, _ := strings.Cut(route, " ")
		routes = append(routes, caddy.AdminRoute{Pattern: "/epay/" + name, Handler: serveAdmin(method, call)})
	}
	return routes
}

func serveAdmin(method string, call adminCall) caddy.AdminHandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		if r.Method != method {
			return caddy.APIError{HTTPStatus: http.StatusMethodNotAllowed, Err: errors.New("use " + method)}
		}
		m, err := runningMerchant(r)
		var answer any
		if err == nil {
			answer, err = call(m, w, r)
		}
		if err != nil {
			// An operator may read what the database said, which is the problem's Error.
			p := problemOf(badQuery(err))
			return caddy.APIError{HTTPStatus: p.Status, Err: p}
		}
		if answer != nil {
			writeJSON(w, http.StatusOK, answer)
		}
		return nil
	}
}

// runningMerchant looks the app up each time, as admin modules outlive a rejected config.
func runningMerchant(r *http.Request) (*merchant, error) {
	merchants := runningMerchants()
	if len(merchants) == 0 {
		return nil, newProblem(http.StatusNotFound, "the running config has no epay block")
	}
	wanted := r.URL.Query().Get("merchant")
	var names []string
	var matches []*merchant
	for _, m := range merchants {
		names = append(names, m.id.String())
		if wanted == "" || strings.EqualFold(wanted, m.id.Name()) || strings.EqualFold(wanted, m.id.String()) {
			matches = append(matches, m)
		}
	}
	if len(matches) != 1 {
		slices.Sort(names)
		return nil, newProblem(http.StatusBadRequest, "name one of the running merchants with --merchant: "+strings.Join(names, ", "))
	}
	return matches[0], nil
}

func (m *merchant) adminPayments(_ http.ResponseWriter, r *http.Request) (any, error) {
	q := r.URL.Query()
	filter, err := ledger.ParseFilter(q, "merchant", "search")
	if err != nil {
		return nil, err
	}
	if !q.Has("search") {
		payments, next, err := m.account.Payments(r.Context(), filter)
		return paymentPage(payments, next), err
	}
	if filter != (ledger.Filter{After: filter.After, Limit: filter.Limit}) {
		return nil, newProblem(http.StatusBadRequest, "a search takes no filter: give one or the other")
	}
	payments, next, err := m.account.Search(r.Context(), q.Get("search"), filter.After, filter.Limit)
	return paymentPage(payments, next), err
}

// undelivered is an event that the shop has not acknowledged, and why.
type undelivered struct {
	ID        string       `json:"id"`
	Type      string       `json:"type"`
	Timestamp string       `json:"timestamp"`
	Invoice   string       `json:"invoice"`
	State     ledger.State `json:"state"`
	Attempts  int          `json:"attempts"`
	Problem   string       `json:"problem"`
}

func (m *merchant) adminEvents(_ http.ResponseWriter, r *http.Request) (any, error) {
	q := r.URL.Query()
	q.Del("merchant")
	q.Set("delivered", "false")
	filter, err := ledger.ParseEventFilter(q)
	if err != nil {
		return nil, err
	}
	events, next, err := m.account.Events(r.Context(), filter)
	if err != nil {
		return nil, err
	}
	list := page[undelivered]{Data: []undelivered{}}
	if len(events) == filter.Limit {
		list.Next = &next
	}
	for _, e := range events {
		message, errMessage := e.Message()
		attempts, errAttempts := m.account.Attempts(r.Context(), e)
		if err := errors.Join(errMessage, errAttempts); err != nil {
			return nil, err
		}
		item := undelivered{e.ID, message.Type, message.Timestamp, message.Data.Invoice, e.State, e.Attempts, ""}
		if len(attempts) > 0 {
			item.Problem = attempts[len(attempts)-1].Problem
		}
		list.Data = append(list.Data, item)
	}
	return list, nil
}

// queued is how many events a redelivery left on their way.
type queued struct {
	Queued int64 `json:"queued"`
}

func (m *merchant) adminRedeliver(_ http.ResponseWriter, r *http.Request) (any, error) {
	q := r.URL.Query()
	if q.Has("id") {
		return queued{1}, m.account.Redeliver(r.Context(), q.Get("id"))
	}
	var since time.Time
	if q.Has("since") {
		var err error
		if since, _, err = payment.ParseSpan(q.Get("since")); err != nil {
			return nil, payment.Errors{{Field: "since", Message: err.Error()}}
		}
	}
	n, err := m.account.RedeliverAll(r.Context(), since)
	return queued{n}, err
}

func (m *merchant) adminExport(w http.ResponseWriter, r *http.Request) (any, error) {
	filter, err := ledger.ParseFilter(r.URL.Query(), "merchant", "plain")
	if err != nil {
		return nil, err
	}
	return nil, streamTo(w, func(w io.Writer) error {
		return export.CSV(r.Context(), w, m.account, filter, export.Options{Plain: r.URL.Query().Get("plain") == "true"})
	})
}

func (m *merchant) adminBackup(w http.ResponseWriter, r *http.Request) (any, error) {
	if ledger.IsPostgres(m.database) {
		return nil, newProblem(http.StatusConflict, ledger.ErrNotSQLite.Error())
	}
	return nil, streamTo(w, func(w io.Writer) error { return m.ledger.Backup(r.Context(), w) })
}

// streamTo breaks the connection when write fails part of the way, so that half
// a file never passes for a whole one.
func streamTo(w io.Writer, write func(io.Writer) error) error {
	counted := &countingWriter{Writer: w}
	err := write(counted)
	if err != nil && counted.written > 0 {
		panic(http.ErrAbortHandler)
	}
	return err
}

type countingWriter struct {
	io.Writer
	written int
}

func (c *countingWriter) Write(b []byte) (int, error) {
	c.written += len(b)
	return c.Writer.Write(b)
}

func (m *merchant) adminVerify(w http.ResponseWriter, r *http.Request) (any, error) {
	form, err := readBody(w, r, maxCaptureSize)
	if err != nil {
		return nil, newProblem(http.StatusBadRequest, err.Error())
	}
	envelope, err := protocol.ReadEnvelope("", form)
	if err != nil {
		return nil, newProblem(http.StatusBadRequest, err.Error())
	}
	_, err = m.signer.open(envelope)
	return !errors.Is(err, errChecksum), nil
}

func (m *merchant) adminTrigger(_ http.ResponseWriter, r *http.Request) (any, error) {
	if m.sandbox == nil {
		return nil, newProblem(http.StatusConflict, fmt.Sprintf("trigger works only in the sandbox, and the merchant is %s", m.id))
	}
	m.configureSandbox()
	invoice := r.URL.Query().Get("invoice")
	if err := m.sandbox.Trigger(r.Context(), invoice, r.URL.Query().Get("outcome")); err != nil {
		return nil, newProblem(http.StatusConflict, err.Error())
	}
	return m.account.Payment(r.Context(), invoice)
}

var (
	_ caddy.AdminRouter = admin{}
	_ caddy.Provisioner = admin{}
)
