package sandbox

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"go.uber.org/zap"
)

const (
	notifyTimeout = 15 * time.Second
	maxBatch      = 100
	maxAnswerSize = 64 << 10

	// ePay's delays grow to a day. Ours are shorter, because a developer is waiting.
	minResendDelay = 500 * time.Millisecond
	maxResendDelay = 30 * time.Second
)

var errNotLocated = errors.New("the sandbox does not know this server's address until a request reaches one of its routes")

// run expires codes and sends notifications until ctx ends.
func (s *Sandbox) run(ctx context.Context) {
	defer close(s.done)
	for ctx.Err() == nil {
		batch, next := s.dueEntries()
		if len(batch) > 0 {
			err := s.notify(ctx, batch)
			if err != nil && ctx.Err() == nil {
				s.log.Warn("the sandbox's notification got no OK and will be resent",
					zap.String("invoice", batch[0].Invoice), zap.Int("invoices", len(batch)), zap.Error(err))
			}
			continue
		}
		var timer <-chan time.Time
		if !next.IsZero() {
			timer = time.After(next.Sub(s.now()))
		}
		select {
		case <-ctx.Done():
		case <-s.wake:
		case <-timer:
		}
	}
}

// dueEntries returns the entries to notify now, and when the next one falls due.
func (s *Sandbox) dueEntries() (batch []entry, next time.Time) {
	m := s.merchant.Load()
	if m == nil || s.target.Load() == nil && m.NotifyURL == "" {
		return nil, next
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.now()
	for _, stored := range s.state.unanswered {
		due := stored.due()
		if due.After(now) {
			if next.IsZero() || due.Before(next) {
				next = due
			}
			continue
		}
		if stored.Status == "" {
			// This need not be saved yet: after a restart, the deadline gives the same status.
			stored.end(statusExpired, now, discount{})
		}
		batch = append(batch, *stored)
		if len(batch) == maxBatch {
			break
		}
	}
	return batch, next
}

// notify makes one attempt, and fails unless every invoice is answered OK.
func (s *Sandbox) notify(ctx context.Context, batch []entry) error {
	var text strings.Builder
	for _, e := range batch {
		text.WriteString(e.Line + "\n")
	}
	answer, err := s.post(ctx, text.String())
	accepted := map[string]bool{}
	for line := range strings.Lines(answer) {
		accepted[strings.TrimSpace(line)] = true
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sent := range batch {
		ok := accepted["INVOICE="+sent.Invoice+":STATUS=OK"]
		if !ok && err == nil {
			err = missingOK(sent.Invoice, answer)
		}
		stored := s.state.unanswered[invoiceKey(sent.Invoice)]
		if stored == nil || stored.Line != sent.Line {
			continue
		}
		stored.notBefore = s.now().Add(min(minResendDelay<<min(stored.attempts, 10), maxResendDelay))
		stored.attempts++
		if ok {
			answered := *stored
			answered.Answered = true
			err = errors.Join(err, s.save(answered))
		}
	}
	return err
}

// missingOK quotes only an answer in ePay's format, because any other page might repeat
// the signed notification.
func missingOK(invoice, answer string) error {
	for line := range strings.Lines(answer) {
		if strings.HasPrefix(line, "ERR=") || strings.HasPrefix(line, "INVOICE="+invoice+":") {
			return fmt.Errorf("the answer was %.200q", strings.TrimSpace(line))
		}
	}
	return fmt.Errorf("the answer has no line for invoice %s: does another handler serve the notification path?", invoice)
}

func (s *Sandbox) post(ctx context.Context, text string) (string, error) {
	merchant, to := s.merchant.Load(), s.target.Load()
	if merchant == nil {
		return "", errNoMerchant
	}
	if to == nil && merchant.NotifyURL == "" {
		return "", errNotLocated
	}
	ctx, cancel := context.WithTimeout(ctx, notifyTimeout)
	defer cancel()

	encoded, checksum := seal(text, merchant.Secret)
	form := url.Values{"encoded": {encoded}, "checksum": {checksum}}
	send := func(address, host string, transport http.RoundTripper) (*http.Response, error) {
		req, err := http.NewRequestWithContext(ctx, http.MethodPost, address, strings.NewReader(form.Encode()))
		if err != nil {
			return nil, err
		}
		req.Host = host
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		req.Header.Set("User-Agent", "caddy-epay-sandbox")
		return transport.RoundTrip(req)
	}
	var resp *http.Response
	err := errNotLocated
	if to != nil {
		resp, err = send(to.url(), to.Host, to.transport())
	}
	// The address that was saved before a restart may no longer be in use.
	if err != nil && merchant.NotifyURL != "" {
		resp, err = send(merchant.NotifyURL, "", merchant.Transport)
	}
	if err != nil {
		return "", err
	}
	defer func() { _ = resp.Body.Close() }()
	if resp.StatusCode != http.StatusOK {
		return "", fmt.Errorf("the notification path answered with status %d", resp.StatusCode)
	}
	answer, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswerSize))
	return string(answer), err
}
