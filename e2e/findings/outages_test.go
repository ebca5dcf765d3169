package findings

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// up returns the status that an uptime monitor gets.
func (s *site) up() int {
	reply, err := rig.Try(http.MethodHead, s.url+"/epay/v1/up", "")
	rig.Must(s.t, err)
	return reply.Status
}

func (s *site) wantUp(status int) {
	s.t.Helper()
	got := s.up()
	if got != status {
		s.t.Errorf("/epay/v1/up answered %d, want %d", got, status)
	}
}

func (s *site) tryCreate(fields string) int {
	reply, _ := rig.Try(http.MethodPost, s.url+"/epay/v1/payments", "{"+fields+"}", "Authorization", "Bearer "+rig.APIKey)
	return reply.Status
}

// awaitAlert waits for an alert whose text holds some words.
func (s *site) awaitAlert(words string) {
	s.t.Helper()
	rig.Eventually(s.t, "an alert with "+words, func() bool {
		alerts, _ := s.received()
		return strings.Contains(fmt.Sprint(alerts), words)
	})
}

func TestADiskWhoseSyncsHangOrTakeTwelveSeconds(t *testing.T) {
	t.Parallel()
	for _, delay := range []string{"12s", "600s"} {
		t.Run(delay, func(t *testing.T) {
			strace := rig.Need(t, "strace")
			s := newSite(t).inUse()
			s.wantUp(http.StatusOK)
			slowDisk := rig.NewProcess(t, strace, "-f", "-p", strconv.Itoa(s.PID()), "-e", "trace=fsync,fdatasync",
				"-e", "inject=fsync,fdatasync:delay_exit="+delay)
			slowDisk.Start()
			rig.Eventually(t, "strace", func() bool { return strings.Contains(slowDisk.Log(), "attached") || !slowDisk.Running() })
			if !slowDisk.Running() {
				t.Skip("needs root: with the right to trace a process")
			}

			s.finds("ledger", "too slowly")
			s.wantUp(http.StatusServiceUnavailable)
			if delay == "12s" {
				time.Sleep(15 * time.Second) // A sync that ends must not pass for a recovery.
			}
			slowDisk.Stop()
			s.clears("ledger")
			s.wantUp(http.StatusOK)
		})
	}
}

func TestADiskWithSixtyKibibytesFree(t *testing.T) {
	s := newSite(t)
	disk := filepath.Dir(s.database)
	if exec.Command(rig.Need(t, "mount"), "-t", "tmpfs", "-o", "size=16m", "tmpfs", disk).Run() != nil {
		t.Skip("needs root: to mount a small file system")
	}
	t.Cleanup(func() {
		s.Stop()
		rig.Must(t, exec.Command(rig.Need(t, "umount"), disk).Run())
	})
	s.inUse()
	var space syscall.Statfs_t
	rig.Must(t, syscall.Statfs(disk, &space))
	ballast := filepath.Join(disk, "ballast")
	rig.Must(t, os.WriteFile(ballast, make([]byte, space.Bavail*uint64(space.Bsize)-60<<10), 0o600))
	rig.Eventually(t, "a checkout to fail", func() bool {
		return s.tryCreate(`"amount":5,"metadata":{"a":"`+strings.Repeat("x", 1000)+`"}`) == http.StatusServiceUnavailable
	})

	s.finds("ledger", "free space")
	for range 8 { // Heartbeats may still fit meanwhile.
		time.Sleep(time.Second)
		s.wantUp(http.StatusServiceUnavailable)
	}
	rig.Must(t, os.Remove(ballast))
	s.clears("ledger")
	s.wantUp(http.StatusOK)
}

func TestACodeServiceThatHangsOrRefuses(t *testing.T) {
	t.Parallel()
	for want, answer := range map[string]http.HandlerFunc{
		"does not answer": func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		"refused":         func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ERR=<!channel>") },
	} {
		t.Run(want, func(t *testing.T) {
			s := newSite(t).inUse()
			s.codeService.Store(&answer)
			var buyers sync.WaitGroup
			for range 3 {
				buyers.Go(func() { s.tryCreate(`"amount":5,"method":"easypay"`) })
			}
			buyers.Wait()
			s.finds("code_service", "in a row: 3", want)
			s.wantUp(http.StatusOK)
			s.codeService.Store(nil)
			s.create(`"amount":5,"method":"easypay"`)
			s.clears("code_service")
		})
	}
}

func TestPaidOrdersThatPileUpBehindAnAnnouncedEventAreNews(t *testing.T) {
	s := newSite(t).inUse()
	s.shop.Store(http.StatusInternalServerError)
	s.notify("999 PAID")
	const olderByTwoMinutes = "UPDATE epay_events SET created_at = created_at - 120000"
	s.sql(olderByTwoMinutes)
	s.finds("backlog", "not delivered: 999")

	s.shop.Store(http.StatusServiceUnavailable)
	for i := 1; i <= 5; i++ {
		s.create(fmt.Sprintf(`"amount":5,"invoice":%d,"order":"A-%[1]d"`, i))
		s.notify(fmt.Sprint(i, " PAID"))
	}
	s.sql(olderByTwoMinutes)
	s.awaitAlert("5 / A-5, 4 / A-4, 3 / A-3, 2 / A-2, 1 / A-1")

	s.shop.Store(http.StatusNoContent)
	s.command("redeliver", "--all")
	s.awaitAlert("OK backlog")
}

func TestASecondLatePaymentIsNewsThoughTheFirstIsReviewed(t *testing.T) {
	s := newSite(t).inUse()
	s.create(`"amount":5,"invoice":1,"order":"A-1"`)
	s.create(`"amount":5,"invoice":2,"order":"A-2"`)
	s.notify("1 EXPIRED", "2 EXPIRED", "2 PAID")
	s.finds("late_payment", "2 / A-2")
	s.notify("1 PAID")
	s.command("review", "A-2")
	s.awaitAlert("Payments: 1 (1 / A-1)")
	s.command("review", "A-1")
	s.awaitAlert("OK late_payment")
}

func TestARestartedNodeDoesNotWaitForItsDeadSelf(t *testing.T) {
	s := newSite(t).inUse()
	time.Sleep(time.Second) // for the first heartbeat
	s.Kill()
	// The node with the lowest name is first in line, and names are random.
	s.sql("UPDATE epay_notes SET name = 'node/0' WHERE name LIKE 'node/%'")
	s.start()
	time.Sleep(time.Second) // for a check that sees the dead node
	rig.Must(t, os.Rename(s.database, s.database+".moved"))
	s.finds("ledger_file")
	rig.Must(t, os.Rename(s.database+".moved", s.database))
	s.clears("ledger_file")
}

func TestReloadsEveryTwoSecondsHoldNoAlertBack(t *testing.T) {
	s := newSite(t).inUse()
	s.chatDelay.Store(int64(3 * time.Second))
	reloadUntil := func(cleared bool) {
		rig.Eventually(t, "the alert", func() bool {
			s.reload()
			time.Sleep(1500 * time.Millisecond)
			return s.alerted("unknown_payment", cleared) > 0
		})
	}
	s.notify("1 PAID")
	reloadUntil(false)
	s.command("review", "1")
	reloadUntil(true)
	s.clears("unknown_payment")
}
