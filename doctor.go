package epay

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
)

// finding is the result of one of the doctor's checks.
type finding struct {
	Check string `json:"check"`
	// Result is "ok", "warn" or "fail".
	Result string `json:"result"`
	Detail string `json:"detail"`
}

const (
	passed = "ok"
	warned = "warn"
	failed = "fail"
)

func (m *merchant) adminDoctor(_ http.ResponseWriter, r *http.Request) (any, error) {
	ctx := r.Context()
	findings := []finding{m.checkLedger(ctx), m.checkSecret(), m.checkNotifyURL()}
	findings = append(findings, m.checkShop(ctx)...)
	findings = slices.Concat(findings, []finding{m.checkAcknowledge()}, m.checkHiddenErrors(), m.checkPolicy(ctx))
	return append(findings, m.checkTraffic(ctx)...), nil
}

// liveOnly is the result of a fault that matters only when ePay is the other side.
func (m *merchant) liveOnly() string {
	if m.id.Environment == sandboxed {
		return warned
	}
	return failed
}

func (m *merchant) checkLedger(ctx context.Context) finding {
	if err := m.ledger.Check(ctx); err != nil {
		return finding{"ledger", failed, fmt.Sprintf("cannot write to %s (%v): check free space and permissions, or the database", m.ledgerName(), err)}
	}
	return finding{"ledger", passed, "a synced write to " + m.ledgerName() + " worked"}
}

var secretShape = regexp.MustCompile(`^[A-Za-z0-9]{64}$`)

func (m *merchant) checkSecret() finding {
	if !secretShape.MatchString(m.secret) {
		return finding{"secret", m.liveOnly(),
			fmt.Sprintf("ePay's secret is 64 letters and digits, and this one (%d bytes) is not: copy it again from your ePay profile", len(m.secret))}
	}
	return finding{"secret", passed, "it has the shape of ePay's secret; only a payment shows that it is the right one"}
}

// checkNotifyURL passes if any of the merchant's sites can be reached on a port that ePay uses.
func (m *merchant) checkNotifyURL() finding {
	var ports []string
	for _, s := range m.sites {
		for _, port := range s.ports() {
			if port == "80" || port == "443" {
				return finding{"notification URL", passed,
					fmt.Sprintf("%s%s is on port %s. Not checked: that ePay has it on file and can reach it. Opened from outside, it should say ERR=notifications are sent by POST",
						s.publicURL, s.notify.RequestURI(), port)}
			}
			ports = append(ports, port)
		}
	}
	return finding{"notification URL", m.liveOnly(), "ePay notifies only ports 80 and 443, and the site is on " + strings.Join(slices.Compact(ports), ", ") +
		": before going live, move it, or set public_url if a proxy on such a port is in front"}
}

func (s *site) ports() []string {
	if u, err := url.Parse(s.publicURL); err == nil && u.Host != "" {
		return []string{portOf(u)}
	}
	return portsOf(s.server)
}

func (m *merchant) checkShop(ctx context.Context) []finding {
	ping := m.sender.Ping(ctx)
	if ping.Status == 0 {
		return []finding{{"shop reachable", failed, ping.Problem}}
	}
	findings := []finding{{"shop reachable", passed, fmt.Sprintf("it answered in %s", ping.Took.Round(time.Millisecond))}}
	if ping.Problem != "" {
		// A shop that refuses everything would seem to pass the next check.
		return append(findings, finding{"signed ping", failed,
			ping.Problem + " (a ping must be acknowledged, like any event that the shop has no use for)"})
	}
	findings = append(findings, finding{"signed ping", passed, fmt.Sprintf("the shop acknowledged it with %d", ping.Status)})

	forged, err := m.sender.ForgedPing(ctx)
	verdict := finding{"forged ping", passed, fmt.Sprintf("the shop refused a wrong signature with %d", forged.Status)}
	switch {
	case err != nil:
		verdict.Result, verdict.Detail = failed, err.Error()
	case forged.Status == 0:
		verdict.Result, verdict.Detail = failed, forged.Problem
	case forged.Problem == "":
		verdict.Result, verdict.Detail = failed, "the shop acknowledged a wrongly signed event, so anyone who can reach it may be able to mark orders paid: "+
			"verify the signature before anything else, and answer 401 when it is wrong"
	case forged.Status/100 != 4:
		verdict.Result = warned
		verdict.Detail = "a wrong signature was not acknowledged, but should get a 401: " + forged.Problem
	}
	return append(findings, verdict)
}

func (m *merchant) checkTraffic(ctx context.Context) (findings []finding) {
	if run, _ := m.stats.badChecksums(); run > 0 {
		findings = append(findings, finding{"checksums", warned,
			fmt.Sprintf("notifications with a bad checksum since the last good one: %d. Is this the demo secret on production, or the other way round?", run)})
	}
	if summary, err := m.account.Summary(ctx); err == nil && summary.Backlog > 0 && time.Since(summary.OldestBacklog) > time.Minute {
		findings = append(findings, finding{"backlog", warned,
			fmt.Sprintf("undelivered events: %d. See why with 'caddy epay events'", summary.Backlog)})
	}
	return findings
}
