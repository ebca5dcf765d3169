package epay

import (
	"cmp"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddy-epay/caddy-epay/internal/alert"
	"github.com/caddy-epay/caddy-epay/internal/backup"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

// resolver expands and checks options, and collects every error. Its messages
// never quote a value, because any of them may be a secret in the wrong place.
type resolver struct{ errs []error }

func (r *resolver) check(ok bool, name, rule string) {
	if !ok {
		r.errs = append(r.errs, fmt.Errorf("%s %s", name, rule))
	}
}

var (
	placeholder = regexp.MustCompile(`\{(env|file)\.([^{}]*)\}`)
	// unexpanded matches a variable in a syntax that Caddy does not expand. Used as a secret, anyone could guess it.
	unexpanded = regexp.MustCompile(`^(\$?\{.*\}|\$\w+|%\w+%)$`)
)

// option expands a value and, if there is one, checks it.
func (r *resolver) option(name, raw string, valid func(string) bool, rule string) string {
	errorsBefore := len(r.errs)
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
	if len(r.errs) == errorsBefore && value != "" {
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

func (r *resolver) retention(d *caddy.Duration) time.Duration {
	if d == nil {
		return 0
	}
	// A payment must be kept while ePay may resend its notification, and while its code can be paid.
	r.check(time.Duration(*d) >= payment.MaxCodeLifetime, "retention",
		"must be at least 30d; leave it out to keep details for ever")
	return time.Duration(*d)
}

func (r *resolver) backups(rawDir, rawKeep, database string) backup.Daily {
	const defaultKeep, maxKeep = "14", 3650
	keep, err := strconv.Atoi(cmp.Or(r.option("backup_keep", rawKeep, nil, ""), defaultKeep))
	r.check(err == nil && 1 <= keep && keep <= maxKeep, "backup_keep", fmt.Sprintf("must be a number from 1 to %d", maxKeep))
	dir := r.option("backup_dir", rawDir, func(s string) bool { return !notAFile.MatchString(s) }, "must be the path of a folder, with no ~")
	if dir == "" {
		r.check(rawKeep == "" || rawDir != "", "backup_keep", "needs backup_dir")
		return backup.Daily{}
	}
	r.check(!ledger.IsPostgres(database), "backup_dir", "works only with a SQLite ledger: back PostgreSQL up with pg_dump")
	dir, err = filepath.Abs(dir)
	r.check(err == nil, "backup_dir:", fmt.Sprint(err))
	return backup.Daily{Dir: dir, Database: database, Keep: keep}
}

// language gives "bg", "en", or "" if the option is not set.
func (r *resolver) language(name, raw string) string {
	isLanguage := func(s string) bool { return request.ParseLanguage(s) != "" }
	return request.ParseLanguage(r.option(name, raw, isLanguage, "must be a language or locale such as bg, en or en-GB"))
}

// maxAlertURLs is the most channels that one merchant may have.
const maxAlertURLs = 10

// beforeNextURL finds the separator in a list of URLs. A comma alone is not one, because an e-mail URL has commas too.
var beforeNextURL = regexp.MustCompile(`[,\s]+([a-z+]+://)`)

func (r *resolver) alertURLs(raw list) (addresses []string) {
	for _, item := range raw {
		errorsBefore := len(r.errs)
		value := r.option("alert_url", item, nil, "")
		if len(r.errs) > errorsBefore {
			continue
		}
		for _, address := range strings.Split(beforeNextURL.ReplaceAllString(value, "\n$1"), "\n") {
			address = strings.TrimRight(address, ",")
			if address == "" || slices.Contains(addresses, address) {
				continue
			}
			_, err := alert.Parse(address)
			r.check(err == nil, "alert_url", fmt.Sprint(err))
			addresses = append(addresses, address)
		}
	}
	r.check(len(addresses) <= maxAlertURLs, "alert_url", fmt.Sprintf("takes at most %d URLs", maxAlertURLs))
	return addresses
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
