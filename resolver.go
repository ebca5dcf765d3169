package epay

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/request"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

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

func (r *resolver) retention(d *caddy.Duration) time.Duration {
	if d == nil {
		return 0
	}
	// A payment must outlive ePay's resends and the life of any code.
	r.check(time.Duration(*d) >= payment.MaxCodeLifetime, "retention",
		"must be at least 30d; leave it out to keep details for ever")
	return time.Duration(*d)
}

// language gives "bg", "en", or "" if the option is not set.
func (r *resolver) language(name, raw string) string {
	isLanguage := func(s string) bool { return request.ParseLanguage(s) != "" }
	return request.ParseLanguage(r.option(name, raw, isLanguage, "must be a language or locale such as bg, en or en-GB"))
}

func (r *resolver) alertURLs(raw list) (addresses []string) {
	for _, item := range raw {
		address := r.option("alert_url", item, isHTTP, "must be an http or https URL")
		if address != "" {
			addresses = append(addresses, address)
		}
	}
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
