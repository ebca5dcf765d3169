package alert

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/alerttest"
)

var sample = Message{
	Subject:    "ePay, Книжарница „Светулка“: закъсняло плащане по поръчка A-1",
	Paragraphs: []string{"Поръчка A-1 е платена късно.\nИзпълнете я.", "The second paragraph."},
	Link:       "https://shop.example.bg/epay/dashboard/", LinkText: "Табло",
	JSON: []byte(`{"text":"the plain text","check":"backlog"}`),
}

func send(t *testing.T, address string, message Message) *Error {
	t.Helper()
	channel, err := Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	err = channel.Send(t.Context(), message)
	failure, isOurs := errors.AsType[*Error](err)
	if err != nil && !isOurs {
		t.Fatalf("Send returned a %T", err)
	}
	return failure
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from %.500q", part, text)
		}
	}
}

func TestTheServiceIsChosenByPrefixOrHost(t *testing.T) {
	for address, want := range map[string]string{
		"https://discord.com/api/webhooks/1/t":                             "Discord",
		" HTTPS://PTB.DiscordApp.com./api/webhooks/1/t\n":                  "Discord",
		"https://chat.googleapis.com/v1/spaces/A/messages?key=k":           "Google Chat",
		"https://prod-1.westeurope.logic.azure.com:443/workflows/1":        "Teams",
		"https://a.b.environment.api.powerplatform.com/powerautomate/":     "Teams",
		"https://firm.webhook.office.com/webhookb2/1":                      "Teams",
		"https://api.telegram.org/bot1:t/sendMessage":                      "Telegram",
		"https://ntfy.sh/topic":                                            "ntfy",
		"ntfy+http://discord.com/topic":                                    "ntfy",
		"https://notdiscord.com/":                                          "webhook",
		"https://discord.com.example.bg/":                                  "webhook",
		"smtps://a@b.bg:p@mail.b.bg?From=Shop <a@b.bg>&to=c@b.bg; d@b.bg,": "e-mail",
	} {
		channel, err := Parse(address)
		if err != nil || channel.Name != want {
			t.Errorf("%q is %q, %v; want %s", address, channel.Name, err, want)
		}
	}
}

func TestABadURLIsRefusedWithItsCauseAndWithoutItsText(t *testing.T) {
	const mail = "smtp://user:secret@secret.bg"
	for address, want := range map[string]string{
		"secret":                                                   "must be an http or https URL",
		"ftp://secret.bg":                                          "must be an http or https URL",
		"slack+https://secret.bg":                                  "you may write discord+",
		"discord+ftp://secret.bg":                                  "you may write discord+",
		"telegram+https://secret.bg/sendMessage":                   "chat_id",
		"https://b.bg/" + strings.Repeat("a", 9e3):                 "at most 8192",
		"smtp://user:se/cret@b.bg/":                                "%2F",
		mail + ":70000/?from=a@b.bg&to=a@b.bg":                     "port",
		mail + "/?to=a@b.bg":                                       "sender's address",
		mail + "/?from=a@b.bg":                                     "recipients' addresses",
		mail + "/?from=a@b.bg&to=secret":                           "recipients' addresses",
		mail + "/?from=a@b.bg&to=a@b.bg%0D%0ABcc:secret@b.bg":      "recipients' addresses",
		mail + "/?from=a@b.bg&to=a@b.bg&secret=1":                  "only the parameters from and to",
		mail + "/?from=a@b.bg&to=%secret":                          "escape",
		mail + "/?from=a@b.bg&to=" + strings.Repeat("a@b.bg,", 21): "at most 20",
	} {
		_, err := Parse(address)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "cret") {
			t.Errorf("%.80q: %v; want %q", address, err, want)
		}
	}
}

func TestTheIDTellsChannelsApartButNotPasswords(t *testing.T) {
	id := func(address string) string {
		channel, _ := Parse(address)
		return channel.ID
	}
	if id("https://u:1@b.bg/a") != id("https://u:2@b.bg/a") || id("https://b.bg/a") == id("https://b.bg/b") {
		t.Error("the ID should follow everything but the password")
	}
}

