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

	"github.com/caddy-epay/caddy-epay/internal/i18n"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/textutil"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const (
	// readWithin is how long the ledger has to answer before that is itself the finding.
	readWithin = 3 * time.Second
	// One stray request or one buyer proves nothing, but three in a row are a pattern.
	pattern = 3
	// A healthy shop always has events on their way, but none for this long.
	backlogWarning, backlogFailure = time.Minute, time.Hour
	// examples is how many payments a finding names.
	examples = 3
	// unheardExamples is larger, as no other list has those payments.
	unheardExamples = 20
)

// Findings is the list of what is wrong, worst first. It sends nothing to the shop.
func (m *Monitor) Findings(ctx context.Context) []Finding {
	bounded, cancel := context.WithTimeout(ctx, readWithin)
	defer cancel()
	list := &survey{Monitor: m, ctx: bounded, findings: []Finding{}}
	for _, step := range []func() error{list.read, list.checkBacklog, list.checkConcerns, list.checkWithdrawals,
		list.checkTenants} {
		if err := step(); err != nil {
			return []Finding{m.ledgerFinding(err)}
		}
	}
	list.checkNodes()
	slices.SortStableFunc(list.findings, func(a, b Finding) int {
		return cmp.Compare(severity(b.Result), severity(a.Result))
	})
	return list.findings
}

// triedTLS is the driver's first attempt at a host that has no TLS, where another line says how the second went.
var triedTLS = regexp.MustCompile(`(?m)^\t.*server refused TLS connection\n`)

func (m *Monitor) ledgerFinding(err error) Finding {
	reason := textutil.Truncate(textutil.OneLine(triedTLS.ReplaceAllString(err.Error(), "")), 500)
	switch {
	case errors.Is(err, ledger.ErrDetached):
		return ledgerDetached.finding(checkLedgerFile, Fail, m.Place)
	case errors.Is(err, ledger.ErrRefused):
		return ledgerRefused.finding(checkLedger, Fail, reason)
	case m.Postgres:
		return postgresAway.finding(checkLedger, Fail, m.Place, reason)
	}
	return ledgerAway.finding(checkLedger, Fail, m.Place, reason)
}

// survey is one look at the ledger.
type survey struct {
	*Monitor
	ctx      context.Context
	summary  ledger.Summary
	census   ledger.Usage
	findings []Finding
}

func (s *survey) add(f Finding) { s.findings = append(s.findings, f) }

func (s *survey) read() (err error) {
	// A full disk can still be read, so after a failed write only another write tells.
	if s.Account.Failing() {
		err = s.Account.Check(s.ctx)
	}
	if err == nil {
		s.summary, err = s.Account.Summary(s.ctx)
	}
	if err == nil {
		s.census, err = s.Account.Usage(s.ctx, s.summary.LastNotified)
	}
	if unheard := s.census.ReturnedUnconfirmed; len(unheard) >= pattern {
		invoices := strings.Join(unheard[:min(len(unheard), unheardExamples)], ", ")
		if len(unheard) > unheardExamples {
			invoices += ", …"
		}
		f := silence.finding(checkSilence, Fail, len(unheard), invoices, s.Sites[0].notifyURL())
		f.count = int64(len(unheard))
		s.add(f)
	}
	return err
}

func (s *survey) checkBacklog() error {
	since := s.summary.OldestBacklog
	if since.IsZero() || time.Since(since) < backlogWarning {
		return nil
	}
	oldest, _, err := s.Account.Events(s.ctx, outbox.Filter{States: outbox.Backlog, Limit: 1})
	if err != nil || oldest == nil {
		return err
	}
	attempts, err := s.Account.Attempts(s.ctx, oldest[0])
	why, result := "", Warn
	// Only our own words are quoted: the shop's could be anything.
	if len(attempts) > 0 {
		if summary := attempts[len(attempts)-1].Summary(i18n.English); summary != "" {
			why = " (" + summary + ")"
		}
	}
	if time.Since(since) > backlogFailure {
		result = Fail
	}
	s.add(backlog.finding(checkBacklog, result, s.summary.Backlog, when(since), why))
	return err
}

func when(t time.Time) string { return t.In(payment.Sofia).Format("2006-01-02 15:04") }

func (s *survey) checkConcerns() error {
	if s.summary.Attention == 0 {
		return nil
	}
	newest, err := s.Account.Attention(s.ctx, 100)
	for bit, name := range payment.ConcernNames {
		count := s.summary.Concerns[name]
		if count == 0 {
			continue
		}
		some := slices.DeleteFunc(slices.Clone(newest), func(p *payment.Payment) bool {
			return p.Concerns&(1<<bit) == 0
		})
		words, invoices := concerns[name], nameSome(some, count)
		s.add(Finding{
			Check: words.check, Result: Warn, count: count,
			Detail:    fmt.Sprintf(flagged.english, words.english, count, invoices),
			Bulgarian: fmt.Sprintf(flagged.bulgarian, words.bulgarian, count, invoices),
		})
	}
	return err
}

