package caddysite

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"sync/atomic"

	"github.com/caddy-epay/caddy-epay/internal/delivery"
)

// maxUnfinished bounds the requests that a hung shop can pile up, as FastCGI
// goes on waiting after its caller has left.
const maxUnfinished = 256

var errTooManyUnfinished = fmt.Errorf("%d earlier requests are still unanswered", maxUnfinished)

// Transport is an http.RoundTripper that hands requests to a web server in this
// process, as if a client on this machine, or at RemoteAddr, had sent them. The request's URL gives
// the host and the scheme, and its context reaches the server's handlers.
type Transport struct {
	Server     http.Handler
	unfinished atomic.Int32
}

// RoundTrip returns when the server has finished or the request's context ends.
// A body that broke off or passed the size limit ends in an error.
func (s *Transport) RoundTrip(request *http.Request) (*http.Response, error) {
	if s.unfinished.Add(1) > maxUnfinished {
		s.unfinished.Add(-1)
		return nil, errTooManyUnfinished
	}
	answer := &recorder{header: http.Header{}}
	ctx, cancel := context.WithCancel(context.WithValue(request.Context(), recorderKey{}, answer))
	defer cancel()
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		defer s.unfinished.Add(-1)
		defer func() {
			if cause := recover(); cause != nil {
				answer.broken = fmt.Errorf("%v", cause)
			}
		}()
		s.Server.ServeHTTP(answer, asReceived(ctx, request))
	}()
	select {
	case <-finished:
	case <-ctx.Done():
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return answer.response()
}

// asReceived turns a client's request into what a server would read off the wire.
func asReceived(ctx context.Context, sent *http.Request) *http.Request {
	// The caller may itself be serving a request, whose socket is not this one's.
	r := sent.Clone(context.WithValue(ctx, http.LocalAddrContextKey, nil))
	r.Host, r.RequestURI, r.RemoteAddr = sent.URL.Host, sent.URL.RequestURI(), cmp.Or(sent.RemoteAddr, "127.0.0.1:1")
	r.URL.Scheme, r.URL.Host = "", ""
	if sent.URL.Scheme == "https" {
		r.TLS = &tls.ConnectionState{
			Version: tls.VersionTLS13, CipherSuite: tls.TLS_AES_128_GCM_SHA256,
			HandshakeComplete: true, ServerName: sent.URL.Hostname(),
		}
	}
	if r.Body == nil {
		r.Body = http.NoBody
	} else {
		r.Header.Set("Content-Length", strconv.FormatInt(r.ContentLength, 10))
	}
	return r
}

type recorderKey struct{}

// InProcess reports whether a request came from a Transport. No outside request can seem to.
func InProcess(r *http.Request) bool { return r.Context().Value(recorderKey{}) != nil }

// keepStatus makes a failing status the answer to a request from a Transport, in case the
// site's own error handling goes on to dress it as a success.
func keepStatus(r *http.Request, status int) {
	if answer, ok := r.Context().Value(recorderKey{}).(*recorder); ok && status >= http.StatusMultipleChoices {
		answer.failedStatus = status
	}
}

// recorder keeps the start of an answer.
type recorder struct {
	header http.Header
	// status and sent are as of the moment when the answer began.
	status       int
	sent         http.Header
	body         bytes.Buffer
	failedStatus int
	broken       error
}

func (a *recorder) Header() http.Header { return a.header }

func (a *recorder) Flush() {}

func (a *recorder) WriteHeader(status int) {
	if a.status == 0 && status >= http.StatusOK {
		a.status, a.sent = status, a.header.Clone()
	}
}

func (a *recorder) Write(p []byte) (int, error) {
	a.WriteHeader(http.StatusOK)
	// One byte past the limit shows the reader that it was passed.
	kept, _ := a.body.Write(p[:min(len(p), delivery.MaxAnswerSize+1-a.body.Len())])
	if kept < len(p) {
		a.broken = delivery.ErrAnswerTooLarge
		return kept, delivery.ErrAnswerTooLarge
	}
	return kept, nil
}

func (a *recorder) response() (*http.Response, error) {
	if a.failedStatus != 0 && a.status < http.StatusMultipleChoices {
		a.status, a.sent = a.failedStatus, a.header
	}
	switch {
	case a.status == 0 && a.broken != nil:
		return nil, a.broken
	case a.status == 0:
		return nil, delivery.ErrNoRoute
	}
	if promised, _ := strconv.Atoi(a.sent.Get("Content-Length")); promised > a.body.Len() && a.broken == nil {
		a.broken = io.ErrUnexpectedEOF
	}
	return &http.Response{StatusCode: a.status, Header: a.sent, Body: a}, nil
}

func (a *recorder) Read(p []byte) (int, error) {
	if a.body.Len() == 0 && a.broken != nil {
		return 0, a.broken
	}
	return a.body.Read(p)
}

func (a *recorder) Close() error { return nil }
