package delivery

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// epayRetries is ePay's own schedule, which the old script was written for. After it, a line is sent once a day.
var epayRetries = []struct {
	count int
	pause time.Duration
}{{6, time.Minute}, {6, 5 * time.Minute}, {8, 15 * time.Minute}, {9, time.Hour}}

// relayPeriod is how long ePay keeps sending a line.
const relayPeriod = 14 * 24 * time.Hour

func relayPause(failures int) time.Duration {
	for _, step := range epayRetries {
		if failures <= step.count {
			return step.pause
		}
		failures -= step.count
	}
	return 24 * time.Hour
}

// scheduleRelayRetry does what ePay would do after the script's answer.
func scheduleRelayRetry(outcome *ledger.Outcome, result Result) {
	switch {
	case result.Kind == "":
	case result.Kind == outbox.ScriptDeclined, time.Since(outcome.Event.CreatedAt) >= relayPeriod:
		outcome.GiveUpAs = outbox.Dismissed
	default:
		outcome.Event.Failures++
		outcome.RetryIn = max(relayPause(outcome.Event.Failures), result.retryAfter)
	}
}

// relayedPayment returns the event's payment if the event is for the old script, and otherwise nil.
func (w *Worker) relayedPayment(event ledger.Event) *payment.View {
	if w.Relay == nil {
		return nil
	}
	message, err := event.Message()
	if err != nil || message.Data.Known {
		return nil
	}
	return &message.Data
}

// relay sends the line that caused an event. It fails with an error when the ledger does.
func (w *Worker) relay(ctx context.Context, event ledger.Event, p payment.View) (Result, error) {
	lines, err := w.Account.Lines(ctx, event)
	if err != nil {
		return Result{}, err
	}
	for _, line := range lines {
		reports, _ := protocol.ParseNotification([]byte(line.Text), time.Now())
		if len(reports) != 1 || reports[0].Status != p.Status {
			continue
		}
		// The history holds text, so a line that is not ASCII is taken from its packet.
		raw := []byte(line.Text)
		if strings.ContainsFunc(line.Text, func(r rune) bool { return r > 0x7f }) {
			packet, err := w.Account.Packet(ctx, line)
			if err != nil {
				return Result{}, err
			}
			raw = protocol.RawLine(packet.Encoded, line.Text)
		}
		return w.Relay.Send(ctx, p.Invoice, raw), nil
	}
	return Result{}, errors.New("the ledger has no line of ePay's for event " + event.ID)
}
