package epay

import (
	"encoding/json"
	"errors"
	"net/http"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// problem is an error as RFC 9457 spells it.
type problem struct {
	Type   string         `json:"type"`
	Title  string         `json:"title"`
	Status int            `json:"status"`
	Detail string         `json:"detail"`
	Errors payment.Errors `json:"errors,omitempty"`
	// Invoice is that of a payment that was stored although the request failed.
	Invoice string `json:"invoice,omitempty"`

	cause error
}

func newProblem(status int, detail string) *problem {
	return &problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: detail}
}

func (p *problem) Error() string {
	if p.cause != nil {
		return p.cause.Error()
	}
	return p.Detail
}

// problemOf tells a caller what went wrong. What the database said is for the log alone.
func problemOf(err error) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	if errs, ok := errors.AsType[payment.Errors](err); ok {
		p := newProblem(http.StatusUnprocessableEntity, errs.Error())
		p.Errors = errs
		return p
	}
	if conflict, ok := errors.AsType[*payment.ConflictError](err); ok {
		return newProblem(http.StatusConflict, conflict.Error())
	}
	if gateway, ok := errors.AsType[*protocol.GatewayError](err); ok {
		return newProblem(http.StatusBadGateway, gateway.Error())
	}
	if errors.Is(err, ledger.ErrNotFound) {
		return newProblem(http.StatusNotFound, "this merchant has no such payment or event")
	}
	p := newProblem(http.StatusServiceUnavailable, "the ledger is not available: try again shortly")
	p.cause = err
	return p
}

func statusOf(err error) int { return problemOf(err).Status }

// badQuery makes a fault in a list's parameters a 400.
func badQuery(err error) error {
	if errors.Is(err, ledger.ErrCursor) {
		err = payment.Errors{{Field: "after", Message: err.Error()}}
	}
	errs, ok := errors.AsType[payment.Errors](err)
	if !ok {
		return err
	}
	p := newProblem(http.StatusBadRequest, errs.Error())
	p.Errors = errs
	return p
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	contentType := "application/json"
	if _, isProblem := body.(*problem); isProblem {
		contentType = "application/problem+json"
	}
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only when the client has gone
}
