package epay

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/caddy-epay/caddy-epay/internal/backup"
	"github.com/caddy-epay/caddy-epay/internal/caddysite"
	"github.com/caddy-epay/caddy-epay/internal/cli"
	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

const (
	minAPIKeyLength = 24
	production      = "production"
	demo            = "demo"
	sandboxed       = "sandbox"
	noUpstream      = "none"
)

// text is a JSON string, or a number as it was written.
type text string

func (t *text) UnmarshalJSON(b []byte) error {
	if textutil.IsDigits(string(b)) {
		*t = text(b)
		return nil
	}
	return json.Unmarshal(b, (*string)(t))
}

// list is a JSON array of strings, or one string.
type list []string

func (l *list) UnmarshalJSON(b []byte) error {
	if b[0] == '"' {
		b = slices.Concat([]byte("["), b, []byte("]"))
	}
	return json.Unmarshal(b, (*[]string)(l))
}

// settings are the options on which all of a merchant's site blocks must agree.
type settings struct {
	id             payment.Merchant
	secret         string
	upstream       string
	strict         bool
	webhookSecrets []string
	database       string
	gatewayURL     string
	expiryGrace    time.Duration
	relay          string
	alertURLs      []string
	alertLanguage  i18n.Language
	// noShop is "upstream none". upstream is then empty, as it is for a site that only relays.
	noShop bool
	// retention is zero for ever.
	retention time.Duration
	// backups has no Dir if there are none.
	backups backup.Daily
}

