package pages

import (
	"crypto/sha256"
	_ "embed"
	"fmt"
	"io"
	"net/http"
)

var (
	//go:embed page.css
	style string
	//go:embed page.js
	script string
)

// assets are files, since a site's content security policy seldom allows inline
// ones. They lie beside the payment links, and no token has a dot.
var assets = map[string]struct{ contentType, content string }{
	"page.css": {"text/css; charset=utf-8", style},
	"page.js":  {"text/javascript; charset=utf-8", script},
	// A page with no icon makes the browser ask the shop for one.
	"page.svg": {"image/svg+xml", `<svg xmlns="http://www.w3.org/2000/svg"/>`},
}

// assetVersion is in each asset's address, so that browsers may keep them for good.
var assetVersion = fmt.Sprintf("%.6x", sha256.Sum256([]byte(style+script)))

// ServeAsset answers a request for a file below the pay route, if name is one.
func ServeAsset(w http.ResponseWriter, r *http.Request, name string) bool {
	asset, found := assets[name]
	if !found {
		return false
	}
	if r.URL.RawQuery == assetVersion { // another node may run another release
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	w.Header().Set("Content-Type", asset.contentType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	_, _ = io.WriteString(w, asset.content)
	return true
}

// Asset is the address of one of the page's files.
func (p *page) Asset(name string) string { return p.basePath + "/pay/" + name + "?" + assetVersion }
