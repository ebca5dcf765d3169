package findings

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
	"github.com/caddy-epay/caddy-epay/internal/pgtest"
)

func TestAHealthyShopRaisesNothingBusyOrQuiet(t *testing.T) {
	s := newSite(t).inUse("expiry_grace 0s")
	s.twin().start("expiry_grace 0s")
	quiet := func() {
		if found, ok := s.findings(); !ok || len(found) > 0 {
			t.Fatalf("findings: %+v", found)
		}
	}
	for i := range 40 {
		// Abandoned, refused and then paid, paid and repeated; and a scanner.
		s.create(`"amount":5,"expires_in":2`)
		order := fmt.Sprintf(`"amount":5,"order":"A-%d"`, i)
		s.notify(fmt.Sprint(s.create(order)["invoice"], " DENIED"))
		p := s.create(order)
		rig.Do(t, http.StatusOK, http.MethodGet, s.url+"/epay/return/"+path.Base(p["checkout_url"].(string)), "")
		s.notify(fmt.Sprint(p["invoice"], " PAID:STAN=1"), fmt.Sprint(p["invoice"], " PAID:STAN=1"))
		s.post("/epay/notify", "user=admin")
		quiet()
	}
	s.reload("expiry_grace 0s")
	for range 12 {
		time.Sleep(time.Second)
		quiet()
	}
	s.contains("the doctor's report", s.command("doctor"), "error: <nil>")
	if alerts, _ := s.received(); len(alerts) > 0 {
		t.Errorf("alerts: %+v", alerts)
	}
}

func TestBuyersWhoComeBackWithNoWordFromEpay(t *testing.T) {
	s := newSite(t).inUse("expiry_grace 0s")
	for i := range 3 {
		link := s.create(fmt.Sprint(`"amount":5,"expires_in":4,"invoice":`, i+1))["checkout_url"].(string)
		rig.Do(t, http.StatusOK, http.MethodGet, s.url+"/epay/return/"+path.Base(link), "")
	}
	s.finds("notifications_missing", "3 buyers", "(1, 2, 3)", "https://shop.example.bg/epay/notify")
	s.notify(fmt.Sprint(s.create(`"amount":5`)["invoice"], " PAID"))
	s.clears("notifications_missing")
}

func TestAGuardOverTheNotificationPath(t *testing.T) {
	for guard, answer := range map[string]string{
		"basic_auth @guarded {\nadmin " + rig.DashboardHash + "\n}": "401",
		"redir @guarded /login":                       "302",
		"forward_auth @guarded SHOP {\nuri /login\n}": "404",
	} {
		t.Run(answer, func(t *testing.T) {
			s := newSite(t)
			guard := "|" + strings.Replace(guard, "SHOP", s.others.URL, 1)
			s.inUse("|@guarded not remote_ip private_ranges", guard)
			s.finds("notify_route", "gets "+answer)
			s.reload("|@guarded {\nnot remote_ip private_ranges\nnot path /epay/notify\n}", guard)
			s.clears("notify_route")
		})
	}
}

func TestAFormerMerchantIsNamed(t *testing.T) {
	s := newSite(t).inUse()
	s.Stop()
	s.start("min 2000000000")
	s.finds("former_merchant", "production/"+rig.MIN, "pending: 1")
	former := s.twin()
	rig.Must(t, s.Reload(s.block("min 2000000000")+former.block("alert_url "+s.others.URL+"/elsewhere")))
	s.clears("former_merchant")

	s.reload("environment demo")
	rig.Eventually(t, "the finding to be dismissed", func() bool {
		return strings.Contains(s.command("seen", "former_merchant"), "error: <nil>")
	})
	if found, _ := s.findings(); len(found) > 0 {
		t.Errorf("once seen: %+v", found)
	}
}

func TestAPaymentThatCameUnderTheWrongMerchantIsNotLostFromSight(t *testing.T) {
	s := newSite(t).inUse()
	s.reload("min 2000000000")
	s.notify("999 PAID")
	s.finds("unknown_payment", "999")
	s.reload()
	s.finds("former_merchant", "production/2000000000", "to review: 1")
}

func TestTheDoctorTriesTheAlertURLWhenAsked(t *testing.T) {
	s := newSite(t).inUse()
	s.contains("the report", s.command("doctor", "--alert"), "took a test message")
	if alerts, _ := s.received(); len(alerts) != 1 {
		t.Errorf("alerts: %+v", alerts)
	}
	s.reload("alert_url http://" + rig.Loopback(rig.FreePort(t)))
	s.contains("the report", s.command("doctor", "--alert"), "could not be reached", "a check failed")
}

func TestANewLedgerIsAnnouncedUntilSeenOrPaidIn(t *testing.T) {
	for name, remedy := range map[string]func(*site){
		"seen": func(s *site) { s.contains("seen", s.command("seen", "ledger_new"), "error: <nil>") },
		"paid": func(s *site) { s.notify("1 PAID") },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t).start()
			s.create(`"invoice":1,"amount":5`) // as a buyer may at once, in a shop that has lost its ledger
			s.finds("ledger_new", s.database)
			s.Stop()
			s.start().finds("ledger_new")
			remedy(s)
			s.clears("ledger_new")
		})
	}
}

func TestTwoProcessesThatSplitTheEvents(t *testing.T) {
	s := newSite(t).inUse()
	other := s.twin().start("upstream /other")
	s.finds("split_delivery", "2 processes")
	other.reload()
	s.clears("split_delivery")
}

