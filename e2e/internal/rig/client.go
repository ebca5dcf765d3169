package rig

import (
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/tls"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
)

// FormType is the content type of a posted form.
const FormType = "application/x-www-form-urlencoded"

// Client follows no redirect, uses no proxy and accepts Caddy's own certificates.
// It keeps no connection, so a restarted server is never met on a dead one.
var Client = &http.Client{
	Timeout:       Patience,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	Transport:     &http.Transport{DisableKeepAlives: true, TLSClientConfig: &tls.Config{InsecureSkipVerify: true}},
}

// A Reply is a response, read whole.
type Reply struct {
	Status int
	Header http.Header
	Body   string
}

// Try makes a request. Headers are given as name, value, name, value.
func Try(method, address, body string, headers ...string) (Reply, error) {
	req, err := http.NewRequest(method, address, strings.NewReader(body))
	if err != nil {
		return Reply{}, err
	}
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	resp, err := Client.Do(req)
	if err != nil {
		return Reply{}, err
	}
	text, err := io.ReadAll(resp.Body)
	return Reply{resp.StatusCode, resp.Header, string(text)}, errors.Join(err, resp.Body.Close())
}

// Do is Try for a request that must be answered with a given status.
func Do(t testing.TB, status int, method, address, body string, headers ...string) Reply {
	t.Helper()
	reply, err := Try(method, address, body, headers...)
	Must(t, err)
	if reply.Status != status {
		t.Fatalf("%s %s answered %d, want %d\n%s", method, address, reply.Status, status, reply.Body)
	}
	return reply
}

// Notification returns the form in which ePay would post some lines, such as
// "INVOICE=1:STATUS=DENIED".
func Notification(lines ...string) string {
	encoded := base64.StdEncoding.EncodeToString([]byte(strings.Join(lines, "\n") + "\n"))
	mac := hmac.New(sha1.New, []byte(Secret))
	mac.Write([]byte(encoded))
	return url.Values{"encoded": {encoded}, "checksum": {hex.EncodeToString(mac.Sum(nil))}}.Encode()
}

// EventSignature returns the webhook-signature header that WebhookSecret gives an event.
func EventSignature(id, timestamp, body string) string {
	key, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(WebhookSecret, "whsec_")) // A valid constant.
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(id + "." + timestamp + "." + body))
	return "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))
}
