package delivery

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Timeout is the time that the shop has to answer before an attempt counts as failed.
const Timeout = 15 * time.Second

const (
	secretPrefix = "whsec_"
	minKeySize   = 16
	// MaxAnswerSize is how much of the shop's answer is read.
	MaxAnswerSize = 64 << 10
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

// Sender posts signed events to one merchant's shop.
type Sender struct {
	// Targets has one entry for each site that serves the shop, best first.
	Targets []Target
	// Strict takes only a 204 or a JSON object for an acknowledgement.
	Strict  bool
	signers []*webhooks.Webhook
}

// NewSender signs with every secret, so that a shop may hold any one of them
// during a rotation.
func NewSender(secrets []string) (*Sender, error) {
	s := new(Sender)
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
func (s *Sender) Close() { closeIdle(s.Targets) }

// Result is an attempt, with what the worker needs to plan the next.
type Result struct {
	outbox.Attempt
	retryAfter time.Duration
}

// Send makes one attempt, which lasts until the shop answers or ctx ends.
func (s *Sender) Send(ctx context.Context, id string, body []byte) Result {
	send := func(ctx context.Context, to Target) (*http.Response, error) { return s.post(ctx, to, id, body) }
	return sendToFirstSite(ctx, s.targetsFor(body), send, func(resp *http.Response) Result { return judge(resp, s.Strict) })
}

// targetsFor puts first the site on which the event's payment was started.
func (s *Sender) targetsFor(event []byte) []Target {
	if len(s.Targets) == 1 {
		return s.Targets
	}
	var message outbox.Message
	if json.Unmarshal(event, &message) != nil || message.Data.CheckoutURL == nil {
		return s.Targets
	}
	for i, target := range s.Targets {
		if strings.EqualFold(hostOf(target.URL), hostOf(*message.Data.CheckoutURL)) {
			return slices.Concat(s.Targets[i:i+1], s.Targets[:i], s.Targets[i+1:])
		}
	}
	return s.Targets
}

func hostOf(address string) string {
	if parsed, err := url.Parse(address); err == nil {
		return parsed.Host
	}
	return ""
}

func (s *Sender) post(ctx context.Context, to Target, id string, body []byte) (_ *http.Response, err error) {
	now, signatures := time.Now(), make([]string, len(s.signers))
	for i, signer := range s.signers {
		signatures[i], err = signer.Sign(id, now, body)
		if err != nil {
			return nil, err
		}
	}
	return to.post(ctx, body, http.Header{
		"Content-Type":      {"application/json"},
		"Webhook-Id":        {id},
		"Webhook-Timestamp": {strconv.FormatInt(now.Unix(), 10)},
		"Webhook-Signature": {strings.Join(signatures, " ")},
	})
}

// Ping sends an event of type "ping", which is in no ledger.
func (s *Sender) Ping(ctx context.Context) Result {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	id := "evt_" + strings.ToLower(rand.Text())
	return s.Send(ctx, id, fmt.Appendf(nil, `{"id":%q,"type":"ping","timestamp":%q,"sequence":0,"data":{}}`, id, payment.FormatTime(time.Now())))
}

// ForgedPing sends a ping signed with a secret that the shop cannot have.
func (s *Sender) ForgedPing(ctx context.Context) (Result, error) {
	signer, err := newSigner(NewSecret())
	if err != nil {
		return Result{}, err
	}
	forger := Sender{Targets: s.Targets, Strict: s.Strict, signers: []*webhooks.Webhook{signer}}
	return forger.Ping(ctx), nil
}
