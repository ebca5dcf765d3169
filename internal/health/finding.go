// Package health owns knowing that something is wrong and telling a person: the list
// of findings, the doctor's probes, alerts and metrics.
//
// A Watcher reads one ledger every few seconds. From that, each merchant's Monitor makes
// its list of findings, and announces what has changed through package alert.
package health

import (
	"regexp"
	"slices"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
)

// The results of a check, from best to worst.
const (
	OK   = "ok"
	Warn = "warn"
	Fail = "fail"
)

// The names of the checks that can be on the list. Outside programs depend on them.
const (
	checkLedger               = "ledger"
	checkLedgerFile           = "ledger_file"
	checkLedgerNew            = "ledger_new"
	checkChecksums            = "checksums"
	checkBacklog              = "backlog"
	checkNotificationsMissing = "notifications_missing"
	checkNotifyRoute          = "notify_route"
	checkFormerMerchant       = "former_merchant"
	checkSplitDelivery        = "split_delivery"
	checkWithdrawal           = "withdrawal"
	checkCodeService          = "code_service"
	checkBackup               = "backup"
	checkAlerts               = "alerts"
	checkReusedOrder          = "reused_order"
)

// concernChecks gives the check for each of payment.ConcernNames.
var concernChecks = map[string]string{
	"late": "late_payment", "duplicate": "duplicate_payment", "unknown": "unknown_payment",
	"untracked": "untracked_payment", "paid_twice": "paid_twice", "odd_amount": "odd_amount",
	"underpaid": "underpaid", "reused": checkReusedOrder, "forgotten": "ledger_restored",
}

// Finding is the result of one check.
type Finding struct {
	// Check is a stable name, one for each kind of finding.
	Check  string `json:"check"`
	Result string `json:"result"`
	// Detail says what is wrong and what to do.
	Detail string `json:"detail"`
	// Bulgarian is Detail for the dashboard. Checks that only the doctor shows have none.
	Bulgarian string `json:"-"`
	// Dismissible says that an operator clears it by saying that they have seen it.
	Dismissible bool `json:"-"`

	// text makes Detail and Bulgarian, and the words of an alert.
	text text
	// count is how many payments it is about, and payments are the newest of them.
	count    int64
	payments []ledger.PaymentRef
	// subjects are what an operator's dismissal covers.
	subjects []string
}

// text writes something in a language. payments is the list of payments that it may name.
type text func(l i18n.Language, payments string) string

// thePayments is the value of a phrase that stands for the finding's payments.
var thePayments text = func(_ i18n.Language, payments string) string { return payments }

// phrase is a text from i18n.Findings. A value may itself be a text.
func phrase(key string, values ...any) text {
	return func(l i18n.Language, payments string) string {
		written := slices.Clone(values)
		for i, value := range values {
			inner, isText := value.(text)
			if isText {
				written[i] = inner(l, payments)
			}
		}
		return i18n.Findings.Text(l, key, written...)
	}
}

func joinTexts(texts []text, separator string) text {
	return func(l i18n.Language, payments string) string {
		var parts []string
		for _, each := range texts {
			parts = append(parts, each(l, payments))
		}
		return strings.Join(parts, separator)
	}
}

func newFinding(check, result string, text text) Finding {
	return Finding{Check: check, Result: result, text: text}.about(nil, 0)
}

// about returns the finding with the payments that it concerns, of which there are count in all.
func (f Finding) about(payments []ledger.PaymentRef, count int64) Finding {
	f.payments, f.count = payments, count
	names := f.namePayments(", ", func(p ledger.PaymentRef) string {
		if plainOrder.MatchString(p.Order) {
			return p.Invoice + " / " + p.Order
		}
		return p.Invoice
	})
	f.Detail, f.Bulgarian = f.text(i18n.English, names), f.text(i18n.Bulgarian, names)
	return f
}

// plainOrder matches an order that no chat can take for a mention or a link. Any other is left out.
var plainOrder = regexp.MustCompile(`^[\pL\d-]{1,40}$`)

// maxNamed is how many payments a finding names.
const maxNamed = 5

func (f Finding) namePayments(separator string, name func(ledger.PaymentRef) string) string {
	var names []string
	for _, p := range f.payments[:min(len(f.payments), maxNamed)] {
		names = append(names, name(p))
	}
	if len(f.payments) > maxNamed {
		names = append(names, "…")
	}
	return strings.Join(names, separator)
}

// doctorResult is a line that only the doctor shows, in English.
func doctorResult(check, result, detail string) Finding {
	return Finding{Check: check, Result: result, Detail: detail}
}

func severity(result string) int { return slices.Index([]string{OK, Warn, Fail}, result) }

// Status is the worst result among findings.
func Status(findings []Finding) string {
	status := OK
	for _, f := range findings {
		if severity(f.Result) > severity(status) {
			status = f.Result
		}
	}
	return status
}

// ledgerIsDown reports whether the list comes from a ledger that could not be used.
// Such a list says nothing about the other checks.
func ledgerIsDown(findings []Finding) bool {
	return len(findings) == 1 && (findings[0].Check == checkLedger || findings[0].Check == checkLedgerFile)
}
