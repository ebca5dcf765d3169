package dashboard

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"
)

// route is a page or an action.
type route struct {
	serve func(*visit) error
	// changesData marks a page that is only a form. A viewer may not open it, nor post to any route.
	changesData bool
	// uploadLimit, if set, replaces maxFormSize. The route then parses the body itself.
	uploadLimit int64
}

// routes are keyed by the method and the path after the prefix.
// A * stands for an invoice, an event's id or a finding's check.
var routes = map[string]route{
	"GET /":                    {serve: (*visit).overview},
	"GET /dashboard.css":       {serve: (*visit).style},
	"GET /payments":            {serve: (*visit).payments},
	"GET /payments/*":          {serve: (*visit).payment},
	"GET /search":              {serve: (*visit).search},
	"GET /export":              {serve: (*visit).export},
	"GET /events":              {serve: (*visit).events},
	"GET /link":                {serve: (*visit).newLink, changesData: true},
	"GET /import":              {serve: (*visit).newImport, changesData: true},
	"POST /import":             {serve: (*visit).importList, uploadLimit: maxImportFormSize},
	"GET /unpaid":              {serve: (*visit).unpaid},
	"GET /unpaid-export":       {serve: (*visit).exportUnpaid},
	"GET /report":              {serve: (*visit).report},
	"POST /payments/*/refund":  {serve: (*visit).refund},
	"POST /payments/*/void":    {serve: (*visit).voidRefund},
	"POST /payments/*/extend":  {serve: (*visit).extend},
	"POST /link":               {serve: (*visit).makeLink},
	"POST /payments/*/cancel":  {serve: (*visit).cancel},
	"POST /payments/*/review":  {serve: (*visit).review},
	"POST /payments/*/erase":   {serve: (*visit).erase},
	"POST /findings/*/seen":    {serve: (*visit).seen},
	"POST /events/*/redeliver": {serve: (*visit).redeliver},
	"POST /events/*/dismiss":   {serve: (*visit).dismiss},
	"POST /review":             {serve: (*visit).reviewUnknown},
	"POST /redeliver":          {serve: (*visit).redeliverAll},
}

const maxFormSize = 16 << 10

// A browser sends the basic_auth password with a post from any site. So being
// authenticated does not prove that the operator meant to send the form.
var sameOrigin = http.NewCrossOriginProtection()

// dispatch finds the request's route, checks that the request may use it, and serves it.
func (v *visit) dispatch() error {
	segments := strings.Split(v.path, "/")
	if len(segments) > 2 {
		v.id = segments[2]
		segments[2] = "*"
	}
	pattern := strings.Join(segments, "/")
	method := v.r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	allowed := allowedMethods(pattern)
	if len(allowed) == 0 {
		return statusError(http.StatusNotFound)
	}
	if !slices.Contains(allowed, method) {
		v.w.Header().Set("Allow", strings.Join(allowed, ", "))
		return statusError(http.StatusMethodNotAllowed)
	}
	r := routes[method+" "+pattern]
	if v.ReadOnly && (method == http.MethodPost || r.changesData) {
		return errReadOnly
	}
	if method == http.MethodPost {
		if err := v.acceptPost(r); err != nil {
			return err
		}
	}
	return r.serve(v)
}

func allowedMethods(pattern string) (allowed []string) {
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		if routes[method+" "+pattern].serve != nil {
			allowed = append(allowed, method)
		}
	}
	return allowed
}

// acceptPost refuses a post from another site, limits the body, and parses an ordinary form.
func (v *visit) acceptPost(r route) error {
	if sameOrigin.Check(v.r) != nil {
		return statusError(http.StatusForbidden)
	}
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, cmp.Or(r.uploadLimit, maxFormSize))
	if r.uploadLimit != 0 {
		return nil
	}
	return bodyError(v.r.ParseForm())
}

// bodyError gives the status for an error from reading a form, or nil if there is none.
func bodyError(err error) error {
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return statusError(http.StatusRequestEntityTooLarge)
	}
	if err != nil {
		return statusError(http.StatusBadRequest)
	}
	return nil
}
