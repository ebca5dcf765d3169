package pages

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const (
	policyHeader = "Content-Security-Policy"
	// There is no form-action: browsers apply it to ePay's own redirects too.
	policy = "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src 'self'; " +
		"base-uri 'none'; frame-ancestors 'none'"
	keepOurPolicy = "write the header as ?" + policyHeader + ", which leaves the plugin's pages their own policy"
)

// FormObstacle says what to change if a page's headers, as the site sent them,
// keep its form from reaching the gateway. Otherwise it is empty.
func FormObstacle(sent http.Header, site, gateway string) string {
	target, err := url.Parse(gateway)
	if err != nil || allows(sent, site, target, "form-action") {
		return ""
	}
	return "the site's " + policyHeader + " keeps buyers from reaching ePay: add " +
		target.Scheme + "://" + target.Host + " to its form-action, or " + keepOurPolicy
}

// AssetObstacle is the same for what a page needs to look right and move on by itself.
func AssetObstacle(sent http.Header, site string) string {
	own, err := url.Parse(site)
	if err != nil {
		return ""
	}
	var lacking []string
	for _, directive := range []string{"style-src", "script-src", "connect-src"} {
		if !allows(sent, site, own, directive+"-elem", directive, "default-src") {
			lacking = append(lacking, directive)
		}
	}
	if lacking == nil {
		return ""
	}
	return "the site's " + policyHeader + " blocks part of the buyer's pages: add 'self' to its " +
		strings.Join(lacking, " and ") + ", or " + keepOurPolicy
}

// allows asks each policy in the headers, by the first of the directives that it has.
func allows(sent http.Header, site string, target *url.URL, directives ...string) bool {
	for each := range strings.SplitSeq(strings.ToLower(strings.Join(sent.Values(policyHeader), ",")), ",") {
		sources, found := sourcesOf(each, directives)
		if found && !slices.ContainsFunc(sources, func(source string) bool { return covers(source, site, target) }) {
			return false
		}
	}
	return true
}

func sourcesOf(policy string, directives []string) (sources []string, found bool) {
	for _, wanted := range directives {
		for directive := range strings.SplitSeq(policy, ";") {
			if words := strings.Fields(directive); len(words) > 0 && words[0] == wanted {
				return words[1:], true
			}
		}
	}
	return nil, false
}

// covers compares a source with the target's scheme, host and port.
func covers(source, site string, target *url.URL) bool {
	switch source {
	case "*", "http:", target.Scheme + ":":
		return true
	case "'self'":
		own, err := url.Parse(site)
		return err == nil && strings.EqualFold(own.Host, target.Host)
	}
	address, _, _ := strings.Cut(strings.TrimPrefix(strings.TrimPrefix(source, "http://"), target.Scheme+"://"), "/")
	host, port, _ := strings.Cut(address, ":")
	usualPort := map[string]string{"http": "80", "https": "443"}[target.Scheme]
	suffix, wildcard := strings.CutPrefix(host, "*")
	name := strings.ToLower(target.Hostname())
	return (host == name || wildcard && strings.HasSuffix(name, suffix)) &&
		(port == "*" || cmp.Or(port, usualPort) == cmp.Or(target.Port(), usualPort))
}
