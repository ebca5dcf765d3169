package api

import (
	"errors"
	"io"
	"net/http"
	"time"
)

// ReadTimeout is how long a client has to send a body.
const ReadTimeout = 10 * time.Second

// ErrTooLarge says that a body is larger than its limit.
var ErrTooLarge = errors.New("the body is too large")

// ReadBody reads at most limit bytes, and refuses a body that declares more without reading it.
func ReadBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	if r.ContentLength > limit {
		w.Header().Set("Connection", "close")
		return nil, ErrTooLarge
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if err == nil {
		return body, nil
	}
	w.Header().Set("Connection", "close")
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		err = ErrTooLarge
	}
	return nil, err
}
