// Package alerttest gives tests somewhere on loopback to send alerts: a real SMTP server,
// and a mock of each chat service that enforces the rules in that service's documentation.
// It imports nothing from package alert.
package alerttest

import (
	"encoding/json"
	"io"
	"mime"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"text/template"
	"unicode/utf16"
	"unicode/utf8"
)

// Token is the secret part of every mock's URL.
const Token = "a-secret-token"

// Services are the prefixes of the services that have a mock.
var Services = []string{"discord", "googlechat", "teams", "telegram", "ntfy"}

// Chat is the mock of one service.
type Chat struct {
	// URL is the value for alert_url.
	URL string

	mu    sync.Mutex
	shown []string
}

// rules return the text that a service would show for a request, and its HTTP status.
type rules func(r *http.Request, body []byte) (shown string, status int)

// NewChat starts the mock of one of the Services.
func NewChat(t testing.TB, service string) *Chat {
	mock := map[string]struct {
		path, query string
		rules       rules
	}{
		"discord":    {"/api/webhooks/1/" + Token, "", discord},
		"googlechat": {"/v1/spaces/A/messages", "?key=k&token=" + Token, googleChat},
		"teams":      {"/workflows/1/triggers/manual/paths/invoke", "?sp=%2Ftriggers%2Fmanual%2Frun&sig=" + Token, teams},
		"telegram":   {"/bot1:" + Token + "/sendMessage", "?chat_id=-100", telegram},
		"ntfy":       {"/" + Token, "", ntfy},
	}[service]
	c := new(Chat)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost || !strings.HasPrefix(r.URL.Path, mock.path) ||
			!strings.HasPrefix(r.URL.RawQuery, strings.TrimPrefix(mock.query, "?")) {
			w.WriteHeader(http.StatusNotFound)
			return
		}
		body, _ := io.ReadAll(r.Body)
		shown, status := mock.rules(r, body)
		c.mu.Lock()
		defer c.mu.Unlock()
		if shown != "" {
			c.shown = append(c.shown, shown)
		}
		w.WriteHeader(status)
	}))
	t.Cleanup(server.Close)
	c.URL = service + "+" + server.URL + mock.path + mock.query
	return c
}

// Shown returns the messages that a person would see.
func (c *Chat) Shown() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.shown)
}

func decode(r *http.Request, body []byte, into any) bool {
	return strings.HasPrefix(r.Header.Get("Content-Type"), "application/json") && json.Unmarshal(body, into) == nil
}

func hasLength(text string, most int) bool {
	return text != "" && len(utf16.Encode([]rune(text))) <= most
}

// discord reads content of up to 2,000 characters, or text at the URL that ends in /slack.
func discord(r *http.Request, body []byte) (string, int) {
	var message struct{ Content, Text string }
	isJSON := decode(r, body, &message)
	if strings.HasSuffix(r.URL.Path, "/slack") {
		message.Content = message.Text
	}
	if !isJSON || !hasLength(message.Content, 2000) {
		return "", http.StatusBadRequest
	}
	return message.Content, http.StatusNoContent
}

// googleChat refuses a field that it does not know, and a message of over 32,000 bytes.
func googleChat(r *http.Request, body []byte) (string, int) {
	var fields map[string]string
	if !decode(r, body, &fields) || len(fields) != 1 || fields["text"] == "" || len(body) > 32_000 {
		return "", http.StatusBadRequest
	}
	return fields["text"], http.StatusOK
}

// teams answers 202 to anything, but shows only an Adaptive Card of up to 28 KB in attachments.
func teams(r *http.Request, body []byte) (string, int) {
	var message struct {
		Type        string
		Attachments []struct {
			ContentType string
			Content     struct {
				Type, Version string
				Body, Actions []struct{ Type, Text, URL string }
			}
		}
	}
	if !decode(r, body, &message) || message.Type != "message" || len(body) > 28<<10 {
		return "", http.StatusAccepted
	}
	var lines []string
	for _, attachment := range message.Attachments {
		card := attachment.Content
		if attachment.ContentType != "application/vnd.microsoft.card.adaptive" || card.Type != "AdaptiveCard" ||
			card.Version == "" {
			continue
		}
		for _, element := range slices.Concat(card.Body, card.Actions) {
			if element.Type == "TextBlock" || element.Type == "Action.OpenUrl" {
				lines = append(lines, element.Text+element.URL)
			}
		}
	}
	return strings.Join(lines, "\n"), http.StatusAccepted
}

// telegram reads text of up to 4,096 characters. As MarkdownV2, that may have no bare full stop.
func telegram(r *http.Request, body []byte) (string, int) {
	var message struct{ Text string }
	if !decode(r, body, &message) || !hasLength(message.Text, 4096) {
		return "", http.StatusBadRequest
	}
	if r.URL.Query().Get("parse_mode") == "MarkdownV2" && strings.Count(message.Text, ".") > strings.Count(message.Text, `\.`) {
		return "", http.StatusBadRequest
	}
	return message.Text, http.StatusOK
}

// ntfy shows the body, or fills in a template from it. A long body becomes an attachment, which is not shown.
func ntfy(r *http.Request, body []byte) (string, int) {
	query := r.URL.Query()
	if query.Get("tpl") == "yes" {
		var values map[string]any
		var text strings.Builder
		parsed, err := template.New("").Parse(query.Get("m"))
		if err != nil || json.Unmarshal(body, &values) != nil || parsed.Execute(&text, values) != nil {
			return "", http.StatusBadRequest
		}
		return text.String(), http.StatusOK
	}
	title, err := new(mime.WordDecoder).DecodeHeader(r.Header.Get("Title"))
	if err != nil || len(body) >= 4096 || !utf8.Valid(body) {
		return "", http.StatusOK
	}
	if title == "" {
		title = query.Get("title")
	}
	return title + "\n" + string(body), http.StatusOK
}
