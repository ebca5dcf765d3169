package faults

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net/http"
	"regexp"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// busyPace keeps the writer at work, so that a kill often finds it in a transaction.
const busyPace = 20 * time.Millisecond

// killAtRandom kills a serving node and starts it again, so many times. Now and
// then it also kills the successor as it starts, which may be in recovery.
func (s *stage) killAtRandom(r *rand.Rand, kills int) {
	s.t.Helper()
	whileStarting := 0
	for range kills {
		s.epay.progress(1)
		time.Sleep(upTo(r, 150*time.Millisecond))
		n := pick(r, s.nodes)
		s.kill(n)
		if r.IntN(10) == 0 {
			n.Start()
			time.Sleep(upTo(r, 150*time.Millisecond))
			s.kill(n)
			whileStarting++
		}
		s.start(n)
	}
	s.t.Logf("%d kills while serving, and %d more while starting", kills, whileStarting)
}

func TestKillsLoseNothingOnSQLite(t *testing.T) {
	bothWays(t, func(t *testing.T) {
		s := newStage(t, newSQLite(t), 1)
		s.epay.pace = busyPace
		s.start()
		s.load()
		s.killAtRandom(dice(t, "kills"), count(10, 250))
		s.verify()
	})
}

func TestKillsLoseNothingOnThreePostgreSQLNodes(t *testing.T) {
	t.Parallel()
	db, _ := newPostgres(t)
	s := newStage(t, db, 3)
	s.start()
	s.load()
	s.killAtRandom(dice(t, "kills"), count(20, 500))
	s.verify()
}

var invoiceLine = regexp.MustCompile(`(?m)^INVOICE=(\d+)$`)

func TestKillDuringCallForCodeAsksForSameInvoiceAgain(t *testing.T) {
	t.Parallel()
	const request, code = `{"method":"easypay","order":"A-1","amount":"22.80"}`, "1234567890"
	s := newStage(t, newSQLite(t), 1)
	n := s.nodes[0]
	asked, answering := make(chan string, 16), make(chan struct{})
	s.shop.mux.HandleFunc("GET /ezp/reg_bill.cgi", func(w http.ResponseWriter, r *http.Request) {
		packet, err := base64.StdEncoding.DecodeString(r.FormValue("ENCODED"))
		match := invoiceLine.FindSubmatch(packet)
		if err != nil || match == nil {
			t.Errorf("the code service got %q", r.URL)
			return
		}
		asked <- string(match[1])
		select {
		case <-answering:
			_, _ = fmt.Fprintln(w, "IDN="+code)
		case <-r.Context().Done():
		}
	})
	s.start()

	ended := make(chan error, 1)
	go func() {
		_, err := callAPI(http.MethodPost, n.url, "payments", request)
		ended <- err
	}()
	rig.Eventually(t, "the call for a code", func() bool { return len(asked) > 0 })
	s.kill(n)
	if <-ended == nil {
		t.Fatal("the checkout was answered before the kill")
	}

	close(answering)
	s.start()
	p := s.create(n, request)
	if p.Code != code || len(asked) < 2 {
		t.Errorf("the retry got the code %q after %d calls, want %s from a second call", p.Code, len(asked), code)
	}
	for len(asked) > 0 {
		if invoice := <-asked; invoice != p.Invoice {
			t.Errorf("ePay was asked for invoice %s, but the shop was given %s", invoice, p.Invoice)
		}
	}
	s.epay.mustNotify(n.url, report{p.Invoice, "paid", "A-1", "22.80", 1})
	s.verify()
}
