package health

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/alert"
	"github.com/caddy-epay/caddy-epay/internal/caddysite"
	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

var lastMerchant atomic.Int64

// newMonitor makes a new merchant in a new SQLite ledger. Its watcher is not started.
func newMonitor(t *testing.T) *Monitor {
	l, err := ledger.Open(t.Context(), filepath.Join(t.TempDir(), "ledger.db"))
	check(t, err)
	t.Cleanup(func() { check(t, l.Close()) })
	id := payment.Merchant{Environment: "demo", MIN: fmt.Sprint(lastMerchant.Add(1))}
	return NewMonitor(Setup{
		Account: l.Account(id), Watcher: NewWatcher(l), Stats: StatsFor(id), Served: []payment.Merchant{id},
		Sites: []Site{{}}, AlertLanguage: i18n.English, Log: zap.NewNop(), OutageFilePrefix: filepath.Join(t.TempDir(), "alerted"),
	})
}

// payLate makes a payment of 22.80 EUR that expires and is then paid.
func payLate(t *testing.T, m *Monitor, invoice, order string) {
	_, err := m.Account.Create(t.Context(), payment.Request{
		Invoice: invoice, Order: order, ExpiresAt: time.Now().Add(time.Hour),
		Terms: payment.Terms{Method: payment.Card, Amount: 2280, Currency: "EUR"},
	})
	check(t, err)
	lines := fmt.Sprintf("INVOICE=%s:STATUS=EXPIRED\nINVOICE=%[1]s:STATUS=PAID\n", invoice)
	updates, err := protocol.ParseNotification([]byte(lines), time.Now())
	check(t, err)
	check(t, m.Account.Record(t.Context(), ledger.Packet{}, updates))
}

func summary(t *testing.T, m *Monitor) string {
	var found []string
	for _, f := range m.Findings(t.Context()) {
		found = append(found, f.Result+" "+f.Check)
	}
	return strings.Join(found, ", ")
}

func TestAMessageTellsAnOwnerTheOrderAndWhatToDo(t *testing.T) {
	m := newMonitor(t)
	m.ShopName, m.DashboardURL = "Светулка", "https://shop.example.bg/epay/dashboard/"
	payLate(t, m, "1", "A-1")
	payLate(t, m, "2", "<!channel> evil.example")
	findings := m.Findings(t.Context())

	var plain struct{ Text, Detail string }
	check(t, json.Unmarshal(m.changesMessage(findings).JSON, &plain))
	equal(t, "the JSON's English text", plain.Text, "ePay payments, "+m.Account.Merchant.String()+":\nWARN late_payment: paid late, "+
		"after it was denied, expired or canceled: fulfill the order or refund it. Payments: 2 (2, 1 / A-1). "+
		"Then mark each as reviewed, in the dashboard or with 'caddy epay review ‹invoice›'")

	m.AlertLanguage = i18n.Bulgarian
	message := m.changesMessage(findings)
	equal(t, "the Bulgarian text", strings.ReplaceAll(message.Text(), "\u00a0", " "),
		"Плащания с ePay, Светулка (demo): За проверка: Закъсняло плащане\n\n"+
			"Платено след отказ, изтичане или отмяна. Изпълнете поръчката или върнете парите. "+
			"Плащания: 2 (плащане № 2, 22,80 EUR; поръчка A-1, плащане № 1, 22,80 EUR). "+
			"След това ги отбележете като проверени в таблото.\n\nТабло: https://shop.example.bg/epay/dashboard/")
	check(t, json.Unmarshal(message.JSON, &plain))
	equal(t, "the JSON's Bulgarian text", plain.Text, message.Text())
	equal(t, "the JSON's detail", plain.Detail, findings[0].Detail)
}

func TestEveryConcernHasItsWords(t *testing.T) {
	for _, name := range payment.ConcernNames {
		check := concernChecks[name]
		if !i18n.Findings.Has(check) || !i18n.Findings.Has("title."+check) {
			t.Errorf("the concern %s lacks a check, a title or a text", name)
		}
	}
}

func TestUpFollowsTheLatestCheck(t *testing.T) {
	m := newMonitor(t)
	payLate(t, m, "1", "A-1")
	equal(t, "the findings", summary(t, m), "warn late_payment")
	equal(t, "up with a warning", m.Up(), true)
	check(t, m.Watcher.ledger.Close())
	equal(t, "up before the next check", m.Up(), true)
	m.Watcher.monitors = []*Monitor{m}
	m.Watcher.checkAndAnnounce(t.Context())
	equal(t, "up after it", m.Up(), false)
}

