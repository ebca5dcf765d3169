package epay

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/dustin/go-humanize"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const (
	minAPIKeyLength = 24
	production      = "production"
	demo            = "demo"
	sandboxed       = "sandbox"
)

// text is a JSON string, or a number as it was written.
type text string

func (t *text) UnmarshalJSON(b []byte) error {
	if payment.IsDigits(string(b)) {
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
}

// conflicts names the options that differ.
func (s settings) conflicts(other settings) (names []string) {
	for name, same := range map[string]bool{
		"secret":         s.secret == other.secret,
		"upstream":       s.upstream == other.upstream,
		"acknowledge":    s.strict == other.strict,
		"webhook_secret": slices.Equal(slices.Sorted(slices.Values(s.webhookSecrets)), slices.Sorted(slices.Values(other.webhookSecrets))),
		"database":       s.database == other.database,
		"gateway_url":    s.gatewayURL == other.gatewayURL,
		"expiry_grace":   s.expiryGrace == other.expiryGrace,
	} {
		if !same {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// site holds the options that each site block has for itself.
type site struct {
	basePath            string
	notify              *url.URL
	publicURL           string
	defaults            payment.Defaults
	returnWait          time.Duration
	maxNotificationSize int64
	apiKeys             [][sha256.Size]byte
	dashboard           []string
	entrance
}

// resolver expands and checks options, and collects every fault. Its messages
// never quote a value, as any of them may be a secret in the wrong place.
type resolver struct{ errs []error }

func (r *resolver) check(ok bool, name, rule string) {
	if !ok {
		r.errs = append(r.errs, fmt.Errorf("%s %s", name, rule))
	}
}

var (
	placeholder = regexp.MustCompile(`\{(env|file)\.([^{}]*)\}`)
	// unexpanded finds a variable in another spelling, which as a secret anyone could guess.
	unexpanded = regexp.MustCompile(`^(\$?\{.*\}|\$\w+|%\w+%)$`)
)

// option expands a value and, if there is one, checks it.
func (r *resolver) option(name, raw string, valid func(string) bool, rule string) string {
	faults := len(r.errs)
	value := strings.TrimSpace(placeholder.ReplaceAllStringFunc(raw, func(p string) string {
		expanded, err := caddy.NewReplacer().ReplaceOrErr(p, true, true)
		remedy := "set that variable in the environment of Caddy's own process"
		if strings.HasPrefix(p, "{file.") {
			remedy = "check that the file exists, has content and can be read by Caddy's user"
		}
		expanded = strings.TrimSpace(strings.TrimPrefix(expanded, "\uFEFF"))
		r.check(err == nil && expanded != "", name, "uses "+p+", which is unset or empty: "+remedy)
		return expanded
	}))
	if len(r.errs) == faults && value != "" {
		if unexpanded.MatchString(value) {
			r.check(false, name, "is an unknown placeholder: write {env.NAME}, or {file./absolute/path} with its leading slash")
		} else if valid != nil {
			r.check(valid(value), name, rule)
		}
	}
	return value
}

func (r *resolver) required(name, raw, remedy string) string {
	r.check(strings.TrimSpace(raw) != "", name, "is required: "+remedy)
	return raw
}

func (r *resolver) each(name string, raw list, valid func(string) bool, rule string) (values []string) {
	for _, item := range raw {
		r.check(strings.TrimSpace(item) != "", name, "has an empty value: remove it")
		values = append(values, r.option(name, item, valid, rule))
	}
	return values
}

func (r *resolver) duration(name string, d *caddy.Duration, fallback, least, most time.Duration) time.Duration {
	if d == nil {
		return fallback
	}
	r.check(least <= time.Duration(*d) && time.Duration(*d) <= most, name, fmt.Sprintf("must be from %s to %s", least, most))
	return time.Duration(*d)
}

func (r *resolver) origin(name, raw string) string {
	return strings.TrimRight(r.option(name, raw, func(s string) bool {
		return isHTTP(s) && !strings.ContainsAny(s, "?#@")
	}, "must be an origin such as https://shop.example.bg"), "/")
}

func isHTTP(s string) bool {
	u, err := url.Parse(s)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != ""
}

func among(choices ...string) func(string) bool {
	return func(s string) bool {
		return slices.ContainsFunc(choices, func(c string) bool { return strings.EqualFold(c, s) })
	}
}

var (
	emailShape = regexp.MustCompile(`^[!-?A-~]{1,64}@[a-zA-Z0-9.-]{1,190}$`)
	// notAFile finds a connection string, which taken as a path would be logged with its password.
	notAFile      = regexp.MustCompile(`(?i)^\w\w+:|^~|://|:memory:|\b(host|password|dbname)=`)
	basePathShape = regexp.MustCompile(`^/[\w./~-]*$`)
)

func (h *handler) resolve() (settings, site, error) {
	var r resolver
	shared := h.resolveSettings(&r)
	own := h.resolveSite(&r, shared.id)
	return shared, own, errors.Join(r.errs...)
}

func (h *handler) resolveSettings(r *resolver) settings {
	r.check((strings.TrimSpace(string(h.MIN)) == "") != (strings.TrimSpace(h.Email) == ""), "min or email", "must name the merchant: give exactly one of them")
	r.check(len(h.WebhookSecret) > 0, "webhook_secret", "is required: make one with 'caddy epay keygen'")
	s := settings{
		id: payment.Merchant{
			MIN: strings.ToUpper(r.option("min", string(h.MIN), func(s string) bool { return payment.IsMIN(strings.ToUpper(s)) },
				"must be the customer number from your ePay profile, such as 1000000000")),
			Email: strings.ToLower(r.option("email", h.Email, emailShape.MatchString, "must be the e-mail address of your ePay profile")),
			Environment: strings.ToLower(r.option("environment", r.required("environment", h.Environment, "production, demo or sandbox"),
				among(production, demo, sandboxed), "must be production, demo or sandbox")),
		},
		secret: r.option("secret", r.required("secret", h.Secret, "the secret word from your ePay profile, best as {env.EPAY_SECRET}"), nil, ""),
		upstream: r.option("upstream", r.required("upstream", h.Upstream, "the path at which the shop takes events"),
			func(s string) bool { return isPath(s) || isHTTP(s) },
			"must be a path on this site, such as /epay-events, or an http or https URL"),
		webhookSecrets: r.each("webhook_secret", h.WebhookSecret, nil, ""),
		database: r.option("database", h.Database, func(s string) bool { return ledger.IsPostgres(s) || !notAFile.MatchString(s) },
			"must be the path of a file, with no ~, or a postgres:// URL"),
		gatewayURL:  r.origin("gateway_url", h.GatewayURL),
		expiryGrace: r.duration("expiry_grace", h.ExpiryGrace, time.Hour, 0, payment.MaxCodeLifetime),
	}
	acknowledge := r.option("acknowledge", h.Acknowledge, among("strict", "lenient"), "must be strict or lenient")
	s.strict = strings.EqualFold(acknowledge, "strict") || acknowledge == "" && isPath(s.upstream)
	var err error
	if ledger.IsPostgres(s.database) {
		err = ledger.CheckPostgresURL(s.database)
	} else {
		s.database, err = filepath.Abs(cmp.Or(s.database, filepath.Join(caddy.AppDataDir(), "epay", "ledger.db")))
	}
	r.check(err == nil, "database:", fmt.Sprint(err))
	return s
}

func (h *handler) resolveSite(r *resolver, id payment.Merchant) site {
	basePath := r.option("base_path", h.BasePath, basePathShape.MatchString, "must be a path such as /epay")
	s := site{
		basePath:  strings.TrimSuffix(path.Clean(cmp.Or(basePath, "/epay")), "/"),
		publicURL: r.origin("public_url", h.PublicURL),
		defaults: payment.Defaults{
			Currency: strings.ToUpper(cmp.Or(r.option("currency", h.Currency, among(payment.Currencies...), "must be EUR, BGN or USD"), "EUR")),
			Lifetime: r.duration("expires_in", h.ExpiresIn, 0, time.Second, payment.MaxLifetime),
			MIN:      id.MIN,
		},
		returnWait: r.duration("return_wait", h.ReturnWait, 10*time.Second, 0, 5*time.Minute),
		dashboard:  r.each("dashboard", h.Dashboard, nil, ""),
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
