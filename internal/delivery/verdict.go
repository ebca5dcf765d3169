package delivery

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"regexp"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// reach is how far an attempt got.
type reach int

const (
	answered     reach = iota // the shop's own code gave an answer
	unanswered                // a timeout, a dropped connection, or a proxy saying that the shop is away
	notListening              // no connection could be made, whatever the event
)

const (
	keptAnswerSize = 512
	maxRetryAfter  = 24 * time.Hour
)

var (
	htmlPage = regexp.MustCompile(`(?i)<(!doctype html|html|head|body|title|meta|h1|div)[\s>]`)
	phpFatal = regexp.MustCompile(`(?:Fatal|Parse) error(?:</b>)?:`)
	// A shop's stack trace may show the arguments of its signature check.
	leakedSecret = regexp.MustCompile(secretPrefix + `[A-Za-z0-9+/=]+`)
)

func judgeError(err error, timedOut bool) (r Result) {
	op, _ := errors.AsType[*net.OpError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	reason := payment.Cut(payment.Readable([]byte(err.Error())), 200)
	switch {
	case op != nil && op.Op == "dial":
		r.reach, r.Problem = notListening, "cannot connect to the shop ("+reason+"): is it running, and is upstream right?"
	case untrusted:
		r.reach, r.Problem = notListening, "the shop's certificate is not trusted ("+reason+"): renew it, or use the shop's local http address"
	case timedOut:
		r.reach, r.Problem = unanswered, fmt.Sprintf("the shop did not answer within %s: answer first and do slow work afterwards", Timeout)
	default:
		r.reach, r.Problem = unanswered, "the connection broke before the shop answered ("+reason+"): look in the shop's log"
	}
	return r
}

func judge(resp *http.Response, body []byte) (r Result) {
	r.Status, r.Answer = resp.StatusCode, excerpt(body)
	advice := "look in the shop's log"
	switch status := resp.StatusCode; {
	case status == http.StatusOK:
		r.Problem = astray(resp.Header, body)
		return r
	case status/100 == 2:
		return r
	case status/100 == 3:
		advice = "redirects are not followed; set upstream to the final URL, and exempt it from any login"
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		advice = "does it have the same webhook secret, and is the route exempt from login and CSRF checks?"
	case status == http.StatusNotFound, status == http.StatusMethodNotAllowed:
		advice = "does upstream name a route that takes POST?"
	case status == http.StatusTooManyRequests, status >= http.StatusBadGateway && status <= http.StatusGatewayTimeout:
		r.reach, advice = unanswered, "it seems to be down or overloaded"
	}
	r.Problem = fmt.Sprintf("the shop answered %d: %s", r.Status, advice)
	r.retryAfter = retryAfter(resp.Header.Get("Retry-After"))
	return r
}

// astray names the 200s that mean that no handler took the event. It goes by the
// body, since PHP labels even an empty answer text/html.
func astray(h http.Header, body []byte) string {
	switch {
	case len(body) == 0:
		// What Caddy proxies has a Via header, and what PHP sends has a type.
		if h.Get("Server") == "Caddy" && h.Get("Content-Type") == "" && h.Get("Via") == "" {
			return "Caddy answered with an empty 200, as it does when no site or route matches: check the host and path in upstream, and answer 204"
		}
	case json.Valid(body):
	case bytes.HasPrefix(bytes.TrimSpace(body), []byte("ERR=")):
		return "the shop answered 200 with ERR=, as a script for ePay's notifications does: point upstream at the event handler"
	case phpFatal.Match(body):
		return "the shop answered 200 with a PHP fatal error: look in PHP's error log"
	case htmlPage.Match(body):
		return "the shop answered 200 with an HTML page, as a catch-all route does: point upstream at the event handler, and answer 204"
	}
	return ""
}

func excerpt(body []byte) string {
	if len(body) == 0 {
		return ""
	}
	end := min(len(body), keptAnswerSize)
	for end < len(body) && end > keptAnswerSize-utf8.UTFMax && !utf8.RuneStart(body[end]) {
		end--
	}
	return leakedSecret.ReplaceAllLiteralString(payment.Readable(body[:end]), secretPrefix+"…")
}

func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		return min(time.Duration(seconds)*time.Second, maxRetryAfter)
	}
	if at, err := http.ParseTime(header); err == nil {
		return min(time.Until(at), maxRetryAfter)
	}
	return 0
}
