package protocol

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// ePay's origins.
const (
	ProductionOrigin = "https://www.epay.bg"
	DemoOrigin       = "https://demo.epay.bg"
)

// A call is tried twice, so a buyer waits 16.5 s at most.
const (
	callTimeout  = 8 * time.Second
	retryPause   = 500 * time.Millisecond
	maxReplySize = 16 << 10
)

// Gateway speaks to ePay for one merchant.
type Gateway struct {
	Origin string
	// Demo selects the paths of ePay's demo system.
	Demo      bool
	Sealer    Sealer
	Transport http.RoundTripper
}

// GatewayError is a failed call to ePay. It never holds the request's URL,
// which can carry a personal number.
type GatewayError struct {
	// Refused says that ePay answered ERR, so the same request will fail again.
	Refused bool
	// Retried says that an earlier try of the same call got no usable answer, and may have taken effect.
	Retried bool
	Reason  string
}

func (e *GatewayError) Error() string {
	if e.Refused {
		return "ePay refused the request: " + e.Reason
	}
	return "ePay's code service " + e.Reason
}

// RequestCode gets the ten-digit code of an invoice. Asking again is safe: ePay
// answers a repeated invoice with its first code.
func (g *Gateway) RequestCode(ctx context.Context, p *payment.Payment) (string, error) {
	path := "/ezp/reg_bill.cgi"
	if p.Method == payment.Budget && !g.Demo {
		path = "/ezp/reg_vnbel.cgi"
	}
	code, _, err := g.call(ctx, p, path, codePacket(p), "IDN")
	if err == nil && (len(code) != 10 || !textutil.IsDigits(code)) {
		return "", &GatewayError{Reason: fmt.Sprintf("gave a code that is not ten digits: %q", textutil.Truncate(code, 40))}
	}
	return code, err
}

// SetExpiry moves a code's deadline. A past time withdraws the code.
func (g *Gateway) SetExpiry(ctx context.Context, p *payment.Payment, t time.Time) error {
	path := "/v3main/paylogin/request/update"
	if g.Demo {
		path = "/xdev/web/paylogin/request/update"
	}
	f := identity(p)
	f.addExpiry(t)
	result, retried, err := g.call(ctx, p, path, f.cp1251(), "SYS_CODE")
	if err == nil && !strings.EqualFold(result, "OK") {
		err = &GatewayError{Refused: true, Reason: "SYS_CODE=" + textutil.Truncate(result, 40)}
	}
	if failure, failed := errors.AsType[*GatewayError](err); failed {
		failure.Retried = retried
	}
	return err
}

func (g *Gateway) call(ctx context.Context, p *payment.Payment, path string, packet []byte, key string) (value string, retried bool, _ error) {
	e := g.Sealer.Seal(packet)
	target := g.Origin + path + "?" + url.Values{"ENCODED": {e.Encoded}, "CHECKSUM": {e.Checksum}}.Encode()
	body, transient, err := g.get(ctx, target)
	if transient {
		select {
		case <-ctx.Done():
		case <-time.After(retryPause):
			body, _, err = g.get(ctx, target)
		}
	}
	// ePay's text, and Go's about a malformed reply, may quote the request.
	hide := []string{e.Encoded, "…", url.QueryEscape(e.Encoded), "…"}
	if d := p.Debtor; d != nil && d.EGN+d.LNC != "" {
		hide = append(hide, d.EGN+d.LNC, "**********")
	}
	if err != nil {
		return "", transient, &GatewayError{Reason: textutil.Truncate(strings.NewReplacer(hide...).Replace(err.Error()), 300)}
	}
	value, err = parseReply(strings.NewReplacer(hide...).Replace(textutil.Readable(body)), key)
	return value, transient, err
}

// get uses the transport directly, so no redirect is followed and no error
// names the URL.
func (g *Gateway) get(ctx context.Context, target string) (body []byte, transient bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, target, nil)
	if err != nil {
		return nil, false, errors.New("has an address that is not a URL")
	}
	resp, err := g.Transport.RoundTrip(req)
	if err == nil {
		defer func() { _ = resp.Body.Close() }()
		body, err = readReply(resp.Body)
	}
	switch {
	case err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded):
		return nil, true, fmt.Errorf("did not answer within %s", callTimeout)
	case err != nil:
		return nil, true, fmt.Errorf("could not be reached: %w", err)
	case len(body) > maxReplySize:
		return nil, false, fmt.Errorf("sent a reply larger than %d KiB", maxReplySize>>10)
	case resp.StatusCode/100 == 3:
		return nil, false, fmt.Errorf("answered with a redirect (%d), which is not followed", resp.StatusCode)
	case resp.StatusCode == http.StatusOK || bytes.HasPrefix(body, []byte("ERR")):
		return body, false, nil
	case isHTML(string(body)):
		return nil, resp.StatusCode >= 500, fmt.Errorf("answered HTTP %d with an HTML page", resp.StatusCode)
	}
	return nil, resp.StatusCode >= 500, fmt.Errorf("answered HTTP %d", resp.StatusCode)
}

// readReply reads one byte past the limit, and unpacks gzip that no header announced.
func readReply(r io.Reader) ([]byte, error) {
	body, err := io.ReadAll(io.LimitReader(r, maxReplySize+1))
	if err != nil || len(body) > maxReplySize || !bytes.HasPrefix(body, []byte{0x1f, 0x8b}) {
		return body, err
	}
	unpacked, err := gzip.NewReader(bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(unpacked, maxReplySize+1))
}

func isHTML(body string) bool { return strings.HasPrefix(strings.TrimSpace(body), "<") }

func parseReply(body, key string) (string, error) {
	body = strings.TrimSpace(strings.TrimPrefix(body, "\uFEFF"))
	if body == "" {
		return "", &GatewayError{Reason: "sent an empty reply"}
	}
	if isHTML(body) {
		return "", &GatewayError{Reason: "answered with an HTML page"}
	}
	found, result := false, ""
	for line := range strings.Lines(body) {
		name, value, _ := strings.Cut(line, "=")
		switch name, value = strings.ToUpper(strings.TrimSpace(name)), textutil.OneLine(value); name {
		case "ERR":
			return "", &GatewayError{Refused: true, Reason: textutil.Truncate(value, 300)}
		case key:
			found, result = true, value
		}
	}
	if !found {
		return "", &GatewayError{Reason: fmt.Sprintf("sent neither %s nor ERR, but %q", key, textutil.Truncate(body, 80))}
	}
	return result, nil
}
