package findings

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// staysQuiet looks at health once a second. A check runs every three seconds, and an alert takes two checks.
func (s *site) staysQuiet(seconds int) {
	s.t.Helper()
	for range seconds {
		time.Sleep(time.Second)
		found, ok := s.findings()
		if !ok || len(found) > 0 || s.up() != http.StatusOK {
			s.t.Fatalf("health answered: %v, with the findings %+v", ok, found)
		}
	}
}

func TestASiteThatAdmitsOnlyItsCDNWarnsOnlyUntilItsFirstNotification(t *testing.T) {
	guard := []string{"|@outsider not remote_ip 198.51.100.0/24 127.0.0.1", "|redir @outsider /blocked"}
	s := newSite(t).inUse(guard...)
	s.finds("notify_route", "only some IP addresses")
	s.wantUp(http.StatusOK)
	s.notify("999 PAID")
	s.clears("notify_route")

	s.reload(guard...)
	s.staysQuiet(4)
	s.Stop()
	s.start(guard...).staysQuiet(4)
	s.contains("the doctor's report", s.command("doctor"), "error: <nil>")

	s.reload("|redir /epay/notify /blocked")
	rig.Eventually(t, "a guard that refuses everyone to fail", func() bool { return s.up() == http.StatusServiceUnavailable })
}

func TestABotAndJunkPostsAreWarningsThatAreAnnouncedOnce(t *testing.T) {
	s := newSite(t).inUse("expiry_grace 0s")
	attack := func() {
		for range 3 {
			link := s.create(`"amount":5,"expires_in":3`)["checkout_url"].(string)
			rig.Do(t, http.StatusOK, http.MethodGet, s.url+"/epay/return/"+path.Base(link), "")
			s.post("/epay/notify", "encoded=anVuaw==&checksum=0")
		}
		s.finds("checksums")
		s.finds("notifications_missing")
		rig.Do(t, http.StatusOK, http.MethodHead, s.url+"/epay/v1/health", "", "Authorization", "Bearer "+rig.APIKey)
		s.wantUp(http.StatusOK)
	}
	attack()
	s.notify(fmt.Sprint(s.create(`"amount":5`)["invoice"], " PAID"))
	s.clears("checksums", "notifications_missing")
	before, _ := s.received()

	attack()
	time.Sleep(8 * time.Second) // long enough for an alert
	s.notify(fmt.Sprint(s.create(`"amount":5`)["invoice"], " PAID"))
	s.staysQuiet(7)
	after, _ := s.received()
	if len(after) != len(before) {
		t.Errorf("announced again within the hour: %+v", after[len(before):])
	}
}

func TestTwoThousandWaitingBuyersRaiseNothing(t *testing.T) {
	s := newSite(t).inUse("return_wait 2m")
	link := s.create(`"amount":5,"invoice":1`)["checkout_url"].(string)
	host := strings.TrimPrefix(s.url, "http://")
	var buyers []net.Conn
	for range 2000 {
		conn, err := net.Dial("tcp", host)
		rig.Must(t, err)
		defer func() { _ = conn.Close() }()
		_, err = fmt.Fprintf(conn, "GET /epay/return/%s HTTP/1.0\r\nHost: %s\r\n\r\n", path.Base(link), host)
		rig.Must(t, err)
		buyers = append(buyers, conn)
	}
	s.staysQuiet(8)
	s.notify("1 PAID")
	for _, conn := range buyers {
		rig.Must(t, conn.SetDeadline(time.Now().Add(rig.Patience)))
		answer, err := io.ReadAll(conn)
		if err != nil || !strings.HasPrefix(string(answer), "HTTP/1.0 200") {
			t.Fatalf("a buyer got %.100q, %v", answer, err)
		}
	}
	alerts, _ := s.received()
	if len(alerts) > 0 {
		t.Errorf("alerts: %+v", alerts)
	}
}
