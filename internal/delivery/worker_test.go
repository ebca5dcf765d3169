package delivery

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// What a shop can do besides answering with a status.
const (
	refuses = -1
	hangs   = -2 // until the shop is restarted, which scene.shop does
	slow    = -3 // acknowledges after a minute
)

// scene is a real ledger and worker on a simulated clock, with a shop in memory.
type scene struct {
	*testing.T
	account *ledger.Account
	relay   *Relay
	stop    func()

	mu         sync.Mutex
	answer     func(invoice string) int
	retryAfter string
	calls      map[string][]time.Time
	acked      []string
	// busy is the number of the shop's workers that we hold, and mostBusy the highest so far.
	busy, mostBusy int
	restarted      chan struct{}
	// handlerTime is how long the shop works on each event.
	handlerTime time.Duration
}

func play(t *testing.T, test func(*scene)) {
	synctest.Test(t, func(t *testing.T) {
		l, err := ledger.Open(t.Context(), filepath.Join(t.TempDir(), "ledger.db"))
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = l.Close() }()
		s := &scene{T: t, account: l.Account(payment.Merchant{MIN: "1"}), calls: map[string][]time.Time{}}
		s.shop(http.StatusNoContent)
		s.start()
		defer func() { s.stop() }()
		test(s)
	})
}

func (s *scene) start() {
	w := &Worker{Account: s.account, Sender: newSender(s.T, "http://shop.invalid"), Relay: s.relay, Grace: time.Hour, Log: zap.NewNop(), Observe: func(ledger.Event, outbox.Attempt) {}}
	w.Sender.Targets[0].Transport = s
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { w.Run(ctx) })
	s.stop = func() { cancel(); running.Wait() }
	synctest.Wait()
}

