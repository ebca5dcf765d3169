package dashboard

import (
	"time"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
)

const languageCookie = "epay_dashboard_language"

// chooseLanguage prefers the page's language switch, which it remembers in a cookie,
// to the browser's own setting.
func (v *visit) chooseLanguage() i18n.Language {
	switchedTo := i18n.Language(v.query.Get("lang"))
	if switchedTo.IsSupported() {
		v.setCookie(languageCookie, string(switchedTo), 365*24*60*60)
		return switchedTo
	}
	remembered := i18n.Language(v.cookie(languageCookie))
	if remembered.IsSupported() {
		return remembered
	}
	return i18n.FromAcceptLanguage(v.r.Header.Get("Accept-Language"), i18n.Bulgarian)
}

// text returns one of the dashboard's phrases in the page's language.
func (v *visit) text(key string, values ...any) string {
	return i18n.Dashboard.Text(v.lang, key, values...)
}

// timeAgo says how long ago t was, as in "5 min ago".
func timeAgo(l i18n.Language, t time.Time) string {
	elapsed := time.Since(t)
	switch {
	case elapsed < time.Minute:
		return i18n.Dashboard.Text(l, "ago.now")
	case elapsed < time.Hour:
		return i18n.Dashboard.Text(l, "ago.minutes", int(elapsed.Minutes()))
	case elapsed < 48*time.Hour:
		return i18n.Dashboard.Text(l, "ago.hours", int(elapsed.Hours()))
	default:
		return i18n.Dashboard.Text(l, "ago.days", int(elapsed.Hours()/24))
	}
}
