package api

import (
	"io"
	"net/http"
	"os"
	"time"
)

// LimitReading cuts off a slow sender. The server lifts the deadline at the body's
// end; on a request with no body it would instead cancel a long answer.
func LimitReading(w http.ResponseWriter, r *http.Request) {
	if r.ContentLength != 0 {
		// Every protocol that Caddy serves supports deadlines.
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(ReadTimeout))
	}
}

// DrainAfterRefusal sends a refusal that closes the connection, then reads on for a moment.
// Closing on unread bytes resets the connection, and the sender would never learn why.
func DrainAfterRefusal(w http.ResponseWriter, body io.Reader) {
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

// ThrottledBody waits for its turn once it has proved large; an ordinary one never does.
type ThrottledBody struct {
	io.ReadCloser
	read     int
	admitted bool
}

func (b *ThrottledBody) Read(p []byte) (int, error) {
	const large = 64 << 10
	if b.read > large && !b.admitted {
		select {
		case largeBodies <- struct{}{}:
			b.admitted = true
		case <-time.After(ReadTimeout):
			return 0, os.ErrDeadlineExceeded
		}
	}
	n, err := b.ReadCloser.Read(p)
	b.read += n
	return n, err
}

// Release gives the turn to the next large body.
func (b *ThrottledBody) Release() {
	if b.admitted {
		<-largeBodies
	}
}
