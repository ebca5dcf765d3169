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

func describeFailure(l i18n.Language, f outbox.Failure) problem {
	summary := f.Summary(l)
	if l == i18n.English || summary == "" {
		return problem{English: f.String()}
	}
	return problem{Opening: summary, Advice: f.Advice(l), English: f.Detail}
}
