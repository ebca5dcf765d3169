package dashboard

import (
	"slices"

	"github.com/caddy-epay/caddy-epay/internal/health"
	"github.com/caddy-epay/caddy-epay/internal/i18n"
)

// finding's Text is in the page's language if there is a translation, and otherwise in English.
type finding struct {
	health.Finding
	Text string
	Lang i18n.Language
}

// listFindings puts failures before warnings.
func (v *visit) listFindings() (shown []finding) {
	if v.Findings == nil {
		return nil
	}
	all := v.Findings(v.r.Context())
	for _, result := range []string{health.Fail, health.Warn} {
		for _, each := range all {
			if each.Result != result {
				continue
			}
			f := finding{each, each.Detail, i18n.English}
			if v.lang == i18n.Bulgarian && each.Bulgarian != "" {
				f.Text, f.Lang = each.Bulgarian, i18n.Bulgarian
			}
			f.Dismissible = f.Dismissible && v.Seen != nil && !v.ReadOnly
			shown = append(shown, f)
		}
	}
	return shown
}

func (v *visit) seen() error {
	if !slices.ContainsFunc(v.listFindings(), func(f finding) bool { return f.Check == v.id && f.Dismissible }) {
		// It has cleared since the page was made, perhaps by the first of two clicks.
		return v.redirect("/", "")
	}
	return v.finish("seen", v.Seen(v.r.Context(), v.id, v.user))
}
