package sandbox

import (
	"errors"
	"io"
	"mime"
	"net/http"
	"strings"
)

// Serve answers a request whose path starts with prefix. Below the prefix the
// paths are those of ePay's production site, plus /desk and /decide.
func (s *Sandbox) Serve(w http.ResponseWriter, r *http.Request, prefix string) {
	h := w.Header()
	h.Set("Cache-Control", "no-store")
	h.Set("Content-Security-Policy", contentPolicy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Robots-Tag", "noindex")
	h.Set("Referrer-Policy", "no-referrer")

	path := strings.TrimPrefix(r.URL.Path, prefix)
	if codeService[path] != nil {
		status, reply := s.serveCodeCall(r, path)
		h.Set("Content-Type", codeReplyType)
		w.WriteHeader(status)
		_, _ = w.Write(reply) // this fails only if the caller has gone
		return
	}

	v := &pageRequest{w: w, r: r, prefix: prefix, english: path == "/en/" || r.URL.Query().Get("lang") == "en"}
	var get, post func(*pageRequest)
	switch path {
	case "", "/", "/en/":
		get, post = showIndex, s.showCheckout
	case "/decide":
		get, post = showIndex, s.decideCheckout
	case "/page.css":
		get, post = showStyle, showStyle
	case "/desk":
		get, post = s.showDesk, s.decideCode
	default:
		v.refuse(http.StatusNotFound, errors.New("there is no such page"), "")
		return
	}
	switch r.Method {
	case http.MethodGet, http.MethodHead:
		get(v)
	case http.MethodPost:
		post(v)
	default:
		h.Set("Allow", "GET, HEAD, POST")
		v.refuse(http.StatusMethodNotAllowed, errors.New("only GET and POST are served"), "")
	}
}

// A pageRequest is a browser's request for a page.
type pageRequest struct {
	w       http.ResponseWriter
	r       *http.Request
	prefix  string
	english bool
}

func (v *pageRequest) lang() string {
	if v.english {
		return "en"
	}
	return "bg"
}

// body reads a posted form as it was sent. If it cannot, it sends an error page.
func (v *pageRequest) body(limit int64) (string, bool) {
	kind, _, err := mime.ParseMediaType(v.r.Header.Get("Content-Type"))
	if err != nil || kind != "application/x-www-form-urlencoded" {
		v.refuse(http.StatusUnsupportedMediaType, errors.New("the body must be application/x-www-form-urlencoded"), "")
		return "", false
	}
	body, err := io.ReadAll(http.MaxBytesReader(v.w, v.r.Body, limit))
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	if tooLarge {
		v.refuse(http.StatusRequestEntityTooLarge, errTooLarge, "")
		return "", false
	}
	if err != nil {
		v.refuse(http.StatusBadRequest, errors.New("the body did not arrive whole"), "")
		return "", false
	}
	return string(body), true
}

func (v *pageRequest) redirect(to string) {
	v.w.Header().Set("Location", to)
	v.w.WriteHeader(http.StatusSeeOther)
}

func showIndex(v *pageRequest) {
	v.show(http.StatusOK, page{Title: "index", Note: "index_note", AskCode: true})
}
