package health

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const (
	// A healthy shop always has events on their way, but none for this long.
	backlogWarningAge = time.Minute
	backlogFailureAge = time.Hour
	// maxTracked is how many of a finding's payments are read, to tell which of them are new.
	maxTracked = 100
)

// detailsCache keeps the findings about payments between background checks. They take queries of
// their own, and a merchant may leave a payment flagged for weeks.
type detailsCache struct {
	mu sync.Mutex
	// totals describes the ledger's totals when the findings were made.
	totals    string
	expiresAt time.Time
	findings  []Finding
}

// paymentFindings reads the ledger only for a merchant whose totals show that something may be wrong.
func (in *inspection) paymentFindings(ctx context.Context) ([]Finding, error) {
	own, cache := in.own, &in.details
	if own.Backlog+own.Flagged+own.Withdrawals == 0 {
		return nil, nil
	}
	if !in.mode.reuseDetails {
		return withTimeout(ctx, in.mode.timeout, in.readPaymentFindings)
	}
	cache.mu.Lock()
	defer cache.mu.Unlock()
	totals := fmt.Sprint(own.Backlog, own.Concerns, own.Withdrawals, own.LastNotified)
	if totals == cache.totals && time.Now().Before(cache.expiresAt) {
		return cache.findings, nil
	}
	findings, err := withTimeout(ctx, in.mode.timeout, in.readPaymentFindings)
	if err != nil {
		return nil, err
	}
	lifetime := time.Minute
	if own.Backlog+own.Withdrawals > 0 {
		lifetime = 15 * time.Second // These become findings as time passes, with no change in the totals.
	}
	cache.totals, cache.expiresAt, cache.findings = totals, time.Now().Add(lifetime), findings
	return findings, nil
}

func (in *inspection) readPaymentFindings(ctx context.Context) (all []Finding, _ error) {
	for _, check := range []func(context.Context) ([]Finding, error){in.checkBacklog, in.checkConcerns, in.checkWithdrawals} {
		findings, err := check(ctx)
		if err != nil {
			return nil, err
		}
		all = append(all, findings...)
	}
	return all, nil
}

func (in *inspection) checkBacklog(ctx context.Context) ([]Finding, error) {
	sendsNothing := in.Account.NoShop && in.Account.Relaying == payment.RelayNothing
	if in.own.Backlog == 0 || sendsNothing {
		return nil, nil
	}
	events, _, err := in.Account.Events(ctx, outbox.Filter{States: outbox.Backlog, Limit: maxTracked})
	if err != nil || len(events) == 0 || time.Since(events[0].CreatedAt) < backlogWarningAge {
		return nil, err
	}
	result := Warn
	if slices.ContainsFunc(events, in.makesBacklogFail) {
		result = Fail
	}
	cause, err := in.causeOfBacklog(ctx, events[0])
	if err != nil {
		return nil, err
	}
	// An open backlog is announced again only for paid orders. Anyone can add abandoned checkouts to it.
	paid, err := in.Account.UndeliveredPaid(ctx, time.Now().Add(-backlogWarningAge), maxTracked)
	if err != nil {
		return nil, err
	}
	var paidOrders any = ""
	if len(paid) > 0 {
		paidOrders = phrase("backlog.paid", thePayments)
	}
	text := phrase("backlog", in.own.Backlog, formatTime(events[0].CreatedAt), cause, paidOrders)
	return []Finding{newFinding(checkBacklog, result, text).about(paid, 0)}, nil
}

// makesBacklogFail excuses a relayed line that reports no money, because many old scripts ignore those.
func (in *inspection) makesBacklogFail(event ledger.Event) bool {
	if time.Since(event.CreatedAt) <= backlogFailureAge {
		return false
	}
	message, err := event.Message()
	isRelayed := err == nil && in.Account.Relaying != payment.RelayNothing && !message.Data.Known
	return !isRelayed || message.Data.Status == payment.Paid
}

// causeOfBacklog says in our own words why an event's last attempt failed. The shop's words could be anything.
func (in *inspection) causeOfBacklog(ctx context.Context, event ledger.Event) (text, error) {
	attempts, err := in.Account.Attempts(ctx, event)
	var failure outbox.Failure
	if len(attempts) > 0 {
		failure = attempts[len(attempts)-1].Failure
	}
	isGuarded := in.guardExplains(failure)
	return func(l i18n.Language, _ string) string {
		cause := failure.Summary(l)
		if isGuarded {
			cause = i18n.Findings.Text(l, "backlog.address_guard")
		}
		if cause == "" {
			return ""
		}
		return " (" + cause + ")"
	}, err
}

// guardExplains reports whether a failed delivery is the work of an address guard in Caddy's routes.
func (m *Monitor) guardExplains(failure outbox.Failure) bool {
	guardsAnswers := []outbox.FailureKind{
		outbox.Refused, outbox.LoginWanted, outbox.NotFound, outbox.Redirected, outbox.Dropped, outbox.NoRoute,
	}
	return slices.Contains(guardsAnswers, failure.Kind) && m.GuardRefusesEvents != nil && m.GuardRefusesEvents()
}

func (in *inspection) checkConcerns(ctx context.Context) (findings []Finding, _ error) {
	for bit, name := range payment.ConcernNames {
		count := in.own.Concerns[name]
		if count == 0 {
			continue
		}
		newest, err := in.Account.FlaggedFor(ctx, 1<<bit, maxTracked)
		if err != nil {
			return nil, err
		}
		if payment.Concerns(1<<bit) == payment.PaidLate {
			// A duplicate has its own finding. Its order must not be fulfilled a second time.
			listed := len(newest)
			newest = slices.DeleteFunc(newest, func(p ledger.PaymentRef) bool { return p.Concerns&payment.PaidDuplicate != 0 })
			count -= int64(listed - len(newest))
		}
		if count <= 0 {
			continue
		}
		check := concernChecks[name]
		findings = append(findings, newFinding(check, Warn, phrase("flagged", phrase(check), count, thePayments)).about(newest, count))
	}
	return findings, nil
}

func (in *inspection) checkWithdrawals(ctx context.Context) ([]Finding, error) {
	if in.own.Withdrawals == 0 {
		return nil, nil
	}
	stuck, err := in.Account.StuckWithdrawals(ctx, minOccurrences, maxTracked)
	if err != nil || len(stuck) == 0 {
		return nil, err
	}
	return []Finding{newFinding(checkWithdrawal, Warn, phrase("withdrawal", thePayments)).about(stuck, 0)}, nil
}
