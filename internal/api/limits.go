package api

import (
	"io"
	"net/http"
	"os"
	"time"
)

// LimitReading sets a timeout for reading the body. The server removes it when the body ends.
// A request with no body gets none, because there the timeout would cancel a long response.
func LimitReading(w http.ResponseWriter, r *http.Request) {
	if r.ContentLength != 0 {
		// Every protocol that Caddy serves supports deadlines.
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(ReadTimeout))
	}
}

// DrainAfterRefusal sends a response that closes the connection, and then reads the body for a moment.
// Closing with unread bytes would reset the connection, and the sender would never see the response.
func DrainAfterRefusal(w http.ResponseWriter, body io.Reader) {
	if w.Header().Get("Connection") != "close" {
		return
	}
	control := http.NewResponseController(w)
	err := control.Flush()
	if err != nil {
		return
	}
	err = control.SetReadDeadline(time.Now().Add(500 * time.Millisecond))
	if err == nil {
		_, _ = io.CopyN(io.Discard, body, 16<<20)
	}
}

// largeBodies admits a few large notifications at a time. They are read before
// anything is known of the sender, so this is what bounds their memory: with its
// copies and its garbage, each one of 4 MiB costs about 20 MiB.
var largeBodies = make(chan struct{}, 2)

// ThrottledBody waits for its turn after 64 KiB have been read. A body of ordinary size never waits.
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

// writeTimeout is how long the reader of a download may stall. An export holds
// a connection to the ledger meanwhile, and SQLite's log grows until it ends.
const writeTimeout = 30 * time.Second

// LimitWriting returns a writer that fails when the client stops reading.
func LimitWriting(w http.ResponseWriter) io.Writer { return limitedWriter{w} }

type limitedWriter struct{ w http.ResponseWriter }

func (l limitedWriter) Write(b []byte) (int, error) {
	control := http.NewResponseController(l.w)
	_ = control.SetWriteDeadline(time.Now().Add(writeTimeout))
	// Only the write is limited. In HTTP/2 the deadline would also end a response that waits for the ledger.
	defer func() { _ = control.SetWriteDeadline(time.Time{}) }()
	return l.w.Write(b)
}
