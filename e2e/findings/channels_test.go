package findings

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
	"github.com/caddy-epay/caddy-epay/internal/alerttest"
)

func TestEveryChannelShowsAnOwnerTheOrderWhileAnotherHangs(t *testing.T) {
	s := newSite(t)
	s.chat.Store(0) // The first channel hangs.
	mail := alerttest.NewMailServer(t, alerttest.StartTLS)
	urls := []string{s.others.URL + alertPath, mail.URL}
	shown := map[string]func() string{"e-mail": func() string { return fmt.Sprint(mail.Received()) }}
	for _, service := range alerttest.Services {
		chat := alerttest.NewChat(t, service)
		urls = append(urls, chat.URL)
		shown[service] = func() string { return fmt.Sprint(chat.Shown()) }
	}
	s.inUse("alert_url "+strings.Join(urls, " "), "alert_language bg", "shop_name Светулка")
	s.create(`"invoice":1,"order":"A-1","amount":"22.80"`)
	s.notify("1 EXPIRED", "1 PAID")
	for name, text := range shown {
		rig.Eventually(t, name, func() bool { return strings.Contains(text(), "Закъсняло плащане") })
		s.contains(name, text(), "Светулка", "поръчка A-1", "22,80", "Изпълнете поръчката или върнете парите",
			"https://shop.example.bg/epay/dashboard/")
	}

	s.chat.Store(http.StatusOK)
	s.awaitAlert("Закъсняло плащане")
	alerts, _ := s.received()
	s.contains("the JSON's detail", alerts[0].Detail, "paid late")
	report := s.command("doctor", "--alert")
	if strings.Count(report, "took a test message") != len(urls) {
		t.Errorf("the doctor's report:\n%s", report)
	}
	for name, text := range shown {
		rig.Eventually(t, "the test in "+name, func() bool { return strings.Contains(text(), "Пробно съобщение") })
		if strings.Count(text(), "Закъсняло плащане") != 1 {
			t.Errorf("%s shows %s", name, text())
		}
	}
}

func TestARefusedChannelIsToldToTheOthersUntilItWorks(t *testing.T) {
	s := newSite(t)
	wrongPassword := strings.Replace(alerttest.NewMailServer(t, alerttest.StartTLS).URL, "password", "a-wrong-one", 1)
	s.mux.HandleFunc("POST /refuses/"+alerttest.Token, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(int(s.gateway.Load()))
	})
	s.gateway.Store(http.StatusNotFound)
	working := "alert_url " + s.others.URL + alertPath + " discord+" + s.others.URL + "/refuses/" + alerttest.Token
	s.inUse(working + " " + wrongPassword)
	s.notify("1 PAID")
	s.awaitAlert("Discord (number 2 in alert_url): it answered 404")
	s.finds("alerts", "e-mail (number 3 in alert_url): the mail server answered 535 to the user and password")
	s.wantUp(http.StatusOK)
	output := s.command("doctor", "--alert") + s.Log()
	if strings.Contains(output, alerttest.Token) || strings.Contains(output, "a-wrong-one") {
		t.Errorf("a secret is in the output:\n%s", output)
	}

	s.gateway.Store(http.StatusNoContent)
	s.reload(working)
	s.awaitAlert("OK alerts")
}

func TestRetryAfterIsHonouredThroughAReloadAndARestart(t *testing.T) {
	const wait = 15 * time.Second
	s := newSite(t)
	var mu sync.Mutex
	var attempts []time.Time
	s.mux.HandleFunc("POST /limited", func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		attempts = append(attempts, time.Now())
		if len(attempts) > 1 {
			s.takeAlert(w, r)
			return
		}
		w.Header().Set("Retry-After", fmt.Sprint(wait.Seconds()))
		w.WriteHeader(http.StatusTooManyRequests)
	})
	option := "alert_url " + s.others.URL + "/limited"
	s.inUse(option).notify("1 PAID")
	rig.Eventually(t, "the first attempt", func() bool { return strings.Contains(s.Log(), "it answered 429") })
	s.reload(option)
	s.Stop()
	s.start(option).awaitAlert("unknown_payment")
	mu.Lock()
	defer mu.Unlock()
	if len(attempts) != 2 || attempts[1].Sub(attempts[0]) < wait || s.alerted("alerts", false) > 0 {
		t.Errorf("attempts at %v", attempts)
	}
}
