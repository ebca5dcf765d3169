package buyer

import (
	"net/http"
	"strings"
)

// Redirect moves the buyer's browser to an address, in the way that its request
// understands. A script would follow a redirect itself and leave the buyer where they are.
func Redirect(w http.ResponseWriter, r *http.Request, address string) {
	header, status := "Location", http.StatusSeeOther
	switch {
	case strings.EqualFold(r.Header.Get("HX-Request"), "true"):
		header, status = "HX-Redirect", http.StatusOK
	case isInertia(r):
		header, status = "X-Inertia-Location", http.StatusConflict
	}
	w.Header().Set(header, address)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "strict-origin")
	w.WriteHeader(status)
}

func isInertia(r *http.Request) bool { return strings.EqualFold(r.Header.Get("X-Inertia"), "true") }

// isPrefetch reports whether a request was made in case the buyer clicks.
func isPrefetch(r *http.Request) bool {
	for _, name := range []string{"Sec-Purpose", "X-Sec-Purpose", "Purpose", "X-Purpose", "X-Moz"} {
		purpose := strings.ToLower(r.Header.Get(name))
		if strings.Contains(purpose, "prefetch") || strings.Contains(purpose, "preview") {
			return true
		}
	}
	return strings.EqualFold(r.Header.Get("HX-Preloaded"), "true")
}

// AnswerPrefetch answers a HEAD or a prefetch, which must change nothing, in such a way
// that a click asks again. It reports whether the request was one.
func (h *Handler) AnswerPrefetch(w http.ResponseWriter, r *http.Request) bool {
	switch {
	case r.Method == http.MethodHead:
		h.Pages.Reload(w, r, http.StatusOK)
	case !isPrefetch(r):
		return false
	case isInertia(r):
		Redirect(w, r, "/"+strings.TrimLeft(r.URL.RequestURI(), "/"))
	case r.Header.Get("X-Sec-Purpose") != "":
		// Turbo shows this very answer on the click, whatever its status.
		h.Pages.Reload(w, r, http.StatusOK)
	default:
		// A browser throws away a prefetch that failed.
		h.Pages.Reload(w, r, http.StatusServiceUnavailable)
	}
	return true
}
