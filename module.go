// Package epay is a Caddy plugin that takes ePay.bg payments for a shop in any
// language: it signs checkouts, verifies notifications, records them in a ledger
// and delivers each result to the shop as a signed JSON event.
//
// This package owns what needs Caddy: configuration, life cycle and routes.
// It exports no Go names; its interface is the Caddyfile and HTTP.
package epay

import (
	"errors"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/caddysite"
	"github.com/caddy-epay/caddy-epay/internal/delivery"
)

func init() { caddy.RegisterModule(new(handler)) }

// handler takes ePay.bg payments on a site. Every text option may hold {env.*}
// and {file.*} placeholders, which keep secrets out of the stored config.
type handler struct {
	// The merchant's customer number at ePay. Either this or email is required.
	MIN text `json:"min,omitempty"`
	// The merchant's e-mail address at ePay, in place of min.
	Email string `json:"email,omitempty"`
	// ePay's secret word. Required.
	Secret string `json:"secret,omitempty"`
	// production, demo (ePay's test system) or sandbox (built in). Required.
	Environment string `json:"environment,omitempty"`
	// Where events are posted: a path on this site, an http or https URL, or "none" if there is no shop.
	// Required unless relay_unknown is set.
	Upstream string `json:"upstream,omitempty"`
	// What counts as the shop having an event: strict (a 204 or a JSON object) or
	// lenient (an empty or plain 2xx too). Default: strict for a path, lenient for a URL.
	Acknowledge string `json:"acknowledge,omitempty"`
	// The whsec_ secret that signs events; several during a rotation. Required with a shop.
	WebhookSecret list `json:"webhook_secret,omitempty"`
	// Bearer tokens for the API, of 24 characters or more. With none, it is off.
	APIKey list `json:"api_key,omitempty"`
	// A SQLite file or a postgres:// URL. Default: epay/ledger.db in Caddy's data directory.
	Database string `json:"database,omitempty"`
	// The currency of a payment that names none. Default: EUR.
	Currency string `json:"currency,omitempty"`
	// The lifetime of a payment that names none. Default: 1h, and 72h for a code.
	ExpiresIn *caddy.Duration `json:"expires_in,omitempty"`
	// How long past its expiry a payment waits for ePay's word. Default: 1h.
	ExpiryGrace *caddy.Duration `json:"expiry_grace,omitempty"`
	// How long a returning buyer is held for the result. Default: 10s.
	ReturnWait *caddy.Duration `json:"return_wait,omitempty"`
	// The prefix of the plugin's routes. Default: /epay.
	BasePath string `json:"base_path,omitempty"`
	// The path, with a query if it needs one, that ePay notifies. Default: <base_path>/notify.
	NotifyPath string `json:"notify_path,omitempty"`
	// The origin used in links. Default: that of the request that starts the payment.
	PublicURL string `json:"public_url,omitempty"`
	// Replaces ePay's origin, for tests.
	GatewayURL string `json:"gateway_url,omitempty"`
	// The largest notification accepted, in bytes or as "4MiB". Default: 4MiB.
	MaxNotificationSize text `json:"max_notification_size,omitempty"`
	// The Caddy-authenticated users who may open the dashboard. With none, it is off.
	Dashboard list `json:"dashboard,omitempty"`
	// The Caddy-authenticated users who may search, read and export in the dashboard, but change nothing.
	DashboardViewer list `json:"dashboard_viewer,omitempty"`
	// The path or URL of the shop's old ePay script, which gets the invoices that were not issued here.
	RelayUnknown string `json:"relay_unknown,omitempty"`
	// Where findings are sent as they appear and clear: e-mail, a chat's webhook, or any http or https URL.
	AlertURL list `json:"alert_url,omitempty"`
	// The language of alerts: bg or en. Default: en.
	AlertLanguage string `json:"alert_language,omitempty"`
	// How long after its end a payment keeps its personal details; 30d at least. Default: for ever.
	Retention *caddy.Duration `json:"retention,omitempty"`
	// A folder that gets one checked backup of the SQLite ledger each day. Default: none.
	BackupDir string `json:"backup_dir,omitempty"`
	// How many daily backups are kept. Default: 14.
	BackupKeep text `json:"backup_keep,omitempty"`
	// The shop's name on buyers' pages. Default: the site's host.
	ShopName string `json:"shop_name,omitempty"`
	// The path on this site of a logo for buyers' pages.
	ShopLogo string `json:"shop_logo,omitempty"`
	// The e-mail address, phone number or URL at which buyers can ask the shop.
	ShopContact text `json:"shop_contact,omitempty"`
	// The language of a payment that names none. Default: bg.
	Language string `json:"language,omitempty"`
	// Where the buyer returns from a payment that names no place.
	ReturnURL string `json:"return_url,omitempty"`

	site     site
	merchant *merchant
}

