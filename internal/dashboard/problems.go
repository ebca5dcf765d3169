package dashboard

import (
	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
)

// problem is why a delivery failed, as a page shows it.
type problem struct {
	Opening, Advice string
	// English is the whole sentence on an English page. Beside a translation it is the detail alone.
	English string
}

func (l language) problem(f outbox.Failure) problem {
	summary := f.Summary(i18n.Language(l))
	if l == english || summary == "" {
		return problem{English: f.String()}
	}
	return problem{Opening: summary, Advice: f.Advice(i18n.Language(l)), English: f.Detail}
}
