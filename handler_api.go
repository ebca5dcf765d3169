package epay

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// endpoint answers an API call; id is the invoice or event in the path.
type endpoint func(h *handler, w http.ResponseWriter, r *http.Request, id string) (status int, body any, err error)

var endpoints = map[string]map[string]endpoint{
	"payments":              {http.MethodPost: (*handler).createPayment, http.MethodGet: (*handler).listPayments},
	"payments/{id}":         {http.MethodGet: (*handler).getPayment},
	"payments/{id}/cancel":  {http.MethodPost: (*handler).cancelPayment},
	"payments/{id}/extend":  {http.MethodPost: (*handler).extendPayment},
	"events":                {http.MethodGet: (*handler).listEvents},
	"events/{id}/redeliver": {http.MethodPost: (*handler).redeliverEvent},
}

func (h *handler) serveAPI(w http.ResponseWriter, r *http.Request, path string) {
	status, body, err := h.callAPI(w, r, path)
	if err != nil {
		p := problemOf(err)
		if p.Status >= 500 && r.Context().Err() == nil {
			h.merchant.log.Error("an API call failed", zap.Error(err))
		} else if p.Status == http.StatusUnauthorized {
			h.merchant.log.Warn("an API call had a missing or wrong key", zap.String("remote", r.RemoteAddr))
		}
		status, body = p.Status, p
	}
	writeJSON(w, status, body)
}

func (h *handler) callAPI(w http.ResponseWriter, r *http.Request, path string) (int, any, error) {
	if len(h.site.apiKeys) == 0 {
		return 0, nil, newProblem(http.StatusNotFound, "the API is off: set api_key in the epay block")
	}
	if !h.site.authorized(r) {
		w.Header().Set("WWW-Authenticate", "Bearer")
		return 0, nil, newProblem(http.StatusUnauthorized, "send the api_key in the header Authorization: Bearer <key>")
	}
	segments, id := strings.SplitN(strings.TrimSuffix(path, "/"), "/", 3), ""
	if len(segments) > 1 {
		id, segments[1] = segments[1], "{id}"
	}
	methods := endpoints[strings.Join(segments, "/")]
	if methods == nil {
		return 0, nil, newProblem(http.StatusNotFound, "the API has no such route")
	}
	if methods[r.Method] == nil {
		for method := range methods {
			w.Header().Add("Allow", method)
		}
		return 0, nil, newProblem(http.StatusMethodNotAllowed, "this route does not take that method")
	}
	return methods[r.Method](h, w, r, id)
}

// authorized compares digests, so that the time taken shows neither a key nor its length.
func (s *site) authorized(r *http.Request) bool {
	scheme, key, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	given, matches := sha256.Sum256([]byte(strings.TrimSpace(key))), 0
	for _, known := range s.apiKeys {
		matches |= subtle.ConstantTimeCompare(given[:], known[:])
	}
	return matches == 1 && strings.EqualFold(scheme, "Bearer")
}

func readRequest(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	body, err := readBody(w, r, payment.MaxRequestSize)
	if errors.Is(err, errTooLarge) {
		return nil, newProblem(http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is larger than %d KiB", payment.MaxRequestSize>>10))
	}
	if err != nil {
		return nil, newProblem(http.StatusRequestTimeout, "the body did not arrive within "+readTimeout.String())
	}
	return body, nil
}

// readQuery refuses what url.URL.Query would drop: a filter must not vanish.
func readQuery(r *http.Request) (url.Values, error) {
	q, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, newProblem(http.StatusBadRequest, "the query is not properly escaped: "+err.Error())
	}
	return q, nil
}

func (h *handler) createPayment(w http.ResponseWriter, r *http.Request, _ string) (int, any, error) {
	body, err := readRequest(w, r)
	if err != nil {
		return 0, nil, err
	}
	if h.publicOrigin(r) == "" {
		return 0, nil, errBadHost
	}
	p, isNew, err := h.merchant.checkout.Start(r.Context(), body, h.site.defaults, h.baseURL(r))
	if err != nil && p != nil {
		stored := problemOf(err)
		stored.Invoice = p.Invoice
		return 0, nil, stored
	}
	if isNew {
		w.Header().Set("Location", h.site.basePath+"/v1/payments/"+p.Invoice)
		return http.StatusCreated, p, nil
	}
	return http.StatusOK, p, err
}

func (h *handler) getPayment(_ http.ResponseWriter, r *http.Request, invoice string) (int, any, error) {
	p, err := h.merchant.account.Payment(r.Context(), invoice)
	return http.StatusOK, h.relink(p), err
}

func (h *handler) cancelPayment(_ http.ResponseWriter, r *http.Request, invoice string) (int, any, error) {
	p, err := h.merchant.checkout.Cancel(r.Context(), invoice, "API")
	return http.StatusOK, h.relink(p), err
}

func (h *handler) extendPayment(w http.ResponseWriter, r *http.Request, invoice string) (int, any, error) {
	body, err := readRequest(w, r)
	if err != nil {
		return 0, nil, err
	}
	p, err := h.merchant.checkout.Extend(r.Context(), invoice, body)
	return http.StatusOK, h.relink(p), err
}

// page is one page of a list.
type page[T any] struct {
	Data []T     `json:"data"`
	Next *string `json:"next"`
}

func paymentPage(payments []*payment.Payment, next string) page[payment.View] {
	p := page[payment.View]{Data: make([]payment.View, len(payments))}
	for i, each := range payments {
		p.Data[i] = each.View()
	}
	if next != "" {
		p.Next = &next
	}
	return p
}

func (h *handler) listPayments(_ http.ResponseWriter, r *http.Request, _ string) (int, any, error) {
	q, err := readQuery(r)
	if err != nil {
		return 0, nil, err
	}
	filter, err := ledger.ParseFilter(q)
	if err != nil {
		return 0, nil, badQuery(err)
	}
	payments, next, err := h.merchant.account.Payments(r.Context(), filter)
	for _, p := range payments {
		h.relink(p)
	}
	return http.StatusOK, paymentPage(payments, next), badQuery(err)
}

func (h *handler) listEvents(_ http.ResponseWriter, r *http.Request, _ string) (int, any, error) {
	q, err := readQuery(r)
	if err != nil {
		return 0, nil, err
	}
	filter, err := ledger.ParseEventFilter(q)
	if err != nil {
		return 0, nil, badQuery(err)
	}
	events, next, err := h.merchant.account.Events(r.Context(), filter)
	feed := page[json.RawMessage]{make([]json.RawMessage, len(events)), &next}
	for i, e := range events {
		feed.Data[i] = e.Body
	}
	return http.StatusOK, feed, badQuery(err)
}

func (h *handler) redeliverEvent(_ http.ResponseWriter, r *http.Request, id string) (int, any, error) {
	return http.StatusAccepted, map[string]string{"id": id}, h.merchant.account.Redeliver(r.Context(), id)
}
