package api

import (
	"encoding/json"
	"errors"
	"net/http"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// Problem is an error in the format of RFC 9457.
type Problem struct {
	Type   string         `json:"type"`
	Title  string         `json:"title"`
	Status int            `json:"status"`
	Detail string         `json:"detail"`
	Errors payment.Errors `json:"errors,omitempty"`
	// Invoice is set if a payment was stored although the request failed.
	Invoice string `json:"invoice,omitempty"`

	cause error
}

// NewProblem makes a problem with no cause.
func NewProblem(status int, detail string) *Problem {
	return &Problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: detail}
}

func (p *Problem) Error() string {
	if p.cause != nil {
		return p.cause.Error()
	}
	return p.Detail
}

// ProblemOf turns an error into an answer. A database's own error text goes only to the log.
func ProblemOf(err error) *Problem {
	if p, ok := errors.AsType[*Problem](err); ok {
		return p
	}
	if errs, ok := errors.AsType[payment.Errors](err); ok {
		p := NewProblem(http.StatusUnprocessableEntity, errs.Error())
		p.Errors = errs
		return p
	}
	if conflict, ok := errors.AsType[*payment.ConflictError](err); ok {
		return NewProblem(http.StatusConflict, conflict.Error())
	}
	if gateway, ok := errors.AsType[*protocol.GatewayError](err); ok {
		return NewProblem(http.StatusBadGateway, gateway.Error())
	}
	if errors.Is(err, payment.ErrNoSuchRefund) {
		return NewProblem(http.StatusNotFound, payment.ErrNoSuchRefund.Error())
	}
	if errors.Is(err, ledger.ErrNotFound) {
		return NewProblem(http.StatusNotFound, "this merchant has no such payment or event")
	}
	p := NewProblem(http.StatusServiceUnavailable, "the ledger is not available: try again shortly")
	p.cause = err
	return p
}

// StatusOf returns the HTTP status for an error.
func StatusOf(err error) int { return ProblemOf(err).Status }

// BadQuery turns an error in a query's parameters into a 400. It returns other errors unchanged.
func BadQuery(err error) error {
	if errors.Is(err, ledger.ErrCursor) {
		err = payment.Errors{{Field: "after", Message: err.Error()}}
	}
	errs, ok := errors.AsType[payment.Errors](err)
	if !ok {
		return err
	}
	p := NewProblem(http.StatusBadRequest, errs.Error())
	p.Errors = errs
	return p
}

// WriteJSON answers with a body, which may be a *Problem.
func WriteJSON(w http.ResponseWriter, status int, body any) {
	contentType := "application/json"
	if _, isProblem := body.(*Problem); isProblem {
		contentType = "application/problem+json"
	}
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only when the client has gone
}

// ErrBadHost refuses a request whose Host would be stored in a link.
var ErrBadHost = NewProblem(http.StatusBadRequest,
	"the Host header must be a name of at most 253 characters, with a port of at most 5 digits")