func TestThreeFailedRequestsForACodeInARowAreAFinding(t *testing.T) {
	m := newMonitor(t)
	failure := &protocol.GatewayError{Reason: "did not answer"}
	for _, err := range []error{failure, failure, nil, failure, failure} {
		m.Stats.CountCodeRequest(err)
		equal(t, "before the third", summary(t, m), "")
	}
	m.Stats.CountCodeRequest(failure)
	equal(t, "after the third", summary(t, m), "warn code_service")
}

func TestOnlyANodeThatIsAliveBesideUsIsFirstInLine(t *testing.T) {
	m := newMonitor(t)
	node := ledger.Node{ID: "0", Report: encode(nodeReport{Channels: []string{"a"}}), Seen: m.Watcher.startedAt.Add(-time.Second)}
	equal(t, "the process that was killed before us", m.anotherNodeAlerts([]ledger.Node{node}, "a"), false)
	node.Seen = time.Now().Add(time.Second)
	equal(t, "a live node", m.anotherNodeAlerts([]ledger.Node{node}, "a"), true)
	equal(t, "a live node without the channel", m.anotherNodeAlerts([]ledger.Node{node}, "b"), false)
}

func TestTwoNodesThatSeeTheSameNewsSendItOnce(t *testing.T) {
	var messages atomic.Int64
	chat := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { messages.Add(1) }))
	defer chat.Close()
	m := newMonitor(t)
	payLate(t, m, "1", "A-1")
	result := m.Watcher.check(t.Context(), []*Monitor{m}, inBackground)[0]
	parsed, err := alert.Parse(chat.URL)
	check(t, err)
	for range 2 {
		node := &channel{Channel: parsed, monitor: m, announcer: new(announcer)}
		node.plan(result)
		node.announcer.changedAt = time.Now().Add(-settleTime)
		node.plan(result)(t.Context())
	}
	equal(t, "messages", messages.Load(), 1)
}

// guardedSite answers 403, except to one address.
func guardedSite(admitted string) Site {
	server := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.RemoteAddr != admitted+":1" || !IsProbe(r) {
			w.WriteHeader(http.StatusForbidden)
		}
	})
	return Site{Origin: "http://shop.test", NotifyPath: "/epay/notify", Transport: &caddysite.Transport{Server: server},
		NamedAddresses: func() []string { return []string{"198.51.100.1"} }}
}

func TestAGuardIsExcusedOnlyByANotificationThatPassedIt(t *testing.T) {
	reload := func(old *Monitor, admitted string) *Monitor {
		setup := old.Setup
		setup.Stats, setup.Sites = StatsFor(old.Account.Merchant), []Site{guardedSite(admitted)}
		m := NewMonitor(setup)
		m.probeNotifyRoute(t.Context())
		return m
	}
	behindCDN := reload(newMonitor(t), "198.51.100.1")
	equal(t, "a guard that admits a CDN", summary(t, behindCDN), "warn notify_route")
	behindCDN.Stats.CountNotification(OutcomeOK)
	equal(t, "after a notification and a reload", summary(t, reload(behindCDN, "198.51.100.1")), "")

	closed := reload(behindCDN, "nobody")
	behindCDN.Stats.CountNotification(OutcomeOK)
	equal(t, "after a notification that the old config was still serving", summary(t, closed), "fail notify_route")
}

func TestAStrangerCannotPassForAProbe(t *testing.T) {
	r := httptest.NewRequest(http.MethodPost, "/epay/notify", nil)
	equal(t, "with no token", IsProbe(r), false)
	r.Header.Set(probeHeader, "guessed")
	equal(t, "with a guessed token", IsProbe(r), false)
}

func TestOneMerchantsOwnSitesMayShareAKey(t *testing.T) {
	a, b := payment.Merchant{Environment: "demo", MIN: "1"}, payment.Merchant{Environment: "demo", MIN: "2"}
	warnings := FindSharedKeys(map[payment.Merchant]Keys{a: {API: []string{"k", "k"}}, b: {Webhook: []string{"k"}}})
	equal(t, "warnings", len(warnings), 0)
}