func TestEachChatShowsAShortMessageWholeAndALongOneInPart(t *testing.T) {
	long, starts := sample, []string{sample.Subject, sample.Link}
	long.Paragraphs = nil
	for i := range 25 {
		starts = append(starts, fmt.Sprintf("Находка %d.", i))
		long.Paragraphs = append(long.Paragraphs, starts[len(starts)-1]+strings.Repeat(" дума 😀 <&>", 200))
	}
	for _, service := range alerttest.Services {
		t.Run(service, func(t *testing.T) {
			chat := alerttest.NewChat(t, service)
			_, plainURL, _ := strings.Cut(chat.URL, "+")
			_ = send(t, plainURL, Message{JSON: []byte(`{"check":"` + strings.Repeat("x", 5000) + `"}`)})
			for _, message := range []Message{sample, long} {
				failure := send(t, chat.URL, message)
				if failure != nil {
					t.Fatal(failure)
				}
			}
			shown := chat.Shown()
			if len(shown) != 2 {
				t.Fatalf("%d messages are shown, want the two that are in the service's format", len(shown))
			}
			wantAll(t, shown[0], sample.Subject, "Поръчка A-1 е платена късно.", "Изпълнете я.", "The second paragraph.", sample.Link)
			wantAll(t, shown[1], starts...)
		})
	}
}

func TestWhatTheUserPutInTheURLStillWorks(t *testing.T) {
	for _, c := range []struct{ service, suffix, want string }{
		{"discord", "/slack", "the plain text"},
		{"ntfy", "?tpl=yes&m=" + url.QueryEscape("{{.check}}: {{.text}}"), "backlog: the plain text"},
		{"ntfy", "?title=Mine", "Mine\n" + sample.Subject},
		{"telegram", "&parse_mode=MarkdownV2", sample.Text()},
	} {
		chat := alerttest.NewChat(t, c.service)
		_ = send(t, chat.URL+c.suffix, sample)
		wantAll(t, strings.Join(chat.Shown(), ""), c.want)
	}
}

func TestAWorkflowOfTheUsersOwnStillGetsThePlainFields(t *testing.T) {
	body, _ := formatTeams(&url.URL{Host: "prod-1.westeurope.logic.azure.com:443"}, sample)
	var got struct {
		Check       string
		Attachments []any
	}
	err := json.Unmarshal(body, &got)
	if err != nil || got.Check != "backlog" || len(got.Attachments) != 1 {
		t.Errorf("%s, %v", body, err)
	}
}

func TestAPlainWebhookGetsTheJSONWithBasicAuth(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		user, password, _ := r.BasicAuth()
		if string(body) != string(sample.JSON) || user != "u" || password != "p" {
			w.WriteHeader(http.StatusBadRequest)
		}
	}))
	defer server.Close()
	failure := send(t, strings.Replace(server.URL, "//", "//u:p@", 1), sample)
	if failure != nil {
		t.Error(failure)
	}
}

func TestAFailureSaysWhetherAndWhenToRetry(t *testing.T) {
	for _, c := range []struct {
		status       int
		header, body string
		refused      bool
		wait         time.Duration
	}{
		{status: 404, body: "no webhook at /secret", refused: true},
		{status: 302},
		{status: 500},
		{status: 503, header: "120", wait: 2 * time.Minute},
		{status: 429, header: "date", wait: 10 * time.Minute},
		{status: 429, header: "1e300", wait: MaxRetryAfter},
		{status: 429, header: "-5"},
		{status: 429, header: "NaN"},
		{status: 429, body: `{"retry_after":90.5}`, wait: 90500 * time.Millisecond},
		{status: 429, body: `{"ok":false,"parameters":{"retry_after":70}}`, wait: 70 * time.Second},
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			date := time.Now().Add(10 * time.Minute).UTC().Format(http.TimeFormat)
			w.Header().Set("Retry-After", strings.Replace(c.header, "date", date, 1))
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, c.body)
		}))
		got := send(t, server.URL+"/secret", sample)
		server.Close()
		if c.header == "date" {
			got.RetryAfter = got.RetryAfter.Round(time.Minute)
		}
		want := Error{fmt.Sprint("it answered ", c.status), c.status, c.refused, c.wait}
		if *got != want {
			t.Errorf("%+v: got %#v", c, *got)
		}
		got = send(t, server.URL+"/secret", sample)
		if !strings.HasPrefix(got.Reason, "it could not be reached") || strings.Contains(got.Reason, "127.0.0.1") {
			t.Errorf("a closed server: %v", got)
		}
	}
}
