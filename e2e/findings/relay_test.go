package findings

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func TestTheOldScriptAtItsOwnURLGetsEveryPaidLineThroughAKill(t *testing.T) {
	s, php := newSite(t), rig.NewPHP(t)
	record := filepath.Join(rig.TempDir(t), "record")
	s.Configure(fmt.Sprintf(`%s {
		epay {
			min %s
			secret {env.EPAY_SECRET}
			environment production
			notify_path /epay_notify.php
			relay_unknown /epay_notify.php
			api_key {env.EPAY_API_KEY}
		}
		root * %s
		php_fastcgi unix/%s {
			env OLD_SECRET {env.EPAY_SECRET}
			env OLD_RECORD %s
		}
	}`, s.url, rig.MIN, filepath.Join(rig.Root(t), "e2e", "findings", "testdata"), php.Socket, record))
	s.Start()
	lines := []string{
		"INVOICE=007:STATUS=DENIED", "INVOICE=007:STATUS=PAID:PAY_TIME=20261221121500:STAN=000000:BCODE=000000",
		"INVOICE=8:STATUS=PAID:PAY_TIME=20261221121500:AMOUNT=4.50:BIN=411111:NOTE=\xf2\xe5\xf1\xf2",
		"INVOICE=404:STATUS=PAID",
	}
	s.contains("ePay's answer, with PHP down", s.post("/epay_notify.php", rig.Notification(lines...)),
		"INVOICE=404:STATUS=OK")
	rig.Eventually(t, "a failed attempt", func() bool { return strings.Contains(s.Log(), "event not delivered") })
	s.Kill()
	php.Start()
	s.Start()
	rig.Eventually(t, "the backlog to go", func() bool {
		s.command("redeliver", "--all") // or the retry would come after a minute, as ePay's does
		found, _ := s.findings()
		// An event that was claimed at the kill is still new or waiting, until that claim ends.
		isOpen := regexp.MustCompile(` (new|waiting|retry) +\d`).MatchString(s.command("events"))
		return len(found) == 1 && found[0].Check == "unknown_payment" && !isOpen
	})
	found, _ := s.findings()
	s.contains("what is flagged", fmt.Sprint(found), "unknown_payment", "Payments: 1 (404)")

	// None of these reaches the script by itself, and a repeat is not relayed.
	for _, path := range []string{"/epay_notify.php", "//epay_notify.php", "/x/../epay_notify.php",
		"/epay_notify.php/x", "/epay%5Fnotify.php?a=1"} {
		s.contains(path, s.post(path, rig.Notification(lines[3])), "INVOICE=404:STATUS=OK")
	}
	rig.Do(t, http.StatusLoopDetected, http.MethodPost, s.url+"/epay_notify.php", rig.Notification(lines[3]),
		"Epay-Relay", "1")
	s.contains("the doctor's report", s.command("doctor"), "the old script refused a wrong checksum")
	s.contains("a checkout", fmt.Sprint(s.api(http.StatusConflict, http.MethodPost, "payments", `{"amount":5}`)),
		"set upstream")

	text, err := os.ReadFile(record)
	rig.Must(t, err)
	got := slices.Collect(strings.Lines(string(text)))
	// The DENIED failed while a PAID waited behind it, so it was dropped.
	for _, line := range lines[1:] {
		if !slices.Contains(got, line+"\n") || len(got) != len(lines)-1 {
			t.Errorf("the script got %q, want once each %q", got, lines[1:])
		}
	}
}

func TestARelayBesideUpstreamTakesOnlyUnknownInvoicesAndCannotLoop(t *testing.T) {
	s := newSite(t)
	answers := []string{
		"", "<html>Home</html>", "ERR=Not valid CHECKSUM", "INVOICE=5:STATUS=ERR", "INVOICE=55:STATUS=OK", "STATUS=OK",
		"<b>Fatal error</b>: x", "\uFEFF<b>Notice</b>: y<br />INVOICE=5:STATUS=OK\r\n",
	}
	var calls atomic.Int64
	s.mux.HandleFunc("POST /old", func(w http.ResponseWriter, r *http.Request) {
		if line, _ := base64.StdEncoding.DecodeString(r.PostFormValue("encoded")); string(line) != "INVOICE=5:STATUS=PAID\n" {
			t.Errorf("the script got %q", line)
		}
		_, _ = fmt.Fprint(w, answers[min(int(calls.Add(1)), len(answers))-1])
	})
	s.inUse("relay_unknown " + s.url + "/epay/notify")
	s.notify("999 PAID", "5 PAID")
	rig.Eventually(t, "the loop to be refused", func() bool {
		return strings.Contains(s.command("events"), "leads back to the plugin")
	})
	s.contains("the doctor's report", s.command("doctor"), "leads back to the plugin", "exit status 1")

	s.reload("relay_unknown /old")
	rig.Eventually(t, "the script's OK", func() bool {
		s.command("redeliver", "--all")
		return strings.Contains(s.command("events"), "acknowledged every event")
	})
	_, events := s.received()
	if found, _ := s.findings(); int(calls.Load()) != len(answers) || len(found) > 0 ||
		strings.Contains(strings.Join(events, ""), `"known":false`) {
		t.Errorf("after %d calls: findings %+v, events %q", calls.Load(), found, events)
	}
}

func TestAPaymentThatTheScriptNeverGotIsFlaggedWhenTheRelayGoes(t *testing.T) {
	s := newSite(t).inUse("relay_unknown /missing")
	s.notify("700 PAID")
	s.reload()
	s.command("redeliver", "--all")
	s.finds("unknown_payment", "700")
}

func TestAnIgnoredUnpaidLineIsOnlyAWarning(t *testing.T) {
	s := newSite(t)
	s.mux.HandleFunc("POST /old", func(http.ResponseWriter, *http.Request) {})
	s.inUse("relay_unknown /old")
	const olderByTwoHours = "UPDATE epay_events SET created_at = created_at - 7200000"
	s.notify("5 DENIED")
	s.sql(olderByTwoHours)
	s.contains("an unpaid line", s.doctor("backlog"), "warn: ")
	s.wantUp(http.StatusOK)
	s.notify("6 PAID")
	s.sql(olderByTwoHours)
	s.contains("a paid line", s.doctor("backlog"), "fail: ")
	s.wantUp(http.StatusServiceUnavailable)
}
