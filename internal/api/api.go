// Package api owns the JSON API that a shop calls, and the JSON form of errors.
package api

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/checkout"
	"github.com/caddy-epay/caddy-epay/internal/health"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

// API serves one merchant on one site.
type API struct {
	Service  *checkout.Service
	Defaults request.Defaults
	// Keys are digests of the bearer tokens. With none, the API is off.
	Keys     [][sha256.Size]byte
	BasePath string
	// Origin is the site as seen from outside, or empty if the request's Host is malformed.
	Origin func(*http.Request) string
	// Relink updates a stored payment's URLs to match the current config.
	Relink   func(*payment.Payment) *payment.Payment
	Findings func(context.Context) []health.Finding
	Log      *zap.Logger
}

// endpoint answers an API call; id is the invoice or event in the path.
type endpoint func(a *API, w http.ResponseWriter, r *http.Request, id string) (status int, body any, err error)

var endpoints = map[string]map[string]endpoint{
	"payments":              {http.MethodPost: (*API).createPayment, http.MethodGet: (*API).listPayments},
	"payments/{id}":         {http.MethodGet: (*API).getPayment},
	"payments/{id}/cancel":  {http.MethodPost: (*API).cancelPayment},
	"payments/{id}/extend":  {http.MethodPost: (*API).extendPayment},
	"payments/{id}/refunds": {http.MethodPost: (*API).recordRefund},
	voidRoute:               {http.MethodPost: (*API).voidRefund},
	"report":                {http.MethodGet: (*API).report},
	"health":                {http.MethodGet: (*API).health, http.MethodHead: (*API).health},
	"events":                {http.MethodGet: (*API).listEvents},
	"events/{id}/redeliver": {http.MethodPost: (*API).redeliverEvent},
}

// Routes lists the methods of each route.
func Routes() map[string][]string {
	routes := map[string][]string{}
	for route, methods := range endpoints {
		routes[route] = slices.Collect(maps.Keys(methods))
	}
	return routes
}

// Serve answers a request; path is the part below v1/.
func (a *API) Serve(w http.ResponseWriter, r *http.Request, path string) {
	status, body, err := a.call(w, r, path)
	if err != nil {
		p := ProblemOf(err)
		if p.Status >= 500 && r.Context().Err() == nil {
			a.Log.Error("an API call failed", zap.Error(err))
		} else if p.Status == http.StatusUnauthorized {
			a.Log.Warn("an API call had a missing or wrong key", zap.String("remote", r.RemoteAddr))
		}
		status, body = p.Status, p
	}
	WriteJSON(w, status, body)
}

func (a *API) call(w http.ResponseWriter, r *http.Request, path string) (int, any, error) {
	if len(a.Keys) == 0 {
		return 0, nil, NewProblem(http.StatusNotFound, "the API is off: set api_key in the epay block")
	}
	if !a.authorized(r) {
		w.Header().Set("WWW-Authenticate", "Bearer")
		return 0, nil, NewProblem(http.StatusUnauthorized, "send the api_key in the header Authorization: Bearer <key>")
	}
	segments, id := strings.SplitN(strings.TrimSuffix(path, "/"), "/", 3), ""
	if len(segments) > 1 {
		id, segments[1] = segments[1], "{id}"
	}
	route := strings.Join(segments, "/")
	if match := voidPath.FindStringSubmatch(route); match != nil {
		route = voidRoute
		r.SetPathValue("reference", match[1])
	}
	methods := endpoints[route]
	if methods == nil {
		return 0, nil, NewProblem(http.StatusNotFound, "the API has no such route")
	}
	if methods[r.Method] == nil {
		for method := range methods {
			w.Header().Add("Allow", method)
		}
		return 0, nil, NewProblem(http.StatusMethodNotAllowed, "this route does not take that method")
	}
	return methods[r.Method](a, w, r, id)
}

// authorized compares digests, so that the time taken shows neither a key nor its length.
func (a *API) authorized(r *http.Request) bool {
	scheme, key, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	given, matches := sha256.Sum256([]byte(strings.TrimSpace(key))), 0
	for _, known := range a.Keys {
		matches |= subtle.ConstantTimeCompare(given[:], known[:])
	}
	return matches == 1 && strings.EqualFold(scheme, "Bearer")
}