// CaddyModule returns the Caddy module information.
func (*handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.epay", New: func() caddy.Module { return new(handler) }}
}

// Provision only reads the options and joins the app: `caddy validate` runs it
// beside a live server, so the ledger is left for the app to open.
func (h *handler) Provision(ctx caddy.Context) error {
	shared, site, err := h.resolve()
	if err != nil {
		return err
	}
	if server, ok := ctx.Value(caddyhttp.ServerCtxKey).(*caddyhttp.Server); ok {
		site.block = caddysite.FindBlock(server, site.publicURL)
	}
	site.handler = h
	h.site = site
	loaded, err := ctx.App(appName)
	if err != nil {
		return err
	}
	h.merchant, err = loaded.(*app).join(shared, &h.site)
	return err
}

// ServeHTTP answers the plugin's routes and watches every other response for a checkout.
func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	// Routes go by what the client asked for, since a site-wide rewrite runs before us.
	original, ok := r.Context().Value(caddyhttp.OriginalRequestCtxKey).(http.Request)
	if !ok {
		return caddyhttp.Error(http.StatusInternalServerError, errors.New("epay: the original request is missing"))
	}
	route, rest := h.site.route(original.URL)
	if route == nil || h.isForOldScript(r, &original) {
		return h.intercept(w, r, next)
	}
	w, r = caddysite.KeepCacheControl(w), asSent(r)
	w.Header().Set("Cache-Control", "no-store")
	api.LimitReading(w, r)
	defer api.DrainAfterRefusal(w, r.Body)
	if h.ready(w, r) {
		route(h, w, r, rest)
	}
	return nil
}

// isForOldScript reports whether a request for notify_path must go on to the shop's old script. That is so for
// the relay's own requests. It is also so for all but POST, because the script may be the buyer's return page too.
func (h *handler) isForOldScript(r, original *http.Request) bool {
	notFromEpay := delivery.Relayed(r) || h.merchant.relay != "" && original.Method != http.MethodPost
	return notFromEpay && h.site.isNotify(original.URL)
}

// asSent returns a copy of the request with the method and URL that it had before any rewrite.
func asSent(r *http.Request) *http.Request {
	original, _ := r.Context().Value(caddyhttp.OriginalRequestCtxKey).(http.Request)
	r = r.WithContext(r.Context())
	r.Method, r.URL = original.Method, original.URL
	return r
}

// ready holds a request that came before the app had started.
func (h *handler) ready(w http.ResponseWriter, r *http.Request) bool {
	if !h.merchant.await(r.Context()) {
		http.Error(w, "ERR=the server is starting", http.StatusServiceUnavailable)
		return false
	}
	if m := h.merchant; m.sandbox != nil {
		m.configureSandbox()
		m.sandbox.Locate(r, h.site.notify.RequestURI())
	}
	return true
}

var (
	_ caddy.Provisioner           = (*handler)(nil)
	_ caddyhttp.MiddlewareHandler = (*handler)(nil)
)
