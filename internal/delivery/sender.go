package delivery

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Timeout bounds one attempt.
const Timeout = 15 * time.Second

const (
	secretPrefix = "whsec_"
	minKeySize   = 16
	// maxAnswerSize is how much of the shop's answer is read.
	maxAnswerSize = 64 << 10
)

// NewSecret makes a webhook secret.
func NewSecret() string {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // never fails
	return secretPrefix + base64.StdEncoding.EncodeToString(key)
}

func newSigner(secret string) (*webhooks.Webhook, error) {
	encoded, prefixed := strings.CutPrefix(secret, secretPrefix)
	key, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	if !prefixed || err != nil || len(key) < minKeySize {
		return nil, fmt.Errorf("must be %s followed by the base64 of at least %d bytes: make one with 'caddy epay keygen'", secretPrefix, minKeySize)
	}
	return webhooks.NewWebhookRaw(key)
}

// Sender posts signed events to one shop.
type Sender struct {
	url       string
	signers   []*webhooks.Webhook
	transport http.RoundTripper
}

// NewSender signs with every secret, so that a shop may hold any one of them
// during a rotation. It opens no connection.
func NewSender(url string, secrets []string) (*Sender, error) {
	s := &Sender{url: url, transport: &http.Transport{
		DialContext:            (&net.Dialer{Timeout: 5 * time.Second}).DialContext,
		ForceAttemptHTTP2:      true,
		MaxIdleConnsPerHost:    64,
		IdleConnTimeout:        30 * time.Second,
		MaxResponseHeaderBytes: maxAnswerSize,
	}}
	for _, secret := range secrets {
		signer, err := newSigner(secret)
		if err != nil {
			return nil, err
		}
		s.signers = append(s.signers, signer)
	}
	return s, nil
}

// Close drops idle connections.
func (s *Sender) Close() { (&http.Client{Transport: s.transport}).CloseIdleConnections() }

// Result is an attempt, with what the worker needs to plan the next.
type Result struct {
	ledger.Attempt
	reach      reach
	retryAfter time.Duration
}

// Send makes one attempt. It uses the transport directly, so no redirect is
// followed and no error quotes the URL, which may hold a password.
func (s *Sender) Send(ctx context.Context, id string, body []byte) Result {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	start := time.Now()
	var r Result
	if resp, err := s.post(ctx, id, body, start); err != nil {
		r = judgeError(err, errors.Is(ctx.Err(), context.DeadlineExceeded))
	} else {
		// An answer that breaks off or never ends is judged by what came.
		answer, _ := io.ReadAll(io.LimitReader(resp.Body, maxAnswerSize))
		_ = resp.Body.Close()
		r = judge(resp, answer)
	}
	r.At, r.Took = start, time.Since(start)
	return r
}

func (s *Sender) post(ctx context.Context, id string, body []byte, now time.Time) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, s.url, bytes.NewReader(body))
	if err != nil {
		return nil, errors.New("upstream is not a URL")
	}
	signatures := make([]string, len(s.signers))
	for i, signer := range s.signers {
		if signatures[i], err = signer.Sign(id, now, body); err != nil {
			return nil, err
		}
	}
	req.Header = http.Header{
		"Content-Type":      {"application/json"},
		"User-Agent":        {"caddy-epay"},
		"Webhook-Id":        {id},
		"Webhook-Timestamp": {strconv.FormatInt(now.Unix(), 10)},
		"Webhook-Signature": {strings.Join(signatures, " ")},
		// Not sent. It lets Go resend at once when the shop had closed an idle connection.
		"Idempotency-Key": nil,
	}
	if user := req.URL.User; user != nil {
		password, _ := user.Password()
		req.SetBasicAuth(user.Username(), password)
	}
	return s.transport.RoundTrip(req)
}

// Ping sends an event of type "ping", which is in no ledger.
func (s *Sender) Ping(ctx context.Context) Result {
	id := "evt_" + strings.ToLower(rand.Text())
	return s.Send(ctx, id, fmt.Appendf(nil, `{"id":%q,"type":"ping","timestamp":%q,"sequence":0,"data":{}}`, id, payment.FormatTime(time.Now())))
}

// ForgedPing sends a ping signed with a secret that the shop cannot have.
func (s *Sender) ForgedPing(ctx context.Context) (Result, error) {
	signer, err := newSigner(NewSecret())
	if err != nil {
		return Result{}, err
	}
	forger := Sender{url: s.url, signers: []*webhooks.Webhook{signer}, transport: s.transport}
	return forger.Ping(ctx), nil
}
