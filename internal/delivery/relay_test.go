package delivery

import (
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// script is a shop's old ePay script. It gets each line, and returns what it prints.
type script func(line string) string

func (run script) RoundTrip(r *http.Request) (*http.Response, error) {
	line, err := base64.StdEncoding.DecodeString(r.PostFormValue("encoded"))
	printed := run(strings.TrimSpace(string(line)))
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(printed))}, err
}

type plainSealer struct{}

func (plainSealer) Seal(packet []byte) protocol.Envelope {
	return protocol.Envelope{Encoded: base64.StdEncoding.EncodeToString(packet)}
}

// relayTo restarts the worker with a relay. The times of the script's runs are in calls, by line.
func (s *scene) relayTo(run script) {
	s.stop()
	s.account.Relaying = payment.RelayAll
	s.relay = &Relay{Sealer: plainSealer{}, Targets: []Target{{"http://shop.invalid", script(func(line string) string {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.calls[line] = append(s.calls[line], time.Now())
		return run(line)
	})}}}
	s.start()
}

func (s *scene) notify(line string) {
	updates, err := protocol.ParseNotification([]byte(line), time.Now())
	if err == nil {
		err = s.account.Record(s.Context(), ledger.Packet{}, updates)
	}
	if err != nil {
		s.Fatal(err)
	}
}

func (s *scene) expectSummary(when string, backlog, flagged int64) {
	s.Helper()
	time.Sleep(time.Second)
	summary, err := s.account.Summary(s.Context())
	if err != nil || summary.Backlog != backlog || summary.Attention != flagged {
		s.Errorf("%s: backlog %d and %d flagged, want %d and %d: %v", when, summary.Backlog, summary.Attention, backlog, flagged, err)
	}
}

func TestPaidDoesNotWaitBehindALineThatTheScriptIgnores(t *testing.T) {
	play(t, func(s *scene) {
		s.relayTo(func(line string) string {
			if strings.Contains(line, "PAID") {
				return "INVOICE=1:STATUS=OK"
			}
			return ""
		})
		s.notify("INVOICE=1:STATUS=DENIED")
		s.expectSummary("after the refusal", 1, 0)
		s.notify("INVOICE=1:STATUS=PAID")
		s.expectSummary("after the payment", 0, 0)
	})
}

func TestAnOKAnywhereInTheAnswerCounts(t *testing.T) {
	for _, printed := range []string{
		"INVOICE=1:STATUS=ERR\nINVOICE=1:STATUS=OK\n", "ERR=Not valid\nINVOICE=1:STATUS=OK", "INVOICE=1:STATUS=ERRINVOICE=1:STATUS=OK",
	} {
		play(t, func(s *scene) {
			s.relayTo(func(string) string { return printed })
			s.notify("INVOICE=1:STATUS=PAID")
			s.expectSummary(printed, 0, 0)
		})
	}
}

func TestTheRelayRetriesAsEpayWouldAndStopsAfter14Days(t *testing.T) {
	play(t, func(s *scene) {
		s.relayTo(func(string) string { return "" })
		s.notify("INVOICE=1:STATUS=DENIED\nINVOICE=2:STATUS=PAID")
		for _, c := range []struct {
			after time.Duration
			runs  int
		}{{59 * time.Second, 1}, {5*time.Minute + 30*time.Second, 7}, {30 * time.Minute, 13}} {
			time.Sleep(c.after)
			s.locked(func() {
				if got := len(s.calls["INVOICE=1:STATUS=DENIED"]); got != c.runs {
					s.Error(fmt.Sprint("after ", c.after, " more: ", got, " runs, want ", c.runs))
				}
			})
		}
		s.expectSummary("before the end", 2, 0)
		s.stop()
		time.Sleep(relayPeriod)
		s.start()
		s.expectSummary("after the end", 0, 1)
	})
}
