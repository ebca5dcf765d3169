package dashboard

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/textutil"

	tags "golang.org/x/text/language"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

type language string

const (
	bulgarian language = "bg"
	english   language = "en"

	languageCookie = "epay_dashboard_language"
)

func (l language) known() bool { return l == bulgarian || l == english }

func (l language) pick(bg, en string) string {
	if l == english {
		return en
	}
	return bg
}

func (l language) other() language { return language(l.pick("en", "bg")) }

// chooseLanguage goes by the switch, which it remembers, and then by the browser.
func (v *visit) chooseLanguage() language {
	if l := language(v.query.Get("lang")); l.known() {
		http.SetCookie(v.w, &http.Cookie{
			Name: languageCookie, Value: string(l), Path: v.prefix, MaxAge: 365 * 24 * 60 * 60,
			HttpOnly: true, Secure: v.r.TLS != nil, SameSite: http.SameSiteLaxMode,
		})
		return l
	}
	if c, err := v.r.Cookie(languageCookie); err == nil && language(c.Value).known() {
		return language(c.Value)
	}
	accepted, _, _ := tags.ParseAcceptLanguage(textutil.Truncate(v.r.Header.Get("Accept-Language"), 256))
	for _, tag := range accepted {
		if base, _ := tag.Base(); language(base.String()).known() {
			return language(base.String())
		}
	}
	if len(accepted) > 0 {
		return english
	}
	return bulgarian
}

// phrase fails on an unknown key, so that a page cannot quietly lose a text.
func (l language) phrase(key string, args ...any) (string, error) {
	both, known := phrases[key]
	if !known {
		return "", fmt.Errorf("there is no phrase %q", key)
	}
	return fmt.Sprintf(l.pick(both[0], both[1]), args...), nil
}

const noBreak = "\u00a0"

func (l language) number(n int64) string {
	s := strconv.FormatInt(n, 10)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + l.pick(noBreak, ",") + s[i:]
	}
	return s
}

func (l language) money(a payment.Amount, currency string) string {
	return strings.TrimSuffix(fmt.Sprintf("%s%s%02d%s%s", l.number(int64(a/100)), l.pick(",", "."), int64(a%100), noBreak, currency), noBreak)
}

func (l language) when(t time.Time) string {
	return t.In(payment.Sofia).Format(l.pick("02.01.2006, 15:04:05", "2 Jan 2006, 15:04:05"))
}

func (l language) day(t time.Time) string {
	return t.In(payment.Sofia).Format(l.pick("02.01", "2 Jan"))
}

func (l language) ago(t time.Time) (string, error) {
	switch d := time.Since(t); {
	case d < time.Minute:
		return l.phrase("ago.now")
	case d < time.Hour:
		return l.phrase("ago.minutes", int(d.Minutes()))
	case d < 48*time.Hour:
		return l.phrase("ago.hours", int(d.Hours()))
	default:
		return l.phrase("ago.days", int(d.Hours()/24))
	}
}