// conflicts names the options that differ.
func (s settings) conflicts(other settings) (names []string) {
	for name, same := range map[string]bool{
		"secret":         s.secret == other.secret,
		"upstream":       s.upstream == other.upstream && s.noShop == other.noShop,
		"acknowledge":    s.strict == other.strict,
		"webhook_secret": sameValues(s.webhookSecrets, other.webhookSecrets),
		"database":       s.database == other.database,
		"gateway_url":    s.gatewayURL == other.gatewayURL,
		"relay_unknown":  s.relay == other.relay,
		"alert_url":      sameValues(s.alertURLs, other.alertURLs),
		"alert_language": s.alertLanguage == other.alertLanguage,
		"retention":      s.retention == other.retention,
		"backup_dir":     s.backups.Dir == other.backups.Dir,
		"backup_keep":    s.backups.Keep == other.backups.Keep,
		"expiry_grace":   s.expiryGrace == other.expiryGrace,
	} {
		if !same {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

func sameValues(a, b []string) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

// site holds the options that each site block has for itself.
type site struct {
	basePath                        string
	notify                          *url.URL
	publicURL                       string
	defaults                        request.Defaults
	returnWait                      time.Duration
	maxNotificationSize             int64
	apiKeys                         [][sha256.Size]byte
	dashboard, dashboardViewers     []string
	shopName, shopLogo, shopContact string
	block                           caddysite.Block
	handler                         *handler
}

var (
	emailShape = regexp.MustCompile(`^[!-?A-~]{1,64}@[a-zA-Z0-9.-]{1,190}$`)
	// notAFile finds a connection string, which taken as a path would be logged with its password.
	notAFile      = regexp.MustCompile(`(?i)^\w\w+:|^~|://|:memory:|\b(host|password|dbname)=`)
	phoneShape    = regexp.MustCompile(`^\+?[\d(][\d ()./-]{3,28}\d$`)
	basePathShape = regexp.MustCompile(`^/[\w./~-]*$`)
)

func isUpstream(s string) bool { return request.IsShopURL(s) || strings.EqualFold(s, noUpstream) }

func isContact(s string) bool {
	return emailShape.MatchString(s) || phoneShape.MatchString(s) || isHTTP(s) && request.IsShopURL(s)
}

func (h *handler) resolve() (settings, site, error) {
	var r resolver
	shared := h.resolveSettings(&r)
	own := h.resolveSite(&r, shared.id)
	return shared, own, errors.Join(r.errs...)
}

func (h *handler) resolveSettings(r *resolver) settings {
	r.check((strings.TrimSpace(string(h.MIN)) == "") != (strings.TrimSpace(h.Email) == ""), "min or email", "must name the merchant: give exactly one of them")
	upstream := r.option("upstream", h.Upstream, isUpstream,
		"must be a path on this site, such as /epay-events, an http or https URL, or none")
	noShop := strings.EqualFold(upstream, noUpstream)
	if noShop {
		upstream = ""
	}
	onlyRelays := strings.TrimSpace(h.RelayUnknown) != "" && strings.TrimSpace(h.Upstream) == ""
	if !noShop && !onlyRelays {
		r.check(len(h.WebhookSecret) > 0, "webhook_secret", "is required: make one with 'caddy epay keygen'")
		r.required("upstream", h.Upstream, "the path at which the shop takes events, or none if there is no shop")
	}
	s := settings{
		id: payment.Merchant{
			MIN: strings.ToUpper(r.option("min", string(h.MIN), func(s string) bool { return request.IsMIN(strings.ToUpper(s)) },
				"must be the customer number from your ePay profile, such as 1000000000")),
			Email: strings.ToLower(r.option("email", h.Email, emailShape.MatchString, "must be the e-mail address of your ePay profile")),
			Environment: strings.ToLower(r.option("environment", r.required("environment", h.Environment, "production, demo or sandbox"),
				among(production, demo, sandboxed), "must be production, demo or sandbox")),
		},
		secret:   r.option("secret", r.required("secret", h.Secret, "the secret word from your ePay profile, best as {env.EPAY_SECRET}"), nil, ""),
		upstream: upstream,
		noShop:   noShop,
		relay: r.option("relay_unknown", h.RelayUnknown, request.IsShopURL,
			"must be a path on this site, such as /epay_notify.php, or an http or https URL"),
		alertURLs:      r.alertURLs(h.AlertURL),
		alertLanguage:  i18n.Language(cmp.Or(r.language("alert_language", h.AlertLanguage), "en")),
		retention:      r.retention(h.Retention),
		webhookSecrets: r.each("webhook_secret", h.WebhookSecret, nil, ""),
		database: r.option("database", h.Database, func(s string) bool { return ledger.IsPostgres(s) || !notAFile.MatchString(s) },
			"must be the path of a file, with no ~, or a postgres:// URL"),
		gatewayURL:  r.origin("gateway_url", h.GatewayURL),
		expiryGrace: r.duration("expiry_grace", h.ExpiryGrace, time.Hour, 0, payment.MaxCodeLifetime),
	}
	acknowledge := r.option("acknowledge", h.Acknowledge, among("strict", "lenient"), "must be strict or lenient")
	s.strict = strings.EqualFold(acknowledge, "strict") || acknowledge == "" && isPath(s.upstream)
	var err error
	var isFolder bool
	if ledger.IsPostgres(s.database) {
		err = ledger.CheckPostgresURL(s.database)
	} else {
		isFolder = strings.HasSuffix(s.database, "/")
		s.database, err = filepath.Abs(cmp.Or(s.database, cli.DefaultLedger()))
	}
	r.check(err == nil, "database:", fmt.Sprint(err))
	if info, err := os.Stat(s.database); err == nil && info.IsDir() || err != nil && isFolder {
		r.check(false, "database", "is a directory: name a file in it, such as ledger.db")
	}
	s.backups = r.backups(h.BackupDir, string(h.BackupKeep), s.database)
	return s
}

func (h *handler) resolveSite(r *resolver, id payment.Merchant) site {
	for name, text := range map[string]string{"shop_name": h.ShopName, "shop_contact": string(h.ShopContact)} {
		r.check(!strings.ContainsRune(text, utf8.RuneError), name, "is not UTF-8: save the Caddyfile in that encoding")
	}
	basePath := r.option("base_path", h.BasePath, basePathShape.MatchString, "must be a path such as /epay")
	s := site{
		basePath:  strings.TrimSuffix(path.Clean(cmp.Or(basePath, "/epay")), "/"),
		publicURL: r.origin("public_url", h.PublicURL),
		defaults: request.Defaults{
			Currency: strings.ToUpper(cmp.Or(r.option("currency", h.Currency, among(payment.Currencies...), "must be EUR, BGN or USD"), "EUR")),
			Lifetime: r.duration("expires_in", h.ExpiresIn, 0, time.Second, payment.MaxLifetime),
			MIN:      id.MIN,
			Language: r.language("language", h.Language),
			ReturnURL: r.option("return_url", h.ReturnURL, request.IsShopURL,
				"must be a path such as /thanks, or an http or https URL"),
		},
		returnWait: r.duration("return_wait", h.ReturnWait, 10*time.Second, 0, 5*time.Minute),
		shopName: textutil.OneLine(r.option("shop_name", h.ShopName,
			func(s string) bool { return utf8.RuneCountInString(s) <= 100 },
			"must be at most 100 characters")),
		shopLogo: r.option("shop_logo", h.ShopLogo, func(s string) bool { return isPath(s) && request.IsShopURL(s) },
			"must be a path on this site, such as /logo.png"),
		shopContact: r.option("shop_contact", string(h.ShopContact), isContact,
			"must be an e-mail address, a phone number, or an http or https URL"),
		dashboard:        r.each("dashboard", h.Dashboard, nil, ""),
		dashboardViewers: r.each("dashboard_viewer", h.DashboardViewer, nil, ""),
	}

	notify, err := url.Parse(cmp.Or(r.option("notify_path", h.NotifyPath, nil, ""), s.basePath+"/notify"))
	r.check(err == nil && notify.Host == "" && strings.HasPrefix(notify.Path, "/") && notify.RequestURI() != "/",
		"notify_path", "must be a path such as /epay_notify.php, with no scheme or host")
	s.notify = notify

	const least, most = 1 << 10, 64 << 20
	size, err := humanize.ParseBytes(cmp.Or(r.option("max_notification_size", string(h.MaxNotificationSize), nil, ""), "4MiB"))
	r.check(err == nil && least <= size && size <= most, "max_notification_size",
		"must be a size from "+humanize.IBytes(least)+" to "+humanize.IBytes(most))
	s.maxNotificationSize = int64(size)

	for _, key := range r.each("api_key", h.APIKey, func(s string) bool { return len(s) >= minAPIKeyLength },
		fmt.Sprintf("must have at least %d characters: make one with 'caddy epay keygen'", minAPIKeyLength)) {
		s.apiKeys = append(s.apiKeys, sha256.Sum256([]byte(key)))
	}
	return s
}