func (s *scene) RoundTrip(r *http.Request) (*http.Response, error) {
	var m outbox.Message
	_ = json.NewDecoder(r.Body).Decode(&m)
	s.mu.Lock()
	status, header, restarted, takes := s.answer(m.Data.Invoice), http.Header{"Retry-After": {s.retryAfter}}, s.restarted, s.handlerTime
	s.calls[m.Data.Invoice] = append(s.calls[m.Data.Invoice], time.Now())
	s.busy++
	s.mostBusy = max(s.mostBusy, s.busy)
	s.mu.Unlock()

	var err error
	switch status {
	case refuses:
		err = &net.OpError{Op: "dial", Err: errors.New("connection refused")}
	case hangs:
		select {
		case <-r.Context().Done():
			return nil, r.Context().Err() // as in PHP, the worker stays busy
		case <-restarted:
			err = io.EOF
		}
	case slow:
		status, takes = http.StatusNoContent, time.Minute
	}
	if takes > 0 {
		sleep(r.Context(), takes)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.busy--
	if err != nil {
		return nil, err
	}
	if status == http.StatusNoContent {
		s.acked = append(s.acked, m.Data.Invoice+" "+m.Type)
	}
	return &http.Response{StatusCode: status, Header: header, Body: http.NoBody}, nil
}

func (s *scene) locked(fn func()) {
	synctest.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	fn()
}

// shop restarts the shop, with a new answer to every event.
func (s *scene) shop(status int) {
	s.locked(func() {
		s.answer = func(string) int { return status }
		if s.restarted != nil {
			close(s.restarted)
		}
		s.restarted = make(chan struct{})
	})
}

func (s *scene) report(status payment.Status, from, to int) {
	var reports []payment.StatusUpdate
	for i := from; i <= to; i++ {
		reports = append(reports, payment.StatusUpdate{Invoice: fmt.Sprint(i), Status: status})
	}
	if err := s.account.Record(s.Context(), ledger.Packet{}, reports); err != nil {
		s.Fatal(err)
	}
}

func (s *scene) expectAcked(when string, want int) {
	s.Helper()
	s.locked(func() {
		if len(s.acked) != want {
			s.Errorf("%s: %d events acknowledged, want %d", when, len(s.acked), want)
		}
	})
}

func (s *scene) requests() (n int) {
	s.locked(func() {
		for _, times := range s.calls {
			n += len(times)
		}
	})
	return n
}

func TestEventsAreSentWithoutAnyTimePassing(t *testing.T) {
	play(t, func(s *scene) {
		s.report(payment.Denied, 1, 1)
		s.report(payment.Paid, 1, 600)
		s.expectAcked("at once", 601)
		time.Sleep(time.Minute)
		s.expectAcked("later", 601)
	})
}

func TestRetriesBackOffToOneProbeAndNeverStop(t *testing.T) {
	play(t, func(s *scene) {
		s.shop(http.StatusInternalServerError)
		s.report(payment.Paid, 1, 5)
		time.Sleep(time.Hour)
		early := s.requests()
		time.Sleep(2 * time.Hour)
		s.locked(func() {
			if first := s.calls["1"][1].Sub(s.calls["1"][0]); first > 5*time.Second {
				s.Errorf("the first pause was %s", first)
			}
		})
		if late := s.requests() - early; late < 24 || late > 70 {
			s.Errorf("%d requests in two hours", late)
		}
	})
}

func TestRetryAfterIsHonoured(t *testing.T) {
	play(t, func(s *scene) {
		s.shop(http.StatusServiceUnavailable)
		s.locked(func() { s.retryAfter = "120" })
		s.report(payment.Paid, 1, 1)
		s.shop(http.StatusNoContent)
		time.Sleep(119 * time.Second)
		s.expectAcked("before it", 0)
		time.Sleep(3 * time.Second)
		s.expectAcked("after it", 1)
	})
}

func TestAnUnreachableShopIsProbedAndItsBacklogFlowsWithin30Seconds(t *testing.T) {
	for _, fault := range []int{refuses, hangs, http.StatusBadGateway} {
		for _, events := range []int{1, 500} {
			play(t, func(s *scene) {
				s.shop(fault)
				s.report(payment.Paid, 1, events)
				time.Sleep(10 * time.Minute)
				if n := s.requests(); n > 1000 {
					s.Errorf("fault %d: %d requests in ten minutes", fault, n)
				}
				s.shop(http.StatusNoContent)
				time.Sleep(30 * time.Second)
				s.expectAcked(fmt.Sprint("after fault ", fault), events)
			})
		}
	}
}

func TestStuckOrdersHoldUpNoOther(t *testing.T) {
	for _, fault := range []int{http.StatusInternalServerError, http.StatusServiceUnavailable} {
		play(t, func(s *scene) {
			s.locked(func() {
				s.answer = func(invoice string) int {
					if len(invoice) < 3 {
						return fault
					}
					return http.StatusNoContent
				}
			})
			s.report(payment.Paid, 1, 30)
			for i := 100; i < 110; i++ {
				s.report(payment.Paid, i, i)
				time.Sleep(1100 * time.Millisecond)
				s.expectAcked(fmt.Sprint("beside fault ", fault), i-99)
				time.Sleep(7 * time.Second)
			}
		})
	}
}

func TestARefusedEventIsRetriedPromptlyBesideStuckOrders(t *testing.T) {
	play(t, func(s *scene) {
		s.locked(func() {
			s.answer = func(invoice string) int {
				switch {
				case invoice != "100":
					return http.StatusServiceUnavailable
				case len(s.calls["100"]) == 0:
					return http.StatusInternalServerError
				}
				return http.StatusNoContent
			}
		})
		s.report(payment.Paid, 1, 60)
		time.Sleep(2 * time.Minute)
		s.report(payment.Paid, 100, 100)
		time.Sleep(5 * time.Second)
		s.expectAcked("five seconds after", 1)
	})
}

// The whole fortnight takes minutes, so `make faults` asks for it. Otherwise the
// worker runs for the first ten minutes of each day.
func TestAShopDownFor14DaysGetsEverythingInOrder(t *testing.T) {
	play(t, func(s *scene) {
		s.shop(refuses)
		for day := 1; day <= 14; day++ {
			s.report(payment.Expired, day, day)
			s.report(payment.Paid, day, day)
			if time.Sleep(10 * time.Minute); os.Getenv("EPAY_FAULTS") == "full" {
				time.Sleep(24 * time.Hour)
				continue
			}
			s.stop()
			time.Sleep(24 * time.Hour)
			s.start()
		}
		s.shop(http.StatusNoContent)
		time.Sleep(30 * time.Second)
		s.expectAcked("back", 28)
		s.locked(func() {
			seen := map[string]bool{}
			for _, event := range s.acked {
				var invoice, kind string
				_, _ = fmt.Sscan(event, &invoice, &kind)
				if (kind == "payment.paid") != seen[invoice] {
					s.Errorf("%s came out of order", event)
				}
				seen[invoice] = true
			}
		})
	})
}

func TestAStoppedWorkerHandsItsEventsBack(t *testing.T) {
	play(t, func(s *scene) {
		s.shop(hangs)
		s.report(payment.Paid, 1, 100)
		synctest.Wait()
		start := time.Now()
		if s.stop(); time.Since(start) > shutdownWait {
			s.Errorf("stopping took %s", time.Since(start))
		}
		s.shop(http.StatusNoContent)
		s.start()
		time.Sleep(time.Second)
		s.expectAcked("by the next worker", 100)
	})
}

func TestAnAbandonedPaymentExpiresAfterItsGrace(t *testing.T) {
	play(t, func(s *scene) {
		req := payment.Request{Invoice: "1", ExpiresAt: time.Now().Add(time.Minute), Terms: payment.Terms{Method: payment.Epay, Amount: 500}}
		if _, err := s.account.Create(s.Context(), req); err != nil {
			s.Fatal(err)
		}
		time.Sleep(time.Hour + 59*time.Second)
		s.expectAcked("within the grace", 0)
		time.Sleep(2 * time.Second)
		s.expectAcked("after it", 1)
	})
}
