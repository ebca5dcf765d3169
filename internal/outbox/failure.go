package outbox

import (
	"fmt"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/i18n"
)

// FailureKind names a way in which an attempt fails. The spellings are stored.
type FailureKind string

// The kinds of failure. i18n.Delivery has the words for each.
const (
	NoConnection   FailureKind = "no_connection"
	Untrusted      FailureKind = "untrusted"
	TimedOut       FailureKind = "timed_out"
	Dropped        FailureKind = "dropped"
	Unavailable    FailureKind = "unavailable"
	NoRoute        FailureKind = "no_route"
	Redirected     FailureKind = "redirected"
	BadRequest     FailureKind = "bad_request"
	LoginWanted    FailureKind = "login_wanted"
	Refused        FailureKind = "refused"
	TokenWanted    FailureKind = "token_wanted"
	NotFound       FailureKind = "not_found"
	Failed         FailureKind = "failed"
	Incomplete     FailureKind = "incomplete"
	OldScript      FailureKind = "old_script"
	PHPError       FailureKind = "php_error"
	Markup         FailureKind = "markup"
	NotStrict      FailureKind = "not_strict"
	NoUpstream     FailureKind = "no_upstream"
	ScriptRefused  FailureKind = "script_refused"
	ScriptDeclined FailureKind = "script_declined"
	ScriptSilent   FailureKind = "script_silent"
	RelayLoop      FailureKind = "relay_loop"

	// Erased replaces any other kind when the payment's personal details are erased.
	Erased FailureKind = "erased"
	// Unrecognized is a failure from an older ledger whose kind cannot be told. Its Detail is the whole text.
	Unrecognized FailureKind = "unrecognized"
)

// MeansShopIsDown reports whether a buyer's browser would probably get no page from the shop either.
func (k FailureKind) MeansShopIsDown() bool {
	return k == NoConnection || k == TimedOut || k == Dropped || k == Unavailable
}

// Failure is why an attempt was not acknowledged. The zero value means that it was.
type Failure struct {
	Kind FailureKind
	// Detail is what came back, such as "HTTP 404" or a network error. It is not translated.
	Detail string
}

// Summary says what happened.
func (f Failure) Summary(l i18n.Language) string { return i18n.Delivery.Text(l, string(f.Kind)) }

// Advice says what to do.
func (f Failure) Advice(l i18n.Language) string {
	return i18n.Delivery.Text(l, string(f.Kind)+".advice")
}

// String is the failure as one English sentence, for logs and commands. It is empty for the zero value.
func (f Failure) String() string {
	summary, advice := f.Summary(i18n.English), f.Advice(i18n.English)
	switch {
	case summary == "":
		return f.Detail
	case f.Detail == "":
		return summary + "; " + advice
	}
	return fmt.Sprintf("%s (%s): %s", summary, f.Detail, advice)
}

// oldOpenings are the words with which ledger formats 1 and 2 began the sentence
// "<opening> (<detail>): <advice>", which they stored in place of a kind. They must not change.
var oldOpenings = map[FailureKind]string{
	NoConnection:   "cannot connect to the shop",
	Untrusted:      "the shop's certificate is not trusted",
	TimedOut:       "the shop did not answer within the time allowed",
	Dropped:        "the connection broke before the shop answered",
	Unavailable:    "the shop seems to be down or overloaded",
	NoRoute:        "Caddy answered with an empty 200",
	Redirected:     "the shop answered with a redirect",
	BadRequest:     "the shop called the request bad",
	LoginWanted:    "the site asks for a login",
	Refused:        "the shop refused the event",
	TokenWanted:    "the shop asks for a CSRF token",
	NotFound:       "the shop has no such route",
	Failed:         "the shop failed on the event",
	Incomplete:     "the shop's answer was not read to its end",
	OldScript:      "the shop answered with ERR= or STATUS=ERR",
	PHPError:       "the shop answered with a PHP fatal error or warning",
	Markup:         "the shop answered with an HTML page or other markup",
	NotStrict:      "the shop's answer is neither 204 nor a JSON object",
	NoUpstream:     "the event has nowhere to go",
	ScriptRefused:  "the old script answered ERR",
	ScriptDeclined: "the old script answered STATUS=NO",
	ScriptSilent:   "the old script said nothing of the invoice",
	RelayLoop:      "relay_unknown leads back to the plugin",
}

// FailureFromSentence reads a failure that was stored in ledger format 1 or 2.
func FailureFromSentence(sentence string) Failure {
	switch sentence {
	case "":
		return Failure{}
	case "not acknowledged; the details have been erased":
		return Failure{Kind: Erased}
	}
	for kind, opening := range oldOpenings {
		rest, found := strings.CutPrefix(sentence, opening+" (")
		end := strings.LastIndex(rest, "): ")
		if found && end >= 0 {
			return Failure{Kind: kind, Detail: strings.Replace(rest[:end], "it answered ", "HTTP ", 1)}
		}
	}
	return Failure{Kind: Unrecognized, Detail: sentence}
}
