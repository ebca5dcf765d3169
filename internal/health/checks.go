package health

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// minOccurrences is how often in a row something must happen to be a finding.
// One stray request or one buyer proves nothing.
const minOccurrences = 3

// inspection makes one merchant's findings from one read of the ledger.
type inspection struct {
	*Monitor
	ledger ledger.Usage
	// own is this merchant's part of the ledger.
	own *ledger.MerchantUsage
	// unserved are the merchants that have unfinished work, and that no process serves.
	unserved []*ledger.MerchantUsage
	mode     checkMode

	findings []Finding
}

func (in *inspection) add(f Finding) { in.findings = append(in.findings, f) }

// run returns the findings, worst first.
func (in *inspection) run(ctx context.Context) ([]Finding, error) {
	in.findings = []Finding{}
	in.checkNotificationsMissing()
	aboutPayments, err := in.paymentFindings(ctx)
	if err != nil {
		return nil, err
	}
	in.findings = append(in.findings, aboutPayments...)
	in.checkNewLedger()
	in.checkBackups()
	err = in.checkFormerMerchants(ctx)
	if err != nil {
		return nil, err
	}
	in.checkNodes()
	slices.SortStableFunc(in.findings, func(a, b Finding) int { return cmp.Compare(severity(b.Result), severity(a.Result)) })
	return in.findings, nil
}

// tlsAttempt matches the driver's line about trying TLS on a host that has none. Its next line has the real cause.
var tlsAttempt = regexp.MustCompile(`(?m)^\t.*server refused TLS connection\n`)

func (m *Monitor) ledgerFinding(err error) Finding {
	var reason any = textutil.Truncate(textutil.OneLine(tlsAttempt.ReplaceAllString(err.Error(), "")), 500)
	if errors.Is(err, errSlow) || errors.Is(err, context.DeadlineExceeded) {
		reason = phrase("ledger.slow")
	}
	switch {
	case errors.Is(err, ledger.ErrDetached):
		return newFinding(checkLedgerFile, Fail, phrase("ledger_file", m.LedgerName))
	case errors.Is(err, ledger.ErrRefused):
		return newFinding(checkLedger, Fail, phrase("ledger.refused", reason))
	case m.Postgres:
		return newFinding(checkLedger, Fail, phrase("ledger.postgres", m.LedgerName, reason))
	}
	return newFinding(checkLedger, Fail, phrase("ledger.sqlite", m.LedgerName, reason))
}

func (in *inspection) checkNotificationsMissing() {
	// It names more payments than other findings do, because no other list has them.
	const maxInvoices = 20
	invoices := in.own.ReturnedUnconfirmed
	if len(invoices) < minOccurrences {
		return
	}
	names := strings.Join(invoices[:min(len(invoices), maxInvoices)], ", ")
	if len(invoices) > maxInvoices {
		names += ", …"
	}
	text := phrase("notifications_missing", len(invoices), names, in.Sites[0].notifyURL())
	in.add(newFinding(checkNotificationsMissing, Warn, text).about(nil, int64(len(invoices))))
}

func formatTime(t time.Time) string { return t.In(payment.Sofia).Format("2006-01-02 15:04") }

func (in *inspection) checkBackups() {
	if in.Backups.Dir == "" {
		return
	}
	switch status := in.Backups.Status(); {
	case status.Err != nil:
		reason := textutil.Truncate(textutil.OneLine(status.Err.Error()), 300)
		in.add(newFinding(checkBackup, Warn, phrase("backup.failed", in.Backups.Dir, reason)))
	case status.TooOld():
		in.add(newFinding(checkBackup, Warn, phrase("backup.old", in.Backups.Dir, formatTime(status.Latest))))
	}
}

// checkNewLedger warns of a ledger that may not be the one that the merchant had.
func (in *inspection) checkNewLedger() {
	isNew := !in.ledger.AnyPaid && !in.ledger.CreatedAt.IsZero()
	if isNew && in.Account.Merchant.Environment == "production" && !in.wasSeen(checkLedgerNew, "yes") {
		text := phrase("ledger_new", in.LedgerName, formatTime(in.ledger.CreatedAt))
		in.add(dismissible(newFinding(checkLedgerNew, Warn, text), "yes"))
	}
}

// unservedMerchants gives the same list for every monitor of a config.
func (m *Monitor) unservedMerchants(usage ledger.Usage) (unserved []*ledger.MerchantUsage) {
	for _, other := range usage.Except(m.Served) {
		unfinished := other.Pending + other.Backlog
		if !strings.HasPrefix(other.Name, "sandbox/") {
			unfinished += other.Flagged // A flagged payment in the sandbox is not money.
		}
		if unfinished > 0 && len(livePeers(other.Nodes)) == 0 {
			unserved = append(unserved, other)
		}
	}
	return unserved
}

func (in *inspection) checkFormerMerchants(ctx context.Context) error {
	var ids []string
	for _, former := range in.unserved {
		ids = append(ids, fmt.Sprint(former.ID))
	}
	if in.wasSeen(checkFormerMerchant, ids...) {
		return nil
	}
	var descriptions []text
	for _, former := range in.unserved {
		name, err := in.Account.NameOf(ctx, former)
		if err != nil {
			return err
		}
		name = cmp.Or(name, fmt.Sprint("id ", former.ID))
		descriptions = append(descriptions, phrase("former_merchant.one", name, former.Pending, former.Backlog, former.Flagged))
	}
	text := phrase("former_merchant", joinTexts(descriptions, ", "))
	in.add(dismissible(newFinding(checkFormerMerchant, Warn, text), ids...))
	return nil
}

// wasSeen reports whether an operator has dismissed a finding for each of its subjects.
func (in *inspection) wasSeen(check string, subjects ...string) bool {
	seen := strings.Fields(in.own.Meta[seenMeta+check])
	return !slices.ContainsFunc(subjects, func(subject string) bool { return !slices.Contains(seen, subject) })
}

func dismissible(f Finding, subjects ...string) Finding {
	f.Dismissible, f.subjects = true, subjects
	return f
}