func TestEachOddPaymentIsFlaggedLoggedAndReviewed(t *testing.T) {
	s := newSite(t).inUse()
	for _, fields := range []string{
		`"invoice":1,"amount":5`, `"invoice":2,"amount":5`, `"invoice":3,"amount":5,"method":"transfer"`,
		`"invoice":4,"amount":10,"order":"<!channel> evil.example"`,
		`"invoice":5,"amount":100,"order":"<!channel> evil.example"`,
		`"invoice":6,"amount":5,"order":"B"`, `"invoice":7,"amount":6,"order":"B"`,
		`"invoice":8,"amount":5,"order":"C-1"`,
	} {
		s.create(fields)
	}
	lines := []string{"1 PAID:STAN=1", "1 PAID:STAN=2", "2 PAID:AMOUNT=0.02", "3 PAID", "4 PAID", "7 PAID", "6 PAID",
		"8 PAID"}
	for i := range 20 {
		lines = append(lines, fmt.Sprint(100+i, " PAID"))
	}
	s.notify(lines...)
	rig.Do(t, http.StatusConflict, http.MethodPost, s.url+"/buy",
		`{"amount":5,"order":"C-1","description":"Another purchase"}`)

	checks := map[string]string{
		"paid_twice": "(1)", "odd_amount": "(2)", "untracked_payment": "(3)", "underpaid": "(4)",
		"duplicate_payment": "6 / B",
		"late_payment":      "Payments: 1", "reused_order": "8 / C-1", "unknown_payment": "Payments: 20",
	}
	for check, names := range checks {
		s.finds(check, names, "caddy epay review")
	}
	if alerts, _ := s.received(); len(alerts) != 1 {
		t.Errorf("the burst took %d alerts", len(alerts))
	}
	if n := strings.Count(s.Log(), "a payment needs attention"); n != 26 {
		t.Errorf("%d log lines for 26 flagged payments", n)
	}
	s.contains("review", s.command("review", "1"), "error: <nil>")
	s.notify("1 PAID:STAN=2")
	s.clears("paid_twice")
	s.contains("review", s.command("review", "--all"), "error: <nil>")
	for check := range checks {
		s.clears(check)
	}
}

func TestADeletedFileIsSavedAndAnOldBackupIsNoticed(t *testing.T) {
	s := newSite(t).inUse()
	old, saved := s.database+".old", s.database+".saved"
	s.contains("backup", s.command("backup", old), "Wrote")
	invoice := fmt.Sprint(s.create(`"amount":5`)["invoice"])
	s.notify("1 DENIED", "2 DENIED")
	cursor := fmt.Sprint(s.api(http.StatusOK, http.MethodGet, "events", "")["next"])

	rig.Must(t, os.Remove(s.database))
	s.contains("ePay's answer", s.notify(invoice+" PAID"), "ERR=")
	s.finds("ledger_file", s.database, "caddy epay backup")
	s.contains("backup", s.command("backup", saved), "Wrote")
	restore := func(backup string) {
		s.Stop()
		_, _ = os.Remove(s.database+"-wal"), os.Remove(s.database+"-shm")
		rig.Must(t, os.Rename(backup, s.database))
		s.start()
	}
	restore(saved)
	s.clears("ledger_file")
	s.contains("what was saved", fmt.Sprint(s.status(invoice)), "pending")

	restore(old)
	s.notify(invoice + " PAID")
	s.finds("ledger_restored", invoice)
	s.contains("the feed", fmt.Sprint(s.api(http.StatusBadRequest, http.MethodGet, "events?after="+cursor,
		"")["detail"]), "beyond the feed's end")
	s.command("review", invoice)
	s.clears("ledger_restored")
}

func TestABacklogAndBadChecksumsWithAChatThatFailsAtFirst(t *testing.T) {
	s := newSite(t)
	s.chat.Store(0) // it hangs
	s.shop.Store(http.StatusInternalServerError)
	s.inUse("secret a-wrong-secret")
	for range 3 {
		s.contains("ePay's answer", s.notify("999 PAID"), "ERR=checksum")
	}
	rig.Eventually(t, "an alert to time out", func() bool {
		s.create(`"amount":5`)
		time.Sleep(time.Second)
		return strings.Contains(s.Log(), "an alert could not be sent")
	})
	s.chat.Store(http.StatusOK)
	s.finds("checksums", "secret")
	s.reload()
	s.notify("999 PAID")
	s.clears("checksums")

	s.sql("UPDATE epay_events SET created_at = created_at - 120000")
	s.finds("backlog", "undelivered events: 1", "the shop failed on the event")
	s.shop.Store(http.StatusNoContent)
	s.command("redeliver", "999")
	s.clears("backlog")
}

func TestAPostgreSQLThatIsAwayIsToldByOneNode(t *testing.T) {
	s := newSite(t)
	server, err := pgtest.New()
	if errors.Is(err, pgtest.ErrMissing) {
		t.Skip(err)
	}
	rig.Must(t, err)
	t.Cleanup(server.Remove)
	s.database, err = server.NewDatabase()
	rig.Must(t, err)
	s.inUse().twin().start()
	s.notify("1 PAID")
	s.finds("unknown_payment")
	s.command("review", "1")
	s.clears("unknown_payment")

	rig.Must(t, server.Crash())
	s.finds("ledger", "PostgreSQL at 127.0.0.1:", "the primary is up")
	rig.Must(t, server.Start())
	s.clears("ledger")

	s.reload("database " + strings.Replace(s.database, "/ledger", "/misspelt", 1))
	s.finds("ledger", "refuses", "misspelt")
}
