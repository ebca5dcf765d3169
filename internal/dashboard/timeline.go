package dashboard

import (
	"slices"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// The kinds of step that are not in a payment's history.
const (
	stepCreated      payment.HistoryKind = "created"
	stepRaised       payment.HistoryKind = "raised"
	stepAcknowledged payment.HistoryKind = "acknowledged"
	stepFailed       payment.HistoryKind = "failed"
)

// step is one row of a timeline: something that happened a number of Times, from At to Last.
type step struct {
	Kind payment.HistoryKind
	Text string
	// Verdict says what ePay reported in a notification: a status, or "paid_again". It may be empty.
	Verdict  string
	At, Last time.Time
	Times    int
	// A row of delivery attempts starts with the number FirstAttempt, and Attempt is its latest.
	// Skipped counts the attempts in or just before the row that the ledger did not keep.
	Attempt               *outbox.Attempt
	FirstAttempt, Skipped int
}

// Phrase is the key of the row's title.
func (s step) Phrase() string {
	if s.Verdict != "" {
		return "verdict." + s.Verdict
	}
	return "step." + string(s.Kind)
}

// Verbatim reports whether Text is ePay's own.
func (s step) Verbatim() bool {
	return s.Kind == payment.HistoryNotified || s.Kind == payment.HistoryCodeFailed
}

// steps merges the history with the deliveries. Causes are added before their
// effects, which decides the order of what happened in one transaction.
func (v *visit) steps(timeline *ledger.Timeline, events []eventRow) (all []step) {
	if timeline.Payment.Known {
		all = append(all, step{At: timeline.Payment.CreatedAt, Kind: stepCreated})
	}
	all = append(all, v.historySteps(timeline)...)
	for _, e := range events {
		all = append(all, step{At: e.CreatedAt, Kind: stepRaised, Text: e.Type})
		all = append(all, attemptSteps(e.Type, timeline.Attempts[e.ID])...)
	}
	slices.SortStableFunc(all, func(a, b step) int { return a.At.Compare(b.At) })
	return all
}

// historySteps counts a resent notification in the row of its first arrival.
func (v *visit) historySteps(timeline *ledger.Timeline) (all []step) {
	rowOfLine := map[string]int{}
	for _, entry := range timeline.Entries {
		text := maskPersonalNumber(entry.Text, timeline.Payment.Debtor)
		verdict := ""
		if entry.Kind == payment.HistoryNotified {
			if row, resent := rowOfLine[text]; resent {
				all[row].Last = entry.At
				all[row].Times++
				continue
			}
			rowOfLine[text] = len(all)
			verdict = verdictOf(entry, timeline.Payment)
		}
		until, err := time.Parse(time.RFC3339, text)
		if err == nil && entry.Kind == payment.HistoryExtended {
			text = v.lang.Timestamp(until)
		}
		if entry.Kind == payment.HistoryRefunded || entry.Kind == payment.HistoryRefundVoided {
			refund, by := timeline.Payment.RefundHistory(entry.Text)
			text = v.lang.Money(refund.Amount, timeline.Payment.Currency) + " · " + by
		}
		all = append(all, step{At: entry.At, Kind: entry.Kind, Text: text, Verdict: verdict, Times: 1})
	}
	return all
}

func verdictOf(notification ledger.HistoryEntry, p *payment.Payment) string {
	updates, err := protocol.ParseNotification([]byte(notification.Text), notification.At)
	if err != nil {
		return ""
	}
	if updates[0].Status == payment.Paid && slices.Contains(p.OtherSTANs, updates[0].STAN) {
		return "paid_again"
	}
	return string(updates[0].Status)
}

// attemptSteps makes one row of consecutive attempts that had the same outcome.
func attemptSteps(eventType string, attempts []outbox.Attempt) (all []step) {
	previous := 0
	for i, attempt := range attempts {
		if i == 0 || !sameOutcome(attempts[i-1], attempt) {
			kind := stepFailed
			if attempt.Kind == "" {
				kind = stepAcknowledged
			}
			all = append(all, step{At: attempt.At, Kind: kind, Text: eventType, FirstAttempt: attempt.Number})
		}
		run := &all[len(all)-1]
		run.Attempt, run.Last = &attempt, attempt.At
		run.Times++
		run.Skipped += attempt.Number - previous - 1
		previous = attempt.Number
	}
	return all
}

// sameOutcome compares the kind of failure. The detail may hold a port or a time that differs each time.
func sameOutcome(a, b outbox.Attempt) bool {
	return a.Status == b.Status && a.Kind == b.Kind && (a.Kind != outbox.Unrecognized || a.Detail == b.Detail)
}
