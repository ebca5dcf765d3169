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

	// ePay backs off to a day. A developer is watching, so these are shorter.
	firstResend = 500 * time.Millisecond
	lastResend  = 30 * time.Second
)

var errNotLocated = errors.New("the sandbox does not know this server's address until a request reaches one of its routes")

// run expires codes and sends notifications until ctx ends.
func (s *Sandbox) run(ctx context.Context) {
	defer close(s.done)
	for ctx.Err() == nil {
		batch, next := s.collect()
		if len(batch) > 0 {
			if err := s.notify(ctx, batch); err != nil && ctx.Err() == nil {
				s.log.Warn("the sandbox's notification got no OK and will be resent",
					zap.String("invoice", batch[0].Invoice), zap.Int("invoices", len(batch)), zap.Error(err))
			}
			continue
		}
		var alarm <-chan time.Time
		if !next.IsZero() {
			alarm = time.After(next.Sub(s.now()))
		}
		select {
		case <-ctx.Done():
		case <-s.wake:
		case <-alarm:
		}
	}
}

// collect returns the entries to notify now, and when the next one falls due.
func (s *Sandbox) collect() (batch []entry, next time.Time) {
	if m := s.merchant.Load(); m == nil || s.target.Load() == nil && m.NotifyURL == "" {
		return nil, next
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.now()
	for _, stored := range s.book.unanswered {
		if due := stored.due(); due.After(now) {
			if next.IsZero() || due.Before(next) {
				next = due
			}
			continue
		}
		if stored.Status == "" {
			// A restart would reach the same status from the deadline, so the
			// file can wait for the answer.
			stored.end(statusExpired, now, discount{})
		}
		if batch = append(batch, *stored); len(batch) == maxBatch {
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
			err = refusal(sent.Invoice, answer)
		}
		stored := s.book.unanswered[invoiceKey(sent.Invoice)]
		if stored == nil || stored.Line != sent.Line {
			continue
		}
		stored.notBefore = s.now().Add(min(firstResend<<min(stored.attempts, 10), lastResend))
		stored.attempts++
		if ok {
			answered := *stored
			answered.Answered = true
			err = errors.Join(err, s.save(answered))
		}
	}
	return err
}

// refusal quotes only answers in ePay's format: any other page could be echoing
// the signed notification.
func refusal(invoice, answer string) error {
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
	// The socket that an earlier run knew may be gone.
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
