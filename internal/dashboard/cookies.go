package dashboard

import (
	"net/http"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
)

// cookie returns a cookie's value, or "" if the browser did not send it.
func (v *visit) cookie(name string) string {
	c, err := v.r.Cookie(name)
	if err != nil {
		return ""
	}
	return c.Value
}

// setCookie sets a cookie for the dashboard's pages only. A negative lifetime deletes it.
func (v *visit) setCookie(name, value string, lifetimeSeconds int) {
	http.SetCookie(v.w, &http.Cookie{
		Name: name, Value: value, Path: v.prefix, MaxAge: lifetimeSeconds,
		HttpOnly: true, Secure: v.r.TLS != nil, SameSite: http.SameSiteLaxMode,
	})
}

// The confirmation of an action travels in a cookie that the next page deletes.
// In the URL it would show again on each reload, when it may no longer be true.
const confirmationCookie = "epay_dashboard_done"

// setConfirmation asks the page at path to show the phrase "done.<done>" once.
func (v *visit) setConfirmation(path, done string) {
	page, _, _ := strings.Cut(path, "?")
	v.setCookie(confirmationCookie, done+":"+page, 60)
}

// takeConfirmation returns the key of the phrase that was left for this page, or "".
func (v *visit) takeConfirmation() string {
	done, page, _ := strings.Cut(v.cookie(confirmationCookie), ":")
	if page != v.path || !i18n.Dashboard.Has("done."+done) {
		return ""
	}
	v.setCookie(confirmationCookie, "", -1)
	return "done." + done
}
