package caddysite

import (
	"net/http"
	"reflect"
	"slices"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

// KeepCacheControl returns a writer whose Cache-Control header reaches the client as it was set.
// A deferred header directive would replace it, and a shared cache could then hand one buyer's
// redirect, or an export, to anyone. The site's other deferred headers still apply.
//
// Such a directive changes the headers on their way out, in a writer that wraps the real one.
// So the header is remembered before all of the site's writers, and put back after them.
func KeepCacheControl(w http.ResponseWriter) http.ResponseWriter {
	last := lastWrapper(w)
	if last == nil {
		return w
	}
	var remembered []string
	last.ResponseWriter = &headerHook{ResponseWriter: last.ResponseWriter, beforeHeader: func(h http.Header) {
		if remembered != nil {
			h["Cache-Control"] = remembered
		}
	}}
	return &headerHook{ResponseWriter: w, beforeHeader: func(h http.Header) { remembered = slices.Clone(h["Cache-Control"]) }}
}

// lastWrapper finds the one of Caddy's wrappers that is closest to the client. Their types are not
// exported, but each embeds the exported ResponseWriterWrapper. Caddy has no other way to reach it.
func lastWrapper(w http.ResponseWriter) (last *caddyhttp.ResponseWriterWrapper) {
	for {
		outer, wraps := w.(interface{ Unwrap() http.ResponseWriter })
		if !wraps {
			return last
		}
		value := reflect.Indirect(reflect.ValueOf(w))
		if value.Kind() == reflect.Struct {
			field := value.FieldByName("ResponseWriterWrapper")
			if field.IsValid() && field.Type() == reflect.TypeOf(last) {
				last, _ = reflect.TypeAssert[*caddyhttp.ResponseWriterWrapper](field)
			}
		}
		w = outer.Unwrap()
	}
}

// headerHook calls a function once, just before the response's headers are written.
type headerHook struct {
	http.ResponseWriter
	beforeHeader func(http.Header)
	wroteHeader  bool
}

func (w *headerHook) WriteHeader(status int) {
	if !w.wroteHeader && status >= http.StatusOK {
		w.wroteHeader = true
		w.beforeHeader(w.Header())
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *headerHook) Write(b []byte) (int, error) {
	if !w.wroteHeader {
		w.WriteHeader(http.StatusOK)
	}
	return w.ResponseWriter.Write(b)
}

func (w *headerHook) Unwrap() http.ResponseWriter { return w.ResponseWriter }
