package alert

import (
	"encoding/json"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode/utf16"
)

// The longest message that each service takes.
const (
	discordMaxCharacters  = 2000
	telegramMaxCharacters = 4096
	// Google Chat allows 32,000 bytes for the whole message, with the fields that it adds.
	googleChatMaxBytes = 30_000
	// Teams allows 28 KB after it has added several KB of its own.
	teamsMaxBytes = 20_000
	// ntfy turns a message of 4,096 bytes into an attachment.
	ntfyMaxBytes = 4095
)

// service is a chat that needs a format of its own.
type service struct {
	// prefix selects the service for any host, as in discord+https://.
	prefix string
	name   string
	// domains select the service too, with their subdomains.
	domains []string
	format  format
}

// format turns a message into the request for a URL. It may change the URL.
type format func(*url.URL, Message) (body []byte, header http.Header)

var services = []service{
	{"discord", "Discord", []string{"discord.com", "discordapp.com"}, formatDiscord},
	{"googlechat", "Google Chat", []string{"chat.googleapis.com"}, formatGoogleChat},
	{"teams", "Teams", slices.Concat(workflowDomains, []string{"webhook.office.com", "outlook.office.com"}), formatTeams},
	{"telegram", "Telegram", []string{"api.telegram.org"}, formatTelegram},
	{"ntfy", "ntfy", []string{"ntfy.sh"}, formatNtfy},
}

// workflowDomains serve the workflows of Teams, and also workflows that have nothing to do with Teams.
var workflowDomains = []string{"logic.azure.com", "api.powerplatform.com"}

var plainWebhook = service{name: "webhook", format: formatJSON}

func inDomains(u *url.URL, domains []string) bool {
	host := "." + strings.ToLower(strings.TrimSuffix(u.Hostname(), "."))
	return slices.ContainsFunc(domains, func(domain string) bool { return strings.HasSuffix(host, "."+domain) })
}

func jsonBody(object map[string]any) ([]byte, http.Header) {
	body, _ := json.Marshal(object) // It holds only text, numbers and valid JSON.
	return body, http.Header{"Content-Type": {"application/json"}}
}

func formatJSON(_ *url.URL, m Message) ([]byte, http.Header) {
	return m.JSON, http.Header{"Content-Type": {"application/json"}}
}

// withinCharacters counts UTF-16 units, which is the strictest way in which a service may count.
func withinCharacters(limit int) func(Message) bool {
	return func(m Message) bool { return len(utf16.Encode([]rune(m.Text()))) <= limit }
}

func formatDiscord(u *url.URL, m Message) ([]byte, http.Header) {
	// This form of the URL takes Slack's format, whose text field the plain JSON has.
	if strings.HasSuffix(strings.TrimSuffix(u.Path, "/"), "/slack") {
		return formatJSON(u, m)
	}
	const suppressEmbeds = 1 << 2
	return jsonBody(map[string]any{
		"content":          m.shortened(withinCharacters(discordMaxCharacters)).Text(),
		"allowed_mentions": map[string]any{"parse": []string{}},
		"flags":            suppressEmbeds,
	})
}

// withinBytes measures the JSON that is made from a message.
func withinBytes(limit int, object func(Message) map[string]any) func(Message) bool {
	return func(m Message) bool {
		body, _ := jsonBody(object(m))
		return len(body) <= limit
	}
}

// formatGoogleChat sends only text, because Google Chat refuses a field that it does not know.
func formatGoogleChat(_ *url.URL, m Message) ([]byte, http.Header) {
	object := func(m Message) map[string]any { return map[string]any{"text": m.Text()} }
	return jsonBody(object(m.shortened(withinBytes(googleChatMaxBytes, object))))
}

// formatTeams sends an Adaptive Card. Teams accepts any other JSON too, but shows nothing for it.
func formatTeams(u *url.URL, m Message) ([]byte, http.Header) {
	object := teamsMessage(m.shortened(withinBytes(teamsMaxBytes, teamsMessage)))
	// A workflow of the user's own may read the fields of the plain JSON, so it gets those beside the card.
	if inDomains(u, workflowDomains) {
		_ = json.Unmarshal(m.JSON, &object) // It is a JSON object.
	}
	return jsonBody(object)
}

func teamsMessage(m Message) map[string]any {
	blocks := []any{map[string]any{"type": "TextBlock", "text": m.Subject, "wrap": true, "weight": "Bolder"}}
	for _, paragraph := range m.Paragraphs {
		// A card's Markdown starts a new line only after an empty one.
		text := strings.ReplaceAll(paragraph, "\n", "\n\n")
		blocks = append(blocks, map[string]any{"type": "TextBlock", "text": text, "wrap": true})
	}
	card := map[string]any{
		"$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
		"type":    "AdaptiveCard",
		"version": "1.2",
		"body":    blocks,
	}
	if m.Link != "" {
		card["actions"] = []any{map[string]any{"type": "Action.OpenUrl", "title": m.LinkText, "url": m.Link}}
	}
	return map[string]any{
		"type":        "message",
		"attachments": []any{map[string]any{"contentType": "application/vnd.microsoft.card.adaptive", "content": card}},
	}
}

func formatTelegram(u *url.URL, m Message) ([]byte, http.Header) {
	// Our text is plain. With a parse mode, Telegram would refuse it for a full stop or an underscore.
	query := u.Query()
	if query.Has("parse_mode") {
		query.Del("parse_mode")
		u.RawQuery = query.Encode()
	}
	return jsonBody(map[string]any{
		"text":                 m.shortened(withinCharacters(telegramMaxCharacters)).Text(),
		"link_preview_options": map[string]any{"is_disabled": true},
	})
}

func formatNtfy(u *url.URL, m Message) ([]byte, http.Header) {
	query := u.Query()
	inURL := func(names ...string) bool { return slices.ContainsFunc(names, query.Has) }
	// A template in the URL picks its values out of the plain JSON.
	if inURL("x-template", "template", "tpl") {
		return formatJSON(u, m)
	}
	// A header would override what the user has chosen in the URL.
	header := http.Header{"Content-Type": {"text/plain; charset=utf-8"}}
	text := Message.Text
	if !inURL("x-title", "title", "t") {
		header.Set("Title", mime.BEncoding.Encode("UTF-8", m.Subject))
		text = Message.body
	}
	if m.Link != "" && !inURL("x-click", "click") {
		header.Set("Click", m.Link)
	}
	if m.Urgent && !inURL("x-priority", "priority", "prio", "p") {
		header.Set("Priority", "high")
	}
	m = m.shortened(func(m Message) bool { return len(text(m)) <= ntfyMaxBytes })
	return []byte(text(m)), header
}
