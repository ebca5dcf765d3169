package delivery

import "strings"

// Kind names a way in which an attempt fails.
type Kind string

// The kinds of failure. Wordings has the words for each.
const (
	NoConnection Kind = "no_connection"
	Untrusted    Kind = "untrusted"
	TimedOut     Kind = "timed_out"
	Dropped      Kind = "dropped"
	Unavailable  Kind = "unavailable"
	NoRoute      Kind = "no_route"
	Redirected   Kind = "redirected"
	BadRequest   Kind = "bad_request"
	LoginWanted  Kind = "login_wanted"
	Refused      Kind = "refused"
	TokenWanted  Kind = "token_wanted"
	NotFound     Kind = "not_found"
	Failed       Kind = "failed"
	Incomplete   Kind = "incomplete"
	OldScript    Kind = "old_script"
	PHPError     Kind = "php_error"
	Markup       Kind = "markup"
	NotStrict    Kind = "not_strict"
	NoUpstream   Kind = "no_upstream"

	ScriptRefused  Kind = "script_refused"
	ScriptDeclined Kind = "script_declined"
	ScriptSilent   Kind = "script_silent"
	RelayLoop      Kind = "relay_loop"
)

// Wording is what a Problem says: "<Opening> (<what came>): <Advice>".
// Ledgers hold these openings, and KindOf goes by them.
type Wording struct{ Opening, Advice string }

// Wordings lists every kind of failure. No opening is the start of another.
var Wordings = map[Kind]Wording{
	NoConnection: {"cannot connect to the shop", "is it running, and is upstream right?"},
	Untrusted: {"the shop's certificate is not trusted",
		"renew it, name its authority's file in SSL_CERT_FILE, or give upstream as a path"},
	TimedOut:    {"the shop did not answer within the time allowed", "answer first and do slow work afterwards"},
	Dropped:     {"the connection broke before the shop answered", "look in the shop's log"},
	Unavailable: {"the shop seems to be down or overloaded", "is it running, and out of maintenance mode?"},
	NoRoute: {"Caddy answered with an empty 200",
		"it does so when no site or route matches; check the host and path in upstream, and answer 204"},
	Redirected: {"the shop answered with a redirect",
		"redirects are not followed; set upstream to the final path, or public_url to the final host, " +
			"and exempt the route from any login"},
	BadRequest: {"the shop called the request bad",
		"Django does so for a host outside ALLOWED_HOSTS; add the host there, or set public_url to one that it has"},
	LoginWanted: {"the site asks for a login",
		"exempt the event route from basic_auth or any other site-wide login, as its signature protects it"},
	Refused: {"the shop refused the event",
		"does it have the same webhook secret, and is the route exempt from login and CSRF checks?"},
	TokenWanted: {"the shop asks for a CSRF token", "in Laravel, exempt the event route from the CSRF middleware"},
	NotFound:    {"the shop has no such route", "does upstream name a route that takes POST?"},
	Failed:      {"the shop failed on the event", "look in the shop's log"},
	Incomplete:  {"the shop's answer was not read to its end", "look in the shop's log, and answer 204"},
	OldScript: {"the shop answered with ERR= or STATUS=ERR",
		"a script for ePay's notifications does so; point upstream at the event handler"},
	PHPError: {"the shop answered with a PHP fatal error or warning",
		"mend it, and turn display_errors off, since PHP cannot set a status once it has printed"},
	Markup: {"the shop answered with an HTML page or other markup",
		"an error page, a bot check or a catch-all route does so; point upstream at the event handler, and answer 204"},
	NotStrict: {"the shop's answer is neither 204 nor a JSON object",
		"answer 204 and print nothing before it, not even a byte-order mark or a blank line before <?php; " +
			"if this answer does mean success, set acknowledge lenient"},
	NoUpstream: {"the event has nowhere to go", "set upstream, as only invoices that were not issued here are relayed"},

	ScriptRefused: {"the old script answered ERR", "does it have the same secret? Look in its log"},
	ScriptDeclined: {"the old script answered STATUS=NO",
		"it does not know the invoice, so attempts have ended; look the invoice up at ePay"},
	ScriptSilent: {"the old script said nothing of the invoice",
		"it must answer INVOICE=…:STATUS=OK. Either relay_unknown names another page, or the script cannot " +
			"read this line, as many cannot one with a discount: then settle the order by hand and dismiss the event"},
	RelayLoop: {"relay_unknown leads back to the plugin", "give it as a path, which passes the plugin's route"},
}

func (k Kind) problem(whatCame string) string {
	return Wordings[k].Opening + " (" + whatCame + "): " + Wordings[k].Advice
}

// KindOf tells the kind of a stored Problem. It is empty for one in other words.
func KindOf(problem string) Kind {
	for kind, wording := range Wordings {
		if strings.HasPrefix(problem, wording.Opening) {
			return kind
		}
	}
	return ""
}
