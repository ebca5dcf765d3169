package health

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/alert"
)

const (
	// settleTime is how long the findings must stay the same before they are sent. So a burst is
	// one message, and a moment's trouble is none.
	settleTime = 2 * time.Second
	// maxSettleTime is the longest that an alert waits while the findings keep changing.
	maxSettleTime = 15 * time.Second
	// sendLease is how long a node has to send an alert before another may.
	sendLease = 2 * alert.Timeout
	// takeOverAfter is how long a node leaves an outage of the ledger to the node that is first in line.
	// That node may be down too, or may not have the same trouble.
	takeOverAfter = 90 * time.Second
	// failingAfter is how long a channel fails before that is a finding.
	failingAfter = 5 * time.Minute

	// alertsMeta, followed by a channel's id, names the channel's sharedAlerts in the ledger.
	alertsMeta = "alerts/"
)

// announcer keeps one channel up to date with one merchant's findings. It outlives reloads.
// Each channel has its own, so one that fails delays no other, and gets its alerts later.
type announcer struct {
	mu      sync.Mutex
	sending bool

	// pending describes the unsent changes. The last came at changedAt, and the first at pendingSince.
	pending                 string
	changedAt, pendingSince time.Time

	// The attempts that have failed in a row.
	failures                        int
	lastError                       *alert.Error
	failingSince, failedAt, retryAt time.Time

	// outage is what the channel has been told about the ledger itself, which cannot be kept in the ledger.
	outage announced
	// anotherNodeAlerts says that another node was first in line when the ledger could last be read.
	anotherNodeAlerts bool
}

// sharedAlerts is what all nodes know about one channel.
type sharedAlerts struct {
	Announced announced `json:"announced,omitempty"`
	// Sender is the node that is sending. No other sends until its lease ends.
	Sender   string    `json:"sender,omitempty"`
	LeaseEnd time.Time `json:"lease_end,omitzero"`
	// RetryAt is the end of the wait that the service has asked for.
	RetryAt time.Time `json:"retry_at,omitzero"`
}

// mustWait ignores a time that is too far ahead, which a clock that was set back leaves behind.
func (s sharedAlerts) mustWait(now time.Time) bool {
	within := func(end time.Time, longest time.Duration) bool { return end.After(now) && end.Sub(now) <= longest }
	return within(s.LeaseEnd, sendLease) || within(s.RetryAt, alert.MaxRetryAfter)
}

func encode(value any) string {
	text, _ := json.Marshal(value) // Our values hold only text, numbers and times.
	return string(text)
}

// channel is a channel of one Monitor.
type channel struct {
	alert.Channel
	// number is its position in alert_url, from 1.
	number    int
	monitor   *Monitor
	announcer *announcer
}

// plan returns the work that would bring the channel up to date with a check's result,
// or nil. It does no I/O. Until that work has returned, it plans no more.
func (c *channel) plan(result checkResult) func(context.Context) {
	a := c.announcer
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.sending {
		return nil
	}
	var work func(context.Context)
	if ledgerIsDown(result.findings) || len(a.outage) > 0 {
		work = c.planOutage(result)
	} else {
		work = c.planShared(result)
	}
	if work == nil {
		return nil
	}
	a.sending = true
	return func(ctx context.Context) {
		defer a.locked(func() { a.sending = false })
		work(ctx)
	}
}

func (a *announcer) locked(fn func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	fn()
}

// planOutage announces that the ledger is down, or is back. The nodes cannot agree on who sends this.
func (c *channel) planOutage(result checkResult) func(context.Context) {
	a, isDown := c.announcer, ledgerIsDown(result.findings)
	var findings []Finding
	if isDown {
		findings = result.findings
	}
	changes, after := a.outage.compare(findings, time.Now())
	isDue := a.isDue(changes, result.startedAt)
	if !isDue || isDown && a.anotherNodeAlerts && time.Since(a.pendingSince) < takeOverAfter {
		return nil
	}
	return func(ctx context.Context) {
		if c.send(ctx, c.monitor.changesMessage(changes)) == nil {
			a.locked(func() { a.outage = after })
			c.saveOutage(after)
		}
	}
}

