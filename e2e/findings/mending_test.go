package findings

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func TestAPaidOrdersOtherCodeIsWithdrawnAcrossACrash(t *testing.T) {
	s := newSite(t)
	var asked, agreed atomic.Int64
	s.gateway.Store(http.StatusNotFound)
	s.mux.HandleFunc("GET /v3main/paylogin/request/update", func(w http.ResponseWriter, r *http.Request) {
		packet, _ := base64.StdEncoding.DecodeString(r.FormValue("ENCODED"))
		s.contains("the call", string(packet), "INVOICE=2\n")
		asked.Add(1)
		if w.WriteHeader(int(s.gateway.Load())); s.gateway.Load() == http.StatusOK {
			agreed.Add(1)
			_, _ = io.WriteString(w, "SYS_CODE=OK")
		}
	})
	s.start().create(`"invoice":1,"order":"A","amount":5,"method":"card"`)
	s.create(`"invoice":2,"order":"A","amount":5,"method":"easypay"`)
	s.notify("1 PAID")
	rig.Eventually(t, "the first call", func() bool { return asked.Load() > 0 })
	s.Kill()
	s.start().finds("withdrawal", "2 / A")
	s.gateway.Store(http.StatusOK)
	s.clears("withdrawal")
	if agreed.Load() != 1 {
		t.Errorf("ePay agreed %d times", agreed.Load())
	}
}

func TestTheGraceRunsOnlyWhileCaddyDoes(t *testing.T) {
	const grace = "expiry_grace 12s"
	s := newSite(t).start(grace)
	for _, fields := range []string{`"invoice":1`, `"invoice":2`, `"invoice":3,"hold":true`} {
		s.create(fields + `,"amount":5,"expires_in":2`)
	}
	s.Kill()
	time.Sleep(15 * time.Second)
	s.start(grace)
	time.Sleep(2 * time.Second) // more than a round of expiry
	s.notify("1 PAID")
	rig.Eventually(t, "the unpaid one to expire", func() bool { return s.status("2") == "expired" })
	s.contains("the one paid during the outage, and the held one",
		fmt.Sprint(s.api(http.StatusOK, http.MethodGet, "payments/1", "")["late"], " ", s.status("3")), "false pending")
}

func (s *site) holds(text string) bool {
	file, _ := os.ReadFile(s.database)
	log, _ := os.ReadFile(s.database + "-wal")
	return bytes.Contains(append(file, log...), []byte(text))
}

func (s *site) awaitDelivery() {
	rig.Eventually(s.t, "the shop to have every event", func() bool {
		return len(s.api(http.StatusOK, http.MethodGet, "events?delivered=false", "")["data"].([]any)) == 0
	})
}

func TestErasureByCommandAndByRetention(t *testing.T) {
	s := newSite(t).start()
	s.create(`"invoice":1,"order":"A-1","amount":5,"description":"For Someone"`)
	s.create(`"invoice":2,"order":"1","amount":7,"metadata":{"name":"Another"}`)
	s.contains("a pending one", s.command("erase", "A-1"), "Left alone: invoice 1 is pending", "exit status 1")
	s.contains("an unknown one", s.command("erase", "A-2"), "no such order or invoice", "exit status 1")
	s.notify("1 PAID", "2 PAID")
	s.awaitDelivery()
	s.contains("an ambiguous one", s.command("erase", "1"), "ambiguous", "exit status 1")
	if !s.holds("For Someone") {
		t.Fatal("the text is not in the file to begin with")
	}
	s.contains("erase", s.command("erase", "A-1"), "Erased invoice 1.", "error: <nil>")
	if s.holds("For Someone") || !s.holds("Another") {
		t.Error("the file should hold the second payment's text alone")
	}

	s.Stop()
	s.sql(fmt.Sprintf("UPDATE epay_events SET created_at = created_at - %d; "+
		"UPDATE epay_payments SET created_at = created_at - %[1]d",
		(31 * 24 * time.Hour).Milliseconds()))
	s.start("retention 30d")
	rig.Eventually(t, "retention", func() bool { return strings.Contains(s.Log(), "past their retention") })
	if s.holds("Another") {
		t.Error("retention left the text in the file")
	}
	s.notify("1 PAID", "2 PAID")
	s.contains("the export", s.command("export", "--plain"), "1,A-1,paid", "5.00,5.00,500,", "7.00,7.00,700,")
	if events := s.api(http.StatusOK, http.MethodGet, "events", "")["data"].([]any); len(events) != 2 {
		t.Errorf("events: %v", events)
	}
}

func TestCommandsTakeAnOrderAndNeedNoFirstRequest(t *testing.T) {
	s := newSite(t)
	sandbox := []string{"environment sandbox"}
	s.Configure(s.block(sandbox...) + s.twin().block("environment demo"))
	s.Start()
	s.contains("trigger", s.command("trigger", "deny", "77", "-m", "sandbox/"+rig.MIN), "denied", "error: <nil>")
	s.create(`"order":"A-1","amount":"22.80","description":"Две книги"`)
	s.contains("trigger by order", s.command("trigger", "pay", "A-1", "-m", "sandbox/"+rig.MIN), "paid", "error: <nil>")
	s.contains("backup", s.command("backup", s.database+".copy"), "Wrote")
	s.reload(sandbox...)
	s.awaitDelivery()
	s.contains("redeliver", s.command("redeliver", "A-1"), "on their way: 1")
	rig.Eventually(t, "the event again", func() bool { _, events := s.received(); return len(events) == 3 })
	for _, text := range []string{"a-1", "КНИГИ", "22,80"} {
		s.contains("a search for "+text, s.command("payments", text), "A-1")
	}
}
