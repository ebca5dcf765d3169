package delivery

import (
	"net/http"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

func TestABacklogFlowsWithinFiveMinutesOfTheMend(t *testing.T) {
	for status, retryAfter := range map[int]string{http.StatusInternalServerError: "",
		http.StatusServiceUnavailable: "86400"} {
		play(t, func(s *scene) {
			s.shop(status)
			s.locked(func() { s.retryAfter = retryAfter })
			s.report(payment.Paid, 1, 20)
			time.Sleep(80 * time.Minute)
			s.shop(http.StatusNoContent)
			time.Sleep(5 * time.Minute)
			s.expectAcked("five minutes after", 20)
		})
	}
}

func TestPaidDoesNotWaitBehindAnExpiryThatWasToldToWait(t *testing.T) {
	play(t, func(s *scene) {
		s.shop(http.StatusServiceUnavailable)
		s.locked(func() { s.retryAfter = "3600" })
		s.report(payment.Expired, 1, 3)
		time.Sleep(10 * time.Second)
		s.shop(http.StatusNoContent)
		s.report(payment.Paid, 1, 1)
		time.Sleep(4 * time.Second)
		s.expectAcked("with the other orders' backlog", 4)
	})
}

func TestPoisonEventsBesideAHealthyShopCauseNoStorm(t *testing.T) {
	play(t, func(s *scene) {
		s.locked(func() {
			s.answer = func(invoice string) int {
				if len(invoice) < 3 {
					return http.StatusInternalServerError
				}
				return http.StatusNoContent
			}
		})
		s.report(payment.Paid, 1, 20)
		const healthy = 360
		for i := range healthy {
			time.Sleep(10 * time.Second)
			s.report(payment.Paid, 100+i, 100+i)
		}
		s.expectAcked("the healthy ones", healthy)
		// The back-off alone allows 12 attempts each in an hour.
		if failed := s.requests() - healthy; failed > 20*15 {
			s.Errorf("%d attempts at 20 events in an hour", failed)
		}
	})
}
