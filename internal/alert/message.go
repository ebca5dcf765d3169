package alert

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// Message is one alert. Each channel takes the parts that it can show.
type Message struct {
	// Subject is one line.
	Subject string
	// Paragraphs are plain text. The most important part of each comes first, because its end may be cut.
	Paragraphs []string
	// Link is the address of the dashboard, or empty. LinkText names it.
	Link, LinkText string
	// Urgent says that payments are failing now.
	Urgent bool
	// JSON is the object that a plain webhook gets.
	JSON []byte
}

// Text is the whole message.
func (m Message) Text() string { return m.Subject + "\n\n" + m.body() }

// body is the message without its subject.
func (m Message) body() string {
	body := strings.Join(m.Paragraphs, "\n\n")
	if m.Link != "" {
		body += "\n\n" + m.LinkText + ": " + m.Link
	}
	return body
}

// shortened cuts the longest paragraphs until the message fits. So the reader still
// sees the start of every paragraph, and the link.
func (m Message) shortened(fits func(Message) bool) Message {
	m.Paragraphs = slices.Clone(m.Paragraphs)
	limit := 0
	for _, paragraph := range m.Paragraphs {
		limit = max(limit, utf8.RuneCountInString(paragraph))
	}
	for !fits(m) && limit > 1 {
		limit = limit * 19 / 20
		for i, paragraph := range m.Paragraphs {
			characters := []rune(paragraph)
			if len(characters) > limit {
				m.Paragraphs[i] = string(characters[:limit-1]) + "…"
			}
		}
	}
	return m
}
