package trigger

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/api"
)

const maxBodySize = 4 << 10

// Another site's page must not be able to pay orders through a developer's browser.
var sameOrigin = http.NewCrossOriginProtection()

// ServeHTTP answers POST /epay/sandbox/trigger. Like the sandbox's pages, it needs no key.
// So its answer leaves out what could be personal, and the link that would show it.
func (t Trigger) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	result, err := t.runHTTP(w, r)
	if err != nil {
		problem := api.ProblemOf(err)
		api.WriteJSON(w, problem.Status, problem)
		return
	}
	answer := map[string]json.RawMessage{}
	whole, _ := json.Marshal(result) // a payment always has a JSON form
	_ = json.Unmarshal(whole, &answer)
	for _, private := range []string{"description", "metadata", "checkout_url", "refunds"} {
		delete(answer, private)
	}
	api.WriteJSON(w, http.StatusOK, answer)
}

func (t Trigger) runHTTP(w http.ResponseWriter, r *http.Request) (Result, error) {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		return Result{}, api.NewProblem(http.StatusMethodNotAllowed, "use POST")
	}
	if sameOrigin.Check(r) != nil {
		return Result{}, api.NewProblem(http.StatusForbidden, "a page of another site may not call this route")
	}
	body, err := api.ReadBody(w, r, maxBodySize)
	if err != nil {
		return Result{}, api.NewProblem(http.StatusBadRequest, err.Error())
	}
	fields, err := parseBody(body)
	if err != nil {
		return Result{}, api.NewProblem(http.StatusBadRequest, "the body must be a form, or a JSON object of strings and numbers")
	}
	maps.Copy(fields, r.URL.Query())
	request, err := ParseRequest(fields, time.Now())
	if err != nil {
		return Result{}, err
	}
	return t.Run(r.Context(), request)
}

// parseBody goes by the content, because curl -d calls JSON a form too.
func parseBody(body []byte) (url.Values, error) {
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\uFEFF")))
	if !bytes.HasPrefix(body, []byte("{")) {
		return url.ParseQuery(string(body))
	}
	var object map[string]any
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	err := decoder.Decode(&object)
	fields := url.Values{}
	for name, value := range object {
		switch value := value.(type) {
		case nil:
		case string:
			fields.Set(name, value)
		case json.Number:
			fields.Set(name, value.String())
		default:
			err = errors.New("a value is neither a string nor a number")
		}
	}
	return fields, err
}
