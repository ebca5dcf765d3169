package health

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/alert"
)

func TestNewsWaitsUntilItSettlesButNotForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var a announcer
		look := func(news []Finding) bool {
			time.Sleep(checkInterval)
			return a.isDue(news, time.Now())
		}
		equal(t, "at first sight", look(about("late", 1)), false)
		equal(t, "a moment's trouble", look(nil), false)
		equal(t, "at first sight again", look(about("late", 1)), false)
		equal(t, "unchanged", look(about("late", 1)), true)

		a.recordAttempt(nil)
		start := time.Now()
		for id := int64(0); !look(about("late", id)); id++ {
		}
		equal(t, "the wait for news that keeps changing", time.Since(start), checkInterval+maxSettleTime)
	})
}

func TestWhenAFailingChannelIsAFindingAndWhenItIsRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var a announcer
		for start := time.Now(); time.Since(start) < failingAfter; {
			pause := a.recordAttempt(&alert.Error{Status: 500})
			equal(t, "a finding before five minutes", a.lastingFailure(), nil)
			time.Sleep(pause)
		}
		equal(t, "the longest pause", a.recordAttempt(&alert.Error{Status: 500}), time.Minute)
		equal(t, "after five minutes", a.lastingFailure().Status, 500)
		equal(t, "the pause for a lasting refusal", a.recordAttempt(&alert.Error{Refused: true}), 10*time.Minute)
		a.recordAttempt(nil)
		equal(t, "after a success", a.lastingFailure(), nil)

		equal(t, "Retry-After", a.recordAttempt(&alert.Error{Status: 429, RetryAfter: time.Hour}), time.Hour)
		equal(t, "a 429", a.lastingFailure(), nil)
		checkStartedAt := time.Now()
		a.recordAttempt(&alert.Error{Status: 404, Refused: true})
		a.isDue(nil, checkStartedAt)
		equal(t, "a refusal that the check has not seen yet", a.lastingFailure().Status, 404)
		time.Sleep(checkInterval)
		a.isDue(nil, time.Now())
		equal(t, "once another node has sent the news", a.lastingFailure(), nil)
	})
}

func TestSlowWritesAreAnOutageUntilOneIsQuick(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m writeMonitor
		write := func(takes time.Duration, err error) {
			m.measure(func() error {
				time.Sleep(takes)
				return err
			})
		}
		write(7*time.Second, nil)
		equal(t, "a busy disk", m.slowness(), nil)
		go write(time.Minute, nil)
		time.Sleep(slowWrite)
		equal(t, "while a write hangs", m.slowness(), errSlow)
		time.Sleep(time.Minute)
		write(7*time.Second, nil)
		equal(t, "while it is only a little better", m.slowness(), errSlow)
		timeout := errors.New("connect: timeout")
		write(10*time.Second, timeout)
		equal(t, "a slow failure", m.slowness(), timeout)
		write(time.Second, nil)
		equal(t, "after a quick write", m.slowness(), nil)
	})
}

func TestASuccessOnAnyNodeEndsARunOfFailures(t *testing.T) {
	ago := func(minutes time.Duration) time.Time { return time.Now().Add(-minutes * time.Minute) }
	runs := []failureRun{{Count: 2, LastFailure: ago(10)}, {Count: 1, LastFailure: ago(1), Refused: true}, {Count: 9, LastFailure: ago(61)}}
	total := combineRuns(runs, time.Hour)
	equal(t, "recent failures", total.Count, 3)
	equal(t, "the latest was refused", total.Refused, true)
	equal(t, "after a success", combineRuns(append(runs, failureRun{LastSuccess: ago(5)}), time.Hour).Count, 1)
}
