package delivery

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// reach is how far an attempt got.
type reach int

const (
	answered     reach = iota // the shop's own code gave an answer
	unanswered                // a timeout, a dropped connection, or a proxy saying that the shop is unreachable
	notListening              // no connection could be made, whatever the event
)

const (
	keptAnswerSize = 512
	maxRetryAfter  = 24 * time.Hour
)

var (
	markup        = regexp.MustCompile(`(?i)</?[a-z][\w:-]*(\s[^<>]*)?/?>|<(!doctype|!--|\?php|\?xml)`)
	phpDiagnostic = regexp.MustCompile(
		`\b([Ff]atal error|Parse error|Warning|Notice|Deprecated|Strict Standards|Unknown error)(</b>)?:`)
	epayRefusal = regexp.MustCompile(`\bERR=|STATUS=ERR`)
	// A shop's stack trace may show the arguments of its signature check.
	leakedSecret = regexp.MustCompile(secretPrefix + `[A-Za-z0-9+/=]+`)
)

// reachOf tells how far an attempt of this kind got. An acknowledged one has no kind.
func reachOf(k outbox.FailureKind) reach {
	switch k {
	case outbox.NoConnection, outbox.Untrusted:
		return notListening
	case outbox.TimedOut, outbox.Dropped, outbox.Unavailable:
		return unanswered
	default:
		return answered
	}
}

func (r *Result) fail(kind outbox.FailureKind, detail string) {
	r.Failure = outbox.Failure{Kind: kind, Detail: detail}
}

func timeoutResult() (r Result) {
	r.fail(outbox.TimedOut, "it has "+Timeout.String())
	return r
}

func judgeError(err error, timedOut bool) (r Result) {
	op, _ := errors.AsType[*net.OpError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	reason := quotable(err.Error())
	switch {
	case errors.Is(err, ErrNoRoute):
		r.Status = http.StatusOK
		r.fail(outbox.NoRoute, reason)
	case op != nil && op.Op == "dial":
		r.fail(outbox.NoConnection, reason)
	case untrusted:
		r.fail(outbox.Untrusted, reason)
	case timedOut:
		return timeoutResult()
	default:
		r.fail(outbox.Dropped, reason)
	}
	return r
}

// judge reads an answer and decides whether it is an acknowledgement.
func judge(resp *http.Response, strict bool) (r Result) {
	body, broken := io.ReadAll(io.LimitReader(resp.Body, MaxAnswerSize+1))
	if len(body) > MaxAnswerSize {
		broken = ErrAnswerTooLarge
	}
	r.Status, r.Answer = resp.StatusCode, excerpt(body)
	detail := fmt.Sprint("HTTP ", r.Status)
	if r.Status/100 != 2 {
		r.failByStatus(resp)
		return r
	}

	text := bytes.Trim(body, " \t\r\n\uFEFF")
	// Only FastCGI lets a 204 have a body, which is then what PHP printed after setting that status.
	explicit := r.Status == http.StatusNoContent && len(text) == 0 ||
		bytes.HasPrefix(text, []byte("{")) && json.Valid(text)
	switch kind := kindOfBody(resp, text); {
	case kind != "":
		r.fail(kind, detail)
	case strict && broken != nil:
		r.fail(outbox.Incomplete, detail+", then: "+quotable(broken.Error()))
	case strict && !explicit && len(text) == 0:
		r.fail(outbox.NotStrict, detail+" with an empty body")
	case strict && !explicit:
		r.fail(outbox.NotStrict, fmt.Sprintf("%s with %q", detail, textutil.Truncate(excerpt(text), 60)))
	}
	return r
}

func (r *Result) failByStatus(resp *http.Response) {
	detail := fmt.Sprint("HTTP ", resp.StatusCode)
	if location := resp.Header.Get("Location"); location != "" {
		detail += " with Location: " + quotable(location)
	}
	r.fail(kindOfStatus(resp), detail)
	r.retryAfter = retryAfter(resp.Header.Get("Retry-After"))
}

func kindOfStatus(resp *http.Response) outbox.FailureKind {
	const pageExpired = 419 // Laravel's own
	switch resp.StatusCode {
	case http.StatusBadRequest:
		return outbox.BadRequest
	case http.StatusUnauthorized, http.StatusForbidden:
		if resp.Header.Get("WWW-Authenticate") != "" {
			return outbox.LoginWanted
		}
		return outbox.Refused
	case http.StatusNotFound, http.StatusMethodNotAllowed:
		return outbox.NotFound
	case pageExpired:
		return outbox.TokenWanted
	case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return outbox.Unavailable
	}
	if resp.StatusCode/100 == 3 {
		return outbox.Redirected
	}
	return outbox.Failed
}

// kindOfBody finds the 2xx answers that no mode takes for an acknowledgement. It
// goes by the text, since PHP labels even an empty answer text/html.
func kindOfBody(resp *http.Response, text []byte) outbox.FailureKind {
	switch h := resp.Header; {
	case len(text) == 0:
		// What Caddy proxies has a Via header, and what PHP sends has a type.
		if resp.StatusCode == http.StatusOK && h.Get("Server") == "Caddy" && h.Get("Content-Type")+h.Get("Via") == "" {
			return outbox.NoRoute
		}
	case json.Valid(text):
	case phpDiagnostic.Match(text):
		return outbox.PHPError
	case markup.Match(text):
		return outbox.Markup
	case epayRefusal.Match(text):
		return outbox.OldScript
	}
	return ""
}

// quotable makes another program's words fit for a Problem.
func quotable(text string) string { return textutil.Truncate(excerpt([]byte(text)), 200) }

func excerpt(body []byte) string {
	if len(body) == 0 {
		return ""
	}
	end := min(len(body), keptAnswerSize)
	for end < len(body) && end > keptAnswerSize-utf8.UTFMax && !utf8.RuneStart(body[end]) {
		end--
	}
	return leakedSecret.ReplaceAllLiteralString(textutil.Readable(body[:end]), secretPrefix+"…")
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