// plainOrder is one that no chat can take for a mention or a link.
var plainOrder = regexp.MustCompile(`^[\pL\d-]{1,40}$`)

func nameSome(payments []*payment.Payment, of int64) string {
	var names []string
	for _, p := range payments[:min(len(payments), examples)] {
		if plainOrder.MatchString(p.Order) {
			names = append(names, p.Invoice+" / "+p.Order)
		} else {
			names = append(names, p.Invoice)
		}
	}
	if int64(len(names)) < of {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}

func (s *survey) checkWithdrawals() error {
	waiting, err := s.Account.Withdrawals(s.ctx, 20)
	if stuck := slices.DeleteFunc(waiting,
		func(p *payment.Payment) bool { return p.CodeAttempts < pattern }); len(stuck) > 0 {
		s.add(withdrawalStuck.finding(checkWithdrawal, Warn, nameSome(stuck, int64(len(stuck)))))
	}
	return err
}

// checkTenants looks for a ledger that is not the one that the merchant had, or a merchant that is not the ledger's.
func (s *survey) checkTenants() error {
	if !s.census.AnyPaid && !s.census.CreatedAt.IsZero() && s.Account.Merchant.Environment == "production" {
		if err := s.addUnlessSeen(ledgerNew.finding(checkLedgerNew, Warn, s.Place, when(s.census.CreatedAt)),
			[]string{"yes"}); err != nil {
			return err
		}
	}
	var ids, described []string
	for _, tenant := range s.census.Others {
		if strings.HasPrefix(tenant.Name, "sandbox/") && tenant.Pending+tenant.Backlog == 0 {
			continue // what is flagged there is not money
		}
		if !slices.ContainsFunc(s.Served, tenant.Is) && len(s.peers(tenant.Nodes)) == 0 {
			name := cmp.Or(tenant.Name,
				fmt.Sprint("one whose name an earlier release did not keep, with the id ", tenant.ID))
			ids = append(ids, fmt.Sprint(tenant.ID))
			described = append(described, fmt.Sprintf("%s (pending: %d, undelivered: %d, to review: %d)",
				name, tenant.Pending, tenant.Backlog, tenant.Attention))
		}
	}
	if ids == nil {
		return nil
	}
	return s.addUnlessSeen(formerMerchant.finding(checkFormer, Warn, strings.Join(described, ", ")), ids)
}

const seenNote = "seen/"

// addUnlessSeen adds a finding unless an operator has seen it about each of its subjects.
func (s *survey) addUnlessSeen(f Finding, subjects []string) error {
	seen, err := s.Account.Meta(s.ctx, seenNote+f.Check)
	if slices.ContainsFunc(subjects,
		func(subject string) bool { return !slices.Contains(strings.Fields(seen), subject) }) {
		f.Dismissible, f.subjects = true, strings.Join(subjects, " ")
		s.add(f)
	}
	return err
}

// checkNodes adds what only a process itself knows, from all of them, so that every node has the same list.
func (s *survey) checkNodes() {
	own := s.report()
	reports, differing := []report{own}, 0
	for _, peer := range s.peers(s.census.Nodes) {
		reports = append(reports, peer.report)
		// One that has not beaten since we started may be our own predecessor.
		if peer.Delivery != own.Delivery && peer.seen.After(s.started) {
			differing++
		}
	}
	if differing > 0 {
		s.add(splitDelivery.finding(checkSplit, Warn, len(reports)))
	}
	var bad int64
	for _, r := range reports {
		if r.LastBad.After(s.summary.LastNotified) && time.Since(r.LastBad) < forgetChecksums {
			bad += r.BadChecksums
		}
	}
	if bad >= pattern {
		s.add(badChecksums.finding(checkChecksums, Warn, bad))
	}
	if i := slices.IndexFunc(reports, func(r report) bool { return r.Obstacle != nil }); i >= 0 {
		s.add(routeCovered.finding(checkNotifyRoute, Fail, reports[i].Obstacle.URL, reports[i].Obstacle.What))
	}
}

// forgetChecksums outlasts the longest pause between ePay's resends.
const forgetChecksums = 25 * time.Hour

// Seen clears a finding that only waits for an operator to have seen it.
func (m *Monitor) Seen(ctx context.Context, check, by string) error {
	for _, f := range m.Findings(ctx) {
		if f.Check != check {
			continue
		}
		if !f.Dismissible {
			return payment.Conflictf("%s clears only when its cause does: %s", check, f.Detail)
		}
		old, err := m.Account.Meta(ctx, seenNote+check)
		if err == nil {
			_, err = m.Account.SwapMeta(ctx, seenNote+check, old, f.subjects)
		}
		if err == nil {
			m.Log.Info("a finding was marked as seen", zap.String("check", check), zap.String("user", by))
		}
		return err
	}
	return payment.Conflictf("there is no finding %q: 'caddy epay doctor' lists those that there are",
		textutil.Truncate(check, 64))
}
