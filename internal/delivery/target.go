package delivery

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
)

// Target is an address that takes events, and the way to it.
type Target struct {
	URL       string
	Transport http.RoundTripper
}

// Remote is a target that is reached over the network. It opens no connection yet.
func Remote(address string) Target {
	return Target{address, &http.Transport{
		DialContext:            (&net.Dialer{Timeout: 5 * time.Second}).DialContext,
		ForceAttemptHTTP2:      true,
		MaxIdleConnsPerHost:    maxRequests,
		IdleConnTimeout:        30 * time.Second,
		MaxResponseHeaderBytes: MaxAnswerSize,
	}}
}

func closeIdle(targets []Target) {
	for _, target := range targets {
		(&http.Client{Transport: target.Transport}).CloseIdleConnections()
	}
}

// post uses the transport directly, so no redirect is followed and no error
// quotes the URL, which may hold a password.
func (t Target) post(ctx context.Context, body []byte, header http.Header) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, t.URL, bytes.NewReader(body))
	if err != nil {
		return nil, errors.New("its address is not a URL")
	}
	req.Header = header
	header["User-Agent"] = []string{"caddy-epay"}
	header["Accept"] = []string{"*/*"} // A common firewall rule refuses a request without one.
	// Not sent. It lets Go resend at once when the shop had closed an idle connection.
	header["Idempotency-Key"] = nil
	if user := req.URL.User; user != nil {
		password, _ := user.Password()
		req.SetBasicAuth(user.Username(), password)
	}
	return t.Transport.RoundTrip(req)
}

// sendToFirstSite goes on to the next site only when nothing answers the path. After any
// other failure, an acknowledgement from another site could come from another shop.
func sendToFirstSite(
	ctx context.Context, targets []Target, send func(context.Context, Target) (*http.Response, error),
	judge func(*http.Response) Result,
) (r Result) {
	start := time.Now()
	if len(targets) == 0 {
		r.fail(outbox.NoUpstream, "nothing was sent")
	}
	for _, target := range targets {
		if resp, err := send(ctx, target); err != nil {
			r = judgeError(err, errors.Is(ctx.Err(), context.DeadlineExceeded))
		} else {
			r = judge(resp)
			_ = resp.Body.Close()
		}
		if r.Kind != outbox.NoRoute {
			break
		}
	}
	r.At, r.Took = start, time.Since(start)
	return r
}

var (
	// ErrNoRoute says that nothing in the site answered, which a browser would see as an empty 200.
	ErrNoRoute = errors.New("no route of the site answers this path")
	// ErrAnswerTooLarge says that the shop's answer was not read to its end.
	ErrAnswerTooLarge = fmt.Errorf("it is longer than %d KiB", MaxAnswerSize>>10)
)
