package dashboard

import (
	"errors"
	"net/http"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// statusError is an HTTP status whose standard page explains enough.
type statusError int

func (s statusError) Error() string { return http.StatusText(int(s)) }

// classify gives an error's status, and its text if an operator may see that.
func classify(err error) (status int, detail string) {
	if s, ok := errors.AsType[statusError](err); ok {
		return int(s), ""
	}
	if e, ok := errors.AsType[payment.Errors](err); ok {
		return http.StatusBadRequest, e.Error()
	}
	if e, ok := errors.AsType[*payment.ConflictError](err); ok {
		return http.StatusConflict, e.Error()
	}
	if e, ok := errors.AsType[*protocol.GatewayError](err); ok {
		return http.StatusBadGateway, e.Error()
	}
	switch {
	case errors.Is(err, ledger.ErrCursor):
		return http.StatusBadRequest, "after " + ledger.ErrCursor.Error()
	case errors.Is(err, ledger.ErrNotFound):
		return http.StatusNotFound, ""
	}
	return http.StatusServiceUnavailable, ""
}

func (v *visit) showError(err error) {
	status, detail := classify(err)
	if status == http.StatusServiceUnavailable {
		v.w.Header().Set("Retry-After", "10")
		if v.r.Context().Err() == nil {
			v.Log.Error("the dashboard cannot reach the ledger", zap.Error(err))
		}
	}
	v.render(status, "error", struct {
		Status int
		Detail string
	}{status, detail})
}
