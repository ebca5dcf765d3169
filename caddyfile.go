package epay

import (
	"maps"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

func init() {
	httpcaddyfile.RegisterHandlerDirective("epay", func(h httpcaddyfile.Helper) (caddyhttp.MiddlewareHandler, error) {
		var parsed handler
		err := parsed.UnmarshalCaddyfile(h.Dispenser)
		return &parsed, err
	})
	// After encode, our pages are compressed and we come before a catch-all handle.
	httpcaddyfile.RegisterDirectiveOrder("epay", httpcaddyfile.After, "encode")
}

// UnmarshalCaddyfile reads the directive; docs/caddyfile.md describes each option.
//
//	epay [<matcher>] {
//		min            <number>
//		secret         <secret>
//		environment    production|demo|sandbox
//		upstream       <path>|<url>|none
//		webhook_secret <secret...>
//		...
//	}
func (h *handler) UnmarshalCaddyfile(d *caddyfile.Dispenser) error {
	options := map[string]any{
		"min": (*string)(&h.MIN), "email": &h.Email, "secret": &h.Secret, "environment": &h.Environment,
		"upstream": &h.Upstream, "webhook_secret": &h.WebhookSecret, "api_key": &h.APIKey, "database": &h.Database,
		"currency": &h.Currency, "expires_in": &h.ExpiresIn, "expiry_grace": &h.ExpiryGrace, "return_wait": &h.ReturnWait,
		"base_path": &h.BasePath, "notify_path": &h.NotifyPath, "public_url": &h.PublicURL, "gateway_url": &h.GatewayURL,
		"max_notification_size": (*string)(&h.MaxNotificationSize), "dashboard": &h.Dashboard,
		"acknowledge": &h.Acknowledge, "relay_unknown": &h.RelayUnknown, "alert_url": &h.AlertURL,
		"alert_language": &h.AlertLanguage, "dashboard_viewer": &h.DashboardViewer, "retention": &h.Retention,
		"shop_name": &h.ShopName, "shop_logo": &h.ShopLogo, "shop_contact": (*string)(&h.ShopContact),
		"language": &h.Language, "return_url": &h.ReturnURL, "backup_dir": &h.BackupDir, "backup_keep": (*string)(&h.BackupKeep),
	}
	d.Next()
	if d.NextArg() {
		return d.Err("epay takes no arguments: put its options in a block")
	}
	seen := map[string]bool{}
	for d.NextBlock(0) {
		name := d.Val()
		target, known := options[name]
		if !known {
			if len(name) >= minAPIKeyLength {
				name = "…" // long enough to be a secret on a line of its own
			}
			return d.Errf("unknown option %q: epay takes %s", name, strings.Join(slices.Sorted(maps.Keys(options)), ", "))
		}
		// Caddy's ArgErr quotes the last token, which may be a secret.
		args := d.RemainingArgs()
		if len(args) == 0 && strings.HasPrefix(name, "dashboard") {
			return d.Errf("%s has no value: name the users who may open the dashboard", name)
		}
		if len(args) == 0 || slices.Contains(args, "") {
			return d.Errf("%s has no value: if it comes from {$NAME}, set that variable, or better use {env.NAME}", name)
		}
		if values, isList := target.(*list); isList {
			*values = append(*values, args...)
			continue
		}
		if name == "max_notification_size" || name == "shop_name" || name == "shop_contact" {
			args = []string{strings.Join(args, " ")} // as in 4 MiB, or a name without its quotes
		}
		if len(args) > 1 || seen[name] {
			return d.Errf("%s takes one value, once", name)
		}
		seen[name] = true
		switch target := target.(type) {
		case *string:
			*target = args[0]
		case **caddy.Duration:
			if textutil.IsDigits(args[0]) {
				args[0] += "s"
			}
			duration, err := caddy.ParseDuration(args[0])
			if err != nil {
				return d.Errf("%s must be a duration such as 30s, 15m or 3d", name)
			}
			*target = new(caddy.Duration(duration))
		}
	}
	return nil
}

var _ caddyfile.Unmarshaler = (*handler)(nil)
