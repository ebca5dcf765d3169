package delivery

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// failFor makes the shop fail on the invoices below 100, and acknowledge the others.
func (s *scene) failFor(fault int) {
	s.locked(func() {
		s.answer = func(invoice string) int {
			if len(invoice) < 3 {
				return fault
			}
			return http.StatusNoContent
		}
	})
}

func (s *scene) expectMostBusy(want int) {
	s.Helper()
	s.locked(func() {
		if s.mostBusy > want {
			s.Errorf("we held %d of the shop's workers at once, want %d at most", s.mostBusy, want)
		}
	})
}

func TestAnEventThatHangsLeavesTheShopItsWorkersAndHoldsUpNoOther(t *testing.T) {
	for _, status := range []payment.Status{payment.Paid, payment.Expired} {
		play(t, func(s *scene) {
			s.failFor(hangs)
			s.report(status, 1, 1)
			time.Sleep(50 * time.Minute)
			s.expectMostBusy(2)
			s.report(payment.Paid, 100, 104)
			s.report(payment.Expired, 105, 109)
			time.Sleep(time.Second)
			s.expectAcked("beside it", 10)
			s.expectMostBusy(3)
		})
	}
}

func TestAPaidEventWhoseOneRequestHangsIsSentAgainSoon(t *testing.T) {
	play(t, func(s *scene) {
		s.failFor(hangs)
		s.report(payment.Paid, 1, 1)
		s.failFor(http.StatusNoContent)
		time.Sleep(Timeout + 5*time.Second)
		s.expectAcked("after the timeout", 1)
	})
}

func TestSlowEventsAreSentOnceAndTheirLateAnswersCount(t *testing.T) {
	play(t, func(s *scene) {
		s.shop(slow)
		s.report(payment.Expired, 1, 6)
		time.Sleep(10 * time.Minute)
		s.expectAcked("in the end", 6)
		s.expectMostBusy(2)
		if n := s.requests(); n != 6 {
			s.Errorf("%d requests", n)
		}
	})
	play(t, func(s *scene) {
		s.shop(slow)
		s.report(payment.Paid, 1, 6)
		time.Sleep(10 * time.Minute)
		s.expectMostBusy(3)
		if summary, err := s.account.Summary(s.Context()); err != nil || summary.Backlog != 0 {
			s.Errorf("the backlog is %d: %v", summary.Backlog, err)
		}
	})
}

func TestPaidDoesNotWaitBehindOtherOrdersEvents(t *testing.T) {
	play(t, func(s *scene) {
		s.locked(func() { s.handlerTime = 100 * time.Millisecond })
		s.report(payment.Expired, 1, 4000)
		time.Sleep(3 * time.Second)
		s.report(payment.Paid, 3999, 3999) // its own expiry must go first
		time.Sleep(time.Second)
		s.locked(func() {
			expired, paid := slices.Index(s.acked, "3999 payment.expired"), slices.Index(s.acked, "3999 payment.paid")
			if expired < 0 || paid < expired {
				s.Errorf("the expiry came as number %d and the payment as number %d", expired, paid)
			}
		})
	})
	play(t, func(s *scene) {
		s.failFor(hangs)
		s.report(payment.Expired, 1, 30)
		time.Sleep(time.Minute)
		s.report(payment.Paid, 100, 100)
		time.Sleep(time.Second)
		s.expectAcked("beside expiries that hang", 1)
	})
}

func TestAProxysTimeoutDoesNotFreeTheShopsWorker(t *testing.T) {
	play(t, func(s *scene) {
		s.shop(http.StatusGatewayTimeout)
		s.locked(func() { s.handlerTime = 10 * time.Second })
		s.report(payment.Paid, 1, 10)
		time.Sleep(4 * time.Minute)
		if n := s.requests(); n != maxRequests {
			s.Errorf("%d requests", n)
		}
	})
}
