package sandbox

import (
	_ "embed"
	"html/template"
	"io"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string

	pageTemplate = template.Must(template.New("page").Parse(pageHTML))
)

// The policy has no form-action, which would also bind the redirect to the shop.
const contentPolicy = "default-src 'none'; img-src data:; base-uri 'none'; frame-ancestors 'none'; style-src 'self'"

// A page is anything that the sandbox shows. Title, Note, Status and Actions
// are keys of i18n.Sandbox.
type page struct {
	Title, Note, Status string

	Mistakes  []string
	Details   []detail
	Discounts []detail // labelled by BIN
	Post      string   // where the buttons go, below the prefix
	Request   string
	Actions   []string
	Back      string
	AskCode   bool

	Lang, Prefix string
}

// Text returns a phrase in the page's language.
func (p page) Text(key string) string { return i18n.Sandbox.Text(i18n.Language(p.Lang), key) }

// showStyle serves the style sheet as a file, which a site's own policy is more likely to allow.
func showStyle(v *pageRequest) {
	v.w.Header().Set("Content-Type", "text/css; charset=utf-8")
	_, _ = io.WriteString(v.w, pageCSS)
}

func (v *pageRequest) show(status int, p page) {
	p.Lang, p.Prefix = v.lang(), v.prefix
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_ = pageTemplate.Execute(v.w, p) // Fails only when the browser has gone.
}

// refuse names the mistakes of a request, in English, because they are for a developer.
func (v *pageRequest) refuse(status int, err error, back string) {
	v.show(status, page{Title: "refused", Mistakes: strings.Split(err.Error(), "; "), Back: back})
}
