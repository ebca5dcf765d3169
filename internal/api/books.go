package api

import (
	"net/http"
	"regexp"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/request"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

const voidRoute = "payments/{id}/refunds/{reference}/void"

// voidPath allows any reference, also one with a slash in it.
var voidPath = regexp.MustCompile(`^payments/\{id\}/refunds/(.+)/void$`)

func (a *API) recordRefund(w http.ResponseWriter, r *http.Request, invoice string) (int, any, error) {
	body, err := readRequest(w, r)
	if err != nil {
		return 0, nil, err
	}
	refund, err := request.ParseRefund(body, time.Now())
	if err != nil {
		return 0, nil, err
	}
	p, isNew, err := a.Service.Account.Refund(r.Context(), invoice, refund, "API")
	if isNew {
		return http.StatusCreated, a.Relink(p), err
	}
	return http.StatusOK, a.Relink(p), err
}

func (a *API) voidRefund(_ http.ResponseWriter, r *http.Request, invoice string) (int, any, error) {
	p, err := a.Service.Account.VoidRefund(r.Context(), invoice, textutil.OneLine(r.PathValue("reference")), "API")
	return http.StatusOK, a.Relink(p), err
}

func (a *API) report(_ http.ResponseWriter, r *http.Request, _ string) (int, any, error) {
	q, err := readQuery(r)
	if err != nil {
		return 0, nil, err
	}
	period, err := request.ParsePeriod(q)
	if err != nil {
		return 0, nil, BadQuery(err)
	}
	sums, err := a.Service.Account.Report(r.Context(), period)
	return http.StatusOK, sums, err
}