// planShared announces every other finding. One node takes a lease in the ledger, and sends.
func (c *channel) planShared(result checkResult) func(context.Context) {
	m, name := c.monitor, alertsMeta+c.ID
	c.announcer.anotherNodeAlerts = m.anotherNodeAlerts(result.usage.Nodes, c.ID)
	stored := result.usage.Meta[name]
	var shared sharedAlerts
	_ = json.Unmarshal([]byte(stored), &shared) // If nothing is stored, nothing has been announced.
	changes, after := shared.Announced.compare(result.findings, time.Now())
	isDue := c.announcer.isDue(changes, result.startedAt)
	updated := sharedAlerts{Announced: after}

	switch {
	case shared.mustWait(time.Now()):
		return nil
	case changes == nil && encode(updated) != encode(sharedAlerts{Announced: shared.Announced}):
		// Some payments have left a finding. That needs no alert, but they are new if they come back.
		return func(ctx context.Context) { c.swapShared(ctx, stored, updated) }
	case !isDue:
		return nil
	}
	return func(ctx context.Context) {
		leased := sharedAlerts{Announced: shared.Announced, Sender: m.Watcher.node, LeaseEnd: time.Now().Add(sendLease)}
		if !c.swapShared(ctx, stored, leased) {
			return
		}
		failure := c.send(ctx, m.changesMessage(changes))
		if failure != nil {
			updated = sharedAlerts{Announced: shared.Announced, RetryAt: time.Now().Add(failure.RetryAfter)}
		}
		// If this fails, the lease runs out and the alert is sent again.
		releasing, cancel := outlast(ctx, time.Second)
		defer cancel()
		c.swapShared(releasing, encode(leased), updated)
	}
}

// outlast returns a context that ends a while after ctx does.
func outlast(ctx context.Context, by time.Duration) (context.Context, context.CancelFunc) {
	longer, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(by, cancel) })
	return longer, func() {
		stop()
		cancel()
	}
}

func (c *channel) swapShared(ctx context.Context, old string, value sharedAlerts) (swapped bool) {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	swapped, _ = c.monitor.Account.SwapMeta(ctx, alertsMeta+c.ID, old, encode(value)) // The next check tries again.
	return swapped
}

// isDue notes the unsent changes of a check, and reports whether it is time to send them.
func (a *announcer) isDue(changes []Finding, checkStartedAt time.Time) bool {
	var pending strings.Builder
	for _, f := range changes {
		fmt.Fprintln(&pending, f.Check, f.Result, f.count, f.payments)
	}
	now := time.Now()
	if a.pending == "" {
		a.pendingSince = now
	}
	if a.pending != pending.String() {
		a.pending, a.changedAt = pending.String(), now
	}
	if changes == nil {
		// Nothing is left to send, so another node has sent it or it has cleared.
		if a.failedAt.Before(checkStartedAt) {
			a.failures, a.lastError = 0, nil
		}
		return false
	}
	hasSettled := now.Sub(a.changedAt) >= settleTime || now.Sub(a.pendingSince) >= maxSettleTime
	return hasSettled && !now.Before(a.retryAt)
}

// send makes one attempt, and records how it went.
func (c *channel) send(ctx context.Context, message alert.Message) *alert.Error {
	failure, _ := errors.AsType[*alert.Error](c.Send(ctx, message))
	if failure != nil && errors.Is(ctx.Err(), context.Canceled) {
		return failure // Caddy is stopping, which says nothing about the channel.
	}
	pause := c.announcer.recordAttempt(failure)
	if failure != nil {
		c.monitor.Log.Warn("an alert could not be sent to alert_url", zap.String("channel", c.Name),
			zap.Int("number", c.number), zap.Error(failure), zap.Duration("retry_in", pause))
	}
	return failure
}

// recordAttempt returns the pause before the next attempt.
func (a *announcer) recordAttempt(failure *alert.Error) (pause time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := time.Now()
	a.lastError = failure
	if failure == nil {
		a.failures, a.pending, a.retryAt = 0, "", now
		return 0
	}
	if a.failures == 0 {
		a.failingSince = now
	}
	a.failures++
	pause = min(time.Second<<min(a.failures, 6), time.Minute)
	// A mail server may lock an account for a wrong password every minute.
	if failure.Refused && now.Sub(a.failingSince) > failingAfter {
		pause = 10 * time.Minute
	}
	pause = max(pause, failure.RetryAfter)
	a.failedAt, a.retryAt = now, now.Add(pause)
	return pause
}

// lastingFailure returns the channel's error if it is serious enough to be a finding.
//
// The failing channel is sent that finding too. So it always has something to retry,
// and the finding clears only when the channel works again.
func (a *announcer) lastingFailure() *alert.Error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.lastError != nil && (a.lastError.Refused || time.Since(a.failingSince) >= failingAfter) {
		return a.lastError
	}
	return nil
}

func (c *channel) outageFile() string { return c.monitor.OutageFilePrefix + "-" + c.ID + ".json" }

// loadOutage lets a restarted Caddy say that the ledger is back.
func (c *channel) loadOutage() (outage announced) {
	text, err := os.ReadFile(c.outageFile())
	if err == nil {
		_ = json.Unmarshal(text, &outage) // A damaged file is like none.
	}
	return outage
}

// saveOutage ignores errors, because the trouble may be a full disk.
func (c *channel) saveOutage(outage announced) {
	if len(outage) == 0 {
		_ = os.Remove(c.outageFile())
		return
	}
	_ = os.MkdirAll(filepath.Dir(c.outageFile()), 0o700)
	_ = os.WriteFile(c.outageFile(), []byte(encode(outage)), 0o600)
}
