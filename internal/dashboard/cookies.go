package dashboard

import "net/http"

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
