package dashboard

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// statusError is an HTTP status whose standard page explains enough.
type statusError int

func (s statusError) Error() string { return http.StatusText(int(s)) }

// errReadOnly refuses a viewer who tries to change something.
var errReadOnly = errors.New("this user may only read")

// classify gives an error's status, and its English text if an operator may see that.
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
	case errors.Is(err, errReadOnly):
		return http.StatusForbidden, ""
	case errors.Is(err, ledger.ErrCursor):
		return http.StatusBadRequest, "after " + ledger.ErrCursor.Error()
	case errors.Is(err, ledger.ErrNotFound):
		return http.StatusNotFound, ""
	}
	return http.StatusServiceUnavailable, ""
}

// explanation says what went wrong. The template "explanation" shows it.
type explanation struct {
	// Text is in the page's language. Quote is what ePay or the network said, and is not translated.
	Text, Quote string
}

// explain returns nil for an error whose text an operator may not see.
func (v *visit) explain(err error) *explanation {
	_, english := classify(err)
	if english == "" {
		return nil
	}
	if e, ok := errors.AsType[*protocol.GatewayError](err); ok {
		if e.Refused {
			return &explanation{v.text("gateway.refused"), e.Reason}
		}
		return &explanation{v.text("gateway.failed"), e.Error()}
	}
	if v.lang == i18n.English {
		return &explanation{Text: english}
	}
	if faults, ok := errors.AsType[payment.Errors](err); ok {
		return &explanation{Text: v.explainFields(faults)}
	}
	if errors.Is(err, ledger.ErrCursor) {
		return &explanation{Text: v.text("invalid.after")}
	}
	var kind payment.ConflictKind
	if conflict, ok := errors.AsType[*payment.ConflictError](err); ok {
		kind = conflict.Kind
	}
	return &explanation{Text: cmp.Or(v.text("conflict."+string(kind)), v.text("conflict"))}
}

// explainFields says what each refused field must hold.
func (v *visit) explainFields(faults payment.Errors) string {
	sentences := make([]string, len(faults))
	for i, fault := range faults {
		sentences[i] = cmp.Or(v.text("invalid."+fault.Field), v.text("invalid", fault.Field))
	}
	return strings.Join(slices.Compact(sentences), " ")
}

type errorPage struct {
	// Phrase is the key of the page's title.
	Phrase string
	Cause  *explanation
}

func (v *visit) showError(err error) {
	status, _ := classify(err)
	if status == http.StatusServiceUnavailable {
		v.w.Header().Set("Retry-After", "10")
		if v.r.Context().Err() == nil {
			v.Log.Error("the dashboard cannot reach the ledger", zap.Error(err))
		}
	}
	page := errorPage{Phrase: "error." + strconv.Itoa(status), Cause: v.explain(err)}
	if errors.Is(err, errReadOnly) {
		page.Phrase = "error.read_only"
	}
	v.render(status, "error", page)
}
