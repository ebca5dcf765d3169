package health

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/caddy-epay/caddy-epay/internal/alert"
	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
)

// plainAlert is the JSON that a plain webhook gets. The fields at its top are those of its first finding.
type plainAlert struct {
	Text string `json:"text"`
	Finding
	Merchant string    `json:"merchant"`
	Findings []Finding `json:"findings"`
}

// chatMarkup matches what a chat would turn into a mention or a link.
// Findings hold no text of a shop or a buyer, but a database's error might.
var chatMarkup = regexp.MustCompile(`<([^>]*)>|\B@`)

func withoutMarkup(text string) string { return chatMarkup.ReplaceAllString(text, "‹$1›") }

// changesMessage describes the changed findings for a shop's owner.
func (m *Monitor) changesMessage(changes []Finding) alert.Message {
	l := m.AlertLanguage
	var headings, paragraphs []string
	for _, f := range changes {
		title := cmp.Or(i18n.Findings.Text(l, "title."+f.Check), f.Check)
		heading := i18n.Findings.Text(l, "alert."+f.Result, title)
		headings = append(headings, heading)
		paragraphs = append(paragraphs, heading+"\n"+f.forOwner(l))
	}
	topic := headings[0]
	if len(changes) > 1 {
		topic = i18n.Findings.Text(l, "alert.more", topic, len(changes)-1)
	} else {
		paragraphs = []string{changes[0].forOwner(l)} // The subject already has the heading.
	}
	return m.message(topic, paragraphs, changes)
}

func (m *Monitor) testMessage() alert.Message {
	test := newFinding(checkAlerts, OK, phrase("alert.test.text"))
	return m.message(i18n.Findings.Text(m.AlertLanguage, "alert.test"), []string{test.forOwner(m.AlertLanguage)}, []Finding{test})
}

func (m *Monitor) message(topic string, paragraphs []string, changes []Finding) alert.Message {
	l, merchant := m.AlertLanguage, m.Account.Merchant
	name := cmp.Or(m.ShopName, merchant.Name())
	if merchant.Environment != "production" {
		name += " (" + merchant.Environment + ")"
	}
	message := alert.Message{
		Subject:    withoutMarkup(i18n.Findings.Text(l, "alert.subject", name, topic)),
		Paragraphs: paragraphs,
		Link:       m.DashboardURL,
		LinkText:   i18n.Findings.Text(l, "alert.dashboard"),
		Urgent:     Status(changes) == Fail,
	}
	plain := plainAlert{Text: message.Text(), Finding: changes[0], Merchant: merchant.String(), Findings: changes}
	// Programs may parse the English text, so it keeps its form.
	if l == i18n.English {
		plain.Text = "ePay payments, " + merchant.String() + ":"
		for _, f := range changes {
			plain.Text += fmt.Sprintf("\n%s %s: %s", strings.ToUpper(f.Result), f.Check, withoutMarkup(f.Detail))
		}
	}
	message.JSON, _ = json.Marshal(plain) // It holds only text.
	return message
}

// forOwner is the finding's text as whole sentences, with each payment described in words.
func (f Finding) forOwner(l i18n.Language) string {
	payments := f.namePayments("; ", func(p ledger.PaymentRef) string {
		name := i18n.Findings.Text(l, "alert.invoice", p.Invoice)
		if plainOrder.MatchString(p.Order) {
			name = i18n.Findings.Text(l, "alert.order", p.Order, p.Invoice)
		}
		if p.Amount > 0 {
			name += ", " + l.Money(p.Amount, p.Currency)
		}
		return name
	})
	text := withoutMarkup(f.text(l, payments))
	if !strings.HasSuffix(text, ".") && !strings.HasSuffix(text, "?") {
		text += "."
	}
	if strings.HasPrefix(text, "ePay") {
		return text
	}
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}
