package epay

import (
	"errors"
	"io"
	"net/http"
	"os"
	"time"
)

// readTimeout is how long a client has to send a body.
const readTimeout = 10 * time.Second

// limitReading cuts off a slow sender. The server lifts the deadline at the body's
// end; on a request with no body it would instead cancel a long answer.
func limitReading(w http.ResponseWriter, r *http.Request) {
	if r.ContentLength != 0 {
		// Every protocol that Caddy serves supports deadlines.
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(readTimeout))
	}
}

var errTooLarge = errors.New("the body is too large")

// readBody reads at most limit bytes, and refuses unread a body that declares more.
func readBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	if r.ContentLength > limit {
		w.Header().Set("Connection", "close")
		return nil, errTooLarge
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if err == nil {
		return body, nil
	}
	w.Header().Set("Connection", "close")
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		err = errTooLarge
	}
	return nil, err
}

// linger sends a refusal that closes the connection, then reads on for a moment.
// Closing on unread bytes resets the connection, and the sender would never learn why.
func linger(w http.ResponseWriter, body io.Reader) {
	if w.Header().Get("Connection") != "close" {
		return
	}
	control := http.NewResponseController(w)
	if control.Flush() == nil && control.SetReadDeadline(time.Now().Add(500*time.Millisecond)) == nil {
		_, _ = io.CopyN(io.Discard, body, 16<<20)
	}
}

// largeBodies admits a few large notifications at a time. They are read before
// anything is known of the sender, so this is what bounds their memory: with its
// copies and its garbage, each one of 4 MiB costs about 20 MiB.
var largeBodies = make(chan struct{}, 2)

// gatedBody waits for its turn once it has proved large; an ordinary one never does.
type gatedBody struct {
	io.ReadCloser
	read     int
	admitted bool
}

func (b *gatedBody) Read(p []byte) (int, error) {
	const large = 64 << 10
	if b.read > large && !b.admitted {
		select {
		case largeBodies <- struct{}{}:
			b.admitted = true
		case <-time.After(readTimeout):
			return 0, os.ErrDeadlineExceeded
		}
	}
	n, err := b.ReadCloser.Read(p)
	b.read += n
	return n, err
}

func (b *gatedBody) release() {
	if b.admitted {
		<-largeBodies
	}
}
