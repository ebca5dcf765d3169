package health

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"go.uber.org/zap"
)

const (
	alertTimeout = 10 * time.Second
	// alertLease is how long a node has to send an alert before another may.
	alertLease = 2 * alertTimeout
	// gatherFor is the longest that an alert waits for the list to stop changing.
	gatherFor = 15 * time.Second
	// deputyAfter is how long a node leaves news of the ledger to the first in line, who may not share its trouble.
	deputyAfter = 5 * time.Minute

	alertsNote = "alerts"
)

// alerter belongs to the goroutine of Watch.
type alerter struct {
	*Monitor
	// waiting names the news as of the last look, and since is when there first was any.
	waiting string
	since   time.Time
	// After failures, the next attempt waits until notBefore.
	failures  int
	notBefore time.Time
}

// alertState is what the nodes share.
type alertState struct {
	Told told `json:"told,omitempty"`
	// Sender is the node that is sending, until its lease ends.
	Sender string    `json:"sender,omitempty"`
	Until  time.Time `json:"until,omitzero"`
}

func (s alertState) String() string {
	text, _ := json.Marshal(s) // plain fields only
	return string(text)
}

func newAlerter(m *Monitor) *alerter {
	var before told
	if text, err := os.ReadFile(m.AlertFile); err == nil && json.Unmarshal(text, &before) == nil {
		m.Stats.alerted.Store(&before)
	}
	return &alerter{Monitor: m}
}

// remember does without the file if it must, as the trouble may be a full disk.
func (a *alerter) remember(after told) {
	a.Stats.alerted.Store(&after)
	_ = os.Remove(a.AlertFile)
	if text, err := json.Marshal(after); err == nil && len(after) > 0 &&
		os.MkdirAll(filepath.Dir(a.AlertFile), 0o700) == nil {
		_ = os.WriteFile(a.AlertFile, text, 0o600)
	}
}

// consider sends what is news, once the list has come to rest.
func (a *alerter) consider(ctx context.Context, findings []Finding) {
	// News of the ledger cannot be kept in it, so each process remembers its own.
	own := a.Stats.alerted.Load()
	if aboutLedger(findings) || len(*own) > 0 {
		if !aboutLedger(findings) {
			findings = nil
		}
		news, after := own.compare(findings, time.Now())
		theirTurn := findings != nil && a.deputy.Load() && time.Since(a.since) < deputyAfter
		if a.ready(news) && !theirTurn && a.send(ctx, news) {
			a.remember(after)
		}
		return
	}

	bounded, cancel := context.WithTimeout(ctx, alertLease)
	defer cancel()
	stored, err := a.Account.Meta(bounded, alertsNote)
	if err != nil {
		return
	}
	var state alertState
	_ = json.Unmarshal([]byte(stored), &state) // with none, nothing has been told
	news, after := state.Told.compare(findings, time.Now())
	if news == nil && !maps.Equal(after, state.Told) && state.Sender == "" {
		_, _ = a.Account.SwapMeta(bounded, alertsNote, stored, alertState{Told: after}.String()) // fewer payments are flagged
	}
	if left := time.Until(state.Until); !a.ready(news) || 0 < left && left <= alertLease {
		return
	}
	leased := alertState{state.Told, a.node, time.Now().Add(alertLease)}.String()
	if won, _ := a.Account.SwapMeta(bounded, alertsNote, stored, leased); !won {
		return
	}
	if !a.send(bounded, news) {
		after = state.Told
	}
	// If this fails, the lease runs out and the alert is sent again.
	releasing, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_, _ = a.Account.SwapMeta(releasing, alertsNote, leased, alertState{Told: after}.String())
}

// ready holds news back until a second look finds the same, so that a burst is one
// message, and a blip none.
func (a *alerter) ready(news []Finding) bool {
	var names strings.Builder
	for _, f := range news {
		fmt.Fprintln(&names, f.Check, f.Result, f.count)
	}
	before := a.waiting
	if a.waiting = names.String(); before == "" {
		a.since = time.Now()
	}
	return news != nil && time.Now().After(a.notBefore) && (a.waiting == before || time.Since(a.since) >= gatherFor)
}

// alert is the JSON that is posted. The fields at its top are those of its first finding.
type alert struct {
	Text string `json:"text"`
	Finding
	Merchant string    `json:"merchant"`
	Findings []Finding `json:"findings"`
}

// chatMarkup is what a chat would turn into a mention or a link of someone's choosing.
// Findings hold no shop's or buyer's text, but a database's message might.
var chatMarkup = regexp.MustCompile(`<([^>]*)>|\B@`)

func (m *Monitor) compose(news []Finding) alert {
	lines := []string{"ePay payments, " + m.Account.Merchant.String() + ":"}
	for _, f := range news {
		lines = append(lines, fmt.Sprintf("%s %s: %s", strings.ToUpper(f.Result), f.Check,
			chatMarkup.ReplaceAllString(f.Detail, "‹$1›")))
	}
	return alert{strings.Join(lines, "\n"), news[0], m.Account.Merchant.String(), news}
}

func (a *alerter) send(ctx context.Context, news []Finding) bool {
	err := a.post(ctx, a.compose(news))
	if err == nil {
		a.failures, a.waiting = 0, ""
		return true
	}
	a.failures++
	pause := min(time.Second<<min(a.failures, 6), time.Minute)
	if a.notBefore = time.Now().Add(pause); !errors.Is(ctx.Err(), context.Canceled) {
		a.Log.Warn("an alert could not be sent to alert_url", zap.Error(err), zap.Duration("retry_in", pause))
	}
	a.Stats.alertsFailing.Store(true)
	return false
}

// toAlerts keeps no connection, as alerts are rare.
var toAlerts = &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true,
	MaxResponseHeaderBytes: 64 << 10}

// post says what went wrong in its own words, as Go's name the host, which may be the secret.
func (m *Monitor) post(ctx context.Context, message alert) error {
	ctx, cancel := context.WithTimeout(ctx, alertTimeout)
	defer cancel()
	body, err := json.Marshal(message)
	if err != nil {
		return err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, m.AlertURL, bytes.NewReader(body))
	if err != nil {
		return errors.New("it is not a URL")
	}
	req.Header = http.Header{"Content-Type": {"application/json"}, "User-Agent": {"caddy-epay"}}
	if user := req.URL.User; user != nil {
		password, _ := user.Password()
		req.SetBasicAuth(user.Username(), password)
	}
	resp, err := toAlerts.RoundTrip(req)
	switch {
	case err != nil && ctx.Err() != nil:
		return fmt.Errorf("it did not answer within %s", alertTimeout)
	case err != nil:
		return errors.New("it could not be reached: check its host, port and certificate")
	}
	if _ = resp.Body.Close(); resp.StatusCode/100 != 2 {
		return fmt.Errorf("it answered %d", resp.StatusCode)
	}
	m.Stats.alertsFailing.Store(false)
	return nil
}
