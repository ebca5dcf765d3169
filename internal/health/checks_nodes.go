package health

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const (
	// checksumMemory is longer than the longest pause between ePay's resends.
	checksumMemory = 25 * time.Hour
	// codeFailureMemory ends the finding when no buyer asks for a code, since only a request could show a recovery.
	codeFailureMemory = 6 * time.Hour
)

// nodeReport is what only a process itself knows about a merchant. It goes to the other
// nodes with each heartbeat, so that every node has the same list of findings.
type nodeReport struct {
	DeliveryDigest string `json:"delivery"`
	// Channels are the ids of its alert channels.
	Channels        []string         `json:"channels,omitempty"`
	FailingChannels []channelFailure `json:"failing_channels,omitempty"`
	BadChecksums    failureRun       `json:"checksums,omitzero"`
	CodeFailures    failureRun       `json:"codes,omitzero"`
	Obstacle        *obstacle        `json:"obstacle,omitempty"`
}

// failureRun counts the failures since the last success.
type failureRun struct {
	Count       int64     `json:"count,omitempty"`
	LastFailure time.Time `json:"last_failure,omitzero"`
	LastSuccess time.Time `json:"last_success,omitzero"`
	// Refused says that the last failure was a refusal, and not a missing or broken answer.
	Refused bool `json:"refused,omitempty"`
}

// combineRuns adds up the nodes' recent failures. A later success on any node ends a run.
func combineRuns(runs []failureRun, memory time.Duration) (total failureRun) {
	for _, run := range runs {
		if run.LastSuccess.After(total.LastSuccess) {
			total.LastSuccess = run.LastSuccess
		}
	}
	for _, run := range runs {
		if !run.LastFailure.After(total.LastSuccess) || time.Since(run.LastFailure) >= memory {
			continue
		}
		total.Count += run.Count
		if run.LastFailure.After(total.LastFailure) {
			total.LastFailure, total.Refused = run.LastFailure, run.Refused
		}
	}
	return total
}

// channelFailure describes an alert channel that does not work, without its URL.
type channelFailure struct {
	ID     string `json:"id"`
	Name   string `json:"name"`
	Number int    `json:"number"`
	Reason string `json:"reason"`
	Status int    `json:"status,omitempty"`
}

func (f channelFailure) describe(l i18n.Language, _ string) string {
	reason := f.Reason
	switch {
	case l == i18n.English:
	case f.Status != 0:
		reason = i18n.Findings.Text(l, "alerts.answered", f.Status)
	default:
		reason = i18n.Findings.Text(l, "alerts.unreachable")
	}
	return i18n.Findings.Text(l, "alerts.channel", f.Name, f.Number, reason)
}

func (m *Monitor) ownReport() nodeReport {
	report := nodeReport{DeliveryDigest: m.DeliveryDigest, Obstacle: m.Stats.currentObstacle()}
	report.BadChecksums, report.CodeFailures = m.Stats.failureRuns()
	for _, c := range m.channels {
		report.Channels = append(report.Channels, c.ID)
		failure := c.announcer.lastingFailure()
		if failure != nil {
			report.FailingChannels = append(report.FailingChannels,
				channelFailure{ID: c.ID, Name: c.Name, Number: c.number, Reason: failure.Reason, Status: failure.Status})
		}
	}
	return report
}

// peer is a node of another process.
type peer struct {
	ledger.Node
	report nodeReport
}

// livePeers are the nodes of other processes that have sent a heartbeat lately.
func livePeers(nodes []ledger.Node) (peers []peer) {
	for _, node := range nodes {
		if strings.HasPrefix(node.ID, processID) || time.Since(node.Seen) >= 3*payment.HeartbeatInterval {
			continue
		}
		p := peer{Node: node}
		err := json.Unmarshal([]byte(node.Report), &p.report)
		if err == nil {
			peers = append(peers, p)
		}
	}
	return peers
}

// runsBesideUs is false for a peer that has sent no heartbeat since we started.
// That may be the process that was killed before this one.
func (m *Monitor) runsBesideUs(p peer) bool { return p.Seen.After(m.Watcher.startedAt) }

// anotherNodeAlerts reports whether another node is first in line to tell a channel that the ledger is down.
func (m *Monitor) anotherNodeAlerts(nodes []ledger.Node, channelID string) bool {
	return slices.ContainsFunc(livePeers(nodes), func(p peer) bool {
		return m.runsBesideUs(p) && p.ID < m.Watcher.node && slices.Contains(p.report.Channels, channelID)
	})
}

// allReports returns this node's report first, and then those of its live peers.
func (m *Monitor) allReports(nodes []ledger.Node) []nodeReport {
	reports := []nodeReport{m.ownReport()}
	for _, p := range livePeers(nodes) {
		reports = append(reports, p.report)
	}
	return reports
}

func (in *inspection) checkNodes() {
	reports := in.allReports(in.own.Nodes)
	isSplit := slices.ContainsFunc(livePeers(in.own.Nodes), func(p peer) bool {
		return in.runsBesideUs(p) && p.report.DeliveryDigest != in.DeliveryDigest
	})
	if isSplit {
		in.add(newFinding(checkSplitDelivery, Warn, phrase("split_delivery", len(reports))))
	}
	in.checkFailureRuns(reports)
	in.checkObstacles(reports)
	in.checkChannels(reports)
}

func (in *inspection) checkFailureRuns(reports []nodeReport) {
	checksumRuns := []failureRun{{LastSuccess: in.own.LastNotified}}
	var codeRuns []failureRun
	for _, report := range reports {
		checksumRuns, codeRuns = append(checksumRuns, report.BadChecksums), append(codeRuns, report.CodeFailures)
	}
	checksums := combineRuns(checksumRuns, checksumMemory)
	if checksums.Count >= minOccurrences {
		in.add(checksumsFinding(checksums.Count))
	}
	codes := combineRuns(codeRuns, codeFailureMemory)
	if codes.Count >= minOccurrences {
		key := "code_service.failed"
		if codes.Refused {
			key = "code_service.refused"
		}
		in.add(newFinding(checkCodeService, Warn, phrase(key, codes.Count)))
	}
}

func checksumsFinding(count int64) Finding {
	return newFinding(checkChecksums, Warn, phrase("checksums", count))
}

func (in *inspection) checkChannels(reports []nodeReport) {
	var ids []string
	var descriptions []text
	for _, report := range reports {
		for _, failure := range report.FailingChannels {
			if !slices.Contains(ids, failure.ID) {
				ids, descriptions = append(ids, failure.ID), append(descriptions, failure.describe)
			}
		}
	}
	if len(ids) > 0 {
		// With the count, a second channel that fails is announced too.
		in.add(newFinding(checkAlerts, Warn, phrase("alerts", joinTexts(descriptions, "; "))).about(nil, int64(len(ids))))
	}
}
