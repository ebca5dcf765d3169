package dashboard

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/version"
)

var (
	//go:embed templates
	files embed.FS
	//go:embed dashboard.css
	style string
	//go:embed copy.js
	script string

	//go:embed print.js
	printScript string

	// styleVersion is part of the style sheet's URL, so that browsers can cache it without a time limit.
	styleVersion = fmt.Sprintf("%.6x", sha256.Sum256([]byte(style)))

	policy = "default-src 'none'; style-src 'self'; script-src " + hashSource(script) + " " + hashSource(printScript) +
		"; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

	templates = map[i18n.Language]map[string]*template.Template{
		i18n.Bulgarian: parseTemplates(i18n.Bulgarian),
		i18n.English:   parseTemplates(i18n.English),
	}
)

func hashSource(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// parseTemplates makes a page of each file in templates/, except the two that all pages share.
func parseTemplates(l i18n.Language) map[string]*template.Template {
	funcs := template.FuncMap{
		"t":           func(key string, values ...any) (string, error) { return i18n.Dashboard.Lookup(l, key, values...) },
		"money":       l.Money,
		"number":      l.Number,
		"when":        l.Timestamp,
		"date":        l.Date,
		"day":         l.DayAndMonth,
		"ago":         func(t time.Time) string { return timeAgo(l, t) },
		"problem":     func(f outbox.Failure) problem { return describeFailure(l, f) },
		"script":      func() template.JS { return template.JS(script) },
		"printScript": func() template.JS { return template.JS(printScript) },
		"month":       l.Month,
		"version":     func() string { return version.Number },
		"style":       func() string { return "/dashboard.css?v=" + styleVersion },
	}
	const layout, parts = "templates/layout.html", "templates/parts.html"
	names, _ := fs.Glob(files, "templates/*.html") // It fails only for a malformed pattern.
	pages := map[string]*template.Template{}
	for _, name := range names {
		if name != layout && name != parts {
			page := template.Must(template.New("layout.html").Funcs(funcs).ParseFS(files, layout, parts, name))
			pages[strings.TrimSuffix(path.Base(name), ".html")] = page
		}
	}
	return pages
}

func setSecurityHeaders(h http.Header) {
	h.Set("Cache-Control", "no-store")
	h.Set("Content-Security-Policy", policy)
	// With no-referrer our own posts would carry "Origin: null" and be refused.
	h.Set("Referrer-Policy", "same-origin")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Robots-Tag", "noindex")
}

// style serves the style sheet as a file, because a site's own content security policy often forbids an inline one.
func (v *visit) style() error {
	if v.query.Get("v") == styleVersion { // another node may run another release
		v.w.Header().Set("Cache-Control", "private, max-age=31536000, immutable")
	}
	v.w.Header().Set("Content-Type", "text/css; charset=utf-8")
	_, _ = io.WriteString(v.w, style)
	return nil
}

// frame is what every page shows around its own Data.
type frame struct {
	Lang                 i18n.Language
	Base, Page, User     string
	Merchant             payment.Merchant
	Query, Done          string
	OtherLang, SwitchURL string
	ReadOnly, NoShop     bool
	Findings             []finding
	Data                 any
}

func (v *visit) render(status int, page string, data any) {
	f := frame{
		Lang: v.lang, Base: v.prefix, Page: page, User: v.user, Merchant: v.account.Merchant,
		Query: v.query.Get("q"), ReadOnly: v.ReadOnly, NoShop: v.NoShop, Findings: v.findings, Data: data,
	}
	if status == http.StatusOK {
		f.Done = v.takeConfirmation()
	}
	f.OtherLang = string(v.lang.Other())
	f.SwitchURL = v.urlWith("lang", f.OtherLang)
	if page == "error" || page == "erasure" {
		// This page's URL may accept only a post.
		f.SwitchURL = v.prefix + "/?lang=" + f.OtherLang
	}
	var body bytes.Buffer
	if err := templates[v.lang][page].Execute(&body, f); err != nil {
		v.Log.Error("a dashboard page could not be made", zap.String("page", page), zap.Error(err))
		http.Error(v.w, "the page could not be made", http.StatusInternalServerError)
		return
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = v.w.Write(body.Bytes())
}

// urlWith returns this page's URL with one parameter changed, or removed if the value is empty.
func (v *visit) urlWith(name, value string) string {
	q := maps.Clone(v.query)
	q.Set(name, value)
	if value == "" {
		q.Del(name)
	}
	return strings.TrimSuffix(v.prefix+(&url.URL{Path: v.path}).EscapedPath()+"?"+q.Encode(), "?")
}

// pager holds the URLs of a list's first and next pages. A URL is empty if there is no such other page.
type pager struct{ First, Next string }

func (v *visit) pager(next string) (p pager) {
	if v.query.Has("after") {
		p.First = v.urlWith("after", "")
	}
	if next != "" {
		p.Next = v.urlWith("after", next)
	}
	return p
}