func readRequest(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	body, err := ReadBody(w, r, request.MaxRequestSize)
	if errors.Is(err, ErrTooLarge) {
		return nil, NewProblem(http.StatusRequestEntityTooLarge,
			fmt.Sprintf("the body is larger than %d KiB", request.MaxRequestSize>>10))
	}
	if err != nil {
		return nil, NewProblem(http.StatusRequestTimeout, "the body did not arrive within "+ReadTimeout.String())
	}
	return body, nil
}

// readQuery refuses a badly escaped parameter. url.URL.Query would drop it, and so ignore a filter.
func readQuery(r *http.Request) (url.Values, error) {
	q, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, NewProblem(http.StatusBadRequest, "the query is not properly escaped: "+err.Error())
	}
	return q, nil
}

func (a *API) createPayment(w http.ResponseWriter, r *http.Request, _ string) (int, any, error) {
	body, err := readRequest(w, r)
	if err != nil {
		return 0, nil, err
	}
	if a.Origin(r) == "" {
		return 0, nil, ErrBadHost
	}
	p, isNew, err := a.Service.Start(r.Context(), body, a.Defaults, a.Origin(r)+a.BasePath)
	if err != nil && p != nil {
		stored := ProblemOf(err)
		stored.Invoice = p.Invoice
		return 0, nil, stored
	}
	if isNew {
		w.Header().Set("Location", a.BasePath+"/v1/payments/"+p.Invoice)
		return http.StatusCreated, p, nil
	}
	return http.StatusOK, p, err
}

func (a *API) getPayment(_ http.ResponseWriter, r *http.Request, invoice string) (int, any, error) {
	p, err := a.Service.Account.Payment(r.Context(), invoice)
	return http.StatusOK, a.Relink(p), err
}

func (a *API) cancelPayment(_ http.ResponseWriter, r *http.Request, invoice string) (int, any, error) {
	p, err := a.Service.Cancel(r.Context(), invoice, "API")
	return http.StatusOK, a.Relink(p), err
}

func (a *API) extendPayment(w http.ResponseWriter, r *http.Request, invoice string) (int, any, error) {
	body, err := readRequest(w, r)
	if err != nil {
		return 0, nil, err
	}
	p, err := a.Service.Extend(r.Context(), invoice, body)
	return http.StatusOK, a.Relink(p), err
}

// Page is one page of a list.
type Page[T any] struct {
	Data []T     `json:"data"`
	Next *string `json:"next"`
}

// PaymentPage makes a page of payments. next is empty on the last page.
func PaymentPage(payments []*payment.Payment, next string) Page[payment.View] {
	p := Page[payment.View]{Data: make([]payment.View, len(payments))}
	for i, each := range payments {
		p.Data[i] = each.View()
	}
	if next != "" {
		p.Next = &next
	}
	return p
}

func (a *API) listPayments(_ http.ResponseWriter, r *http.Request, _ string) (int, any, error) {
	q, err := readQuery(r)
	if err != nil {
		return 0, nil, err
	}
	filter, err := request.ParseFilter(q)
	if err != nil {
		return 0, nil, BadQuery(err)
	}
	payments, next, err := a.Service.Account.Payments(r.Context(), filter)
	for _, p := range payments {
		a.Relink(p)
	}
	return http.StatusOK, PaymentPage(payments, next), BadQuery(err)
}

func (a *API) listEvents(_ http.ResponseWriter, r *http.Request, _ string) (int, any, error) {
	q, err := readQuery(r)
	if err != nil {
		return 0, nil, err
	}
	filter, err := request.ParseEventFilter(q)
	if err != nil {
		return 0, nil, BadQuery(err)
	}
	events, next, err := a.Service.Account.Events(r.Context(), filter)
	feed := Page[json.RawMessage]{make([]json.RawMessage, len(events)), &next}
	for i, e := range events {
		feed.Data[i] = e.Body
	}
	return http.StatusOK, feed, BadQuery(err)
}

func (a *API) redeliverEvent(_ http.ResponseWriter, r *http.Request, id string) (int, any, error) {
	return http.StatusAccepted, map[string]string{"id": id}, a.Service.Account.Redeliver(r.Context(), id)
}

func (a *API) health(_ http.ResponseWriter, r *http.Request, _ string) (int, any, error) {
	var answer struct {
		Status   string           `json:"status"`
		Findings []health.Finding `json:"findings"`
	}
	answer.Findings = a.Findings(r.Context())
	answer.Status = health.Status(answer.Findings)
	if answer.Status == health.Fail {
		return http.StatusServiceUnavailable, answer, nil
	}
	return http.StatusOK, answer, nil
}
