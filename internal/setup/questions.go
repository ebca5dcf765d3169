// Package setup owns what `caddy epay init` asks, and the files that it writes from the answers.
package setup

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"

	"github.com/caddy-epay/caddy-epay/internal/request"
)

// The kinds of shop.
const (
	shopHere      = "here"
	shopElsewhere = "elsewhere"
	noShop        = "none"
)

// Question is one thing that init needs to know.
type Question struct {
	// Name is also its flag.
	Name string
	// Text is empty for a rare choice that only a flag makes. flagHelp then describes it.
	Text, flagHelp string
	Default        string
	// Secret says that the answer has no flag and is not shown.
	Secret bool
	// when is nil for a question that is always asked.
	when func(Answers) bool
	// read returns the answer in its clean spelling, or "" if it is not valid. rule then says what is.
	read func(answer string, earlier Answers) string
	rule string
}

// Answers are by the name of the question.
type Answers map[string]string

// Applies reports whether a question makes sense after the earlier answers.
func (q Question) Applies(earlier Answers) bool { return q.when == nil || q.when(earlier) }

// Prompt is what a person is shown.
func (q Question) Prompt() string {
	if q.Default == "" {
		return q.Text + "\n> "
	}
	return q.Text + "\n[" + q.Default + "] > "
}

// Help describes the question's flag.
func (q Question) Help() string {
	if q.Default == "" {
		return q.flagHelp
	}
	return q.flagHelp + ". Default: " + q.Default
}

const maxAnswerLength = 300

// Set checks an answer and keeps it. An empty answer means the default. The error never quotes the answer.
func (a Answers) Set(q Question, answer string) error {
	answer = cmp.Or(strings.TrimSpace(strings.TrimPrefix(answer, "\uFEFF")), q.Default)
	if answer == "" && q.Name == "name" {
		return nil
	}
	if len(answer) <= maxAnswerLength && isPlainText(answer) {
		a[q.Name] = q.read(answer, a)
	}
	if a[q.Name] == "" {
		return fmt.Errorf("%s %s", q.Name, q.rule)
	}
	return nil
}

// isPlainText refuses what a Caddyfile could read as a placeholder or as the end of a value.
func isPlainText(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsAny(s, "{}`\\") && !strings.ContainsFunc(s, unicode.IsControl)
}

func oneOf(choices ...string) func(string, Answers) string {
	return func(answer string, _ Answers) string {
		for i, choice := range choices {
			if strings.EqualFold(answer, choice) || answer == strconv.Itoa(i+1) {
				return choice
			}
		}
		return ""
	}
}

func matching(pattern string) func(string, Answers) string {
	shape := regexp.MustCompile("^(?:" + pattern + ")$")
	return func(answer string, _ Answers) string { return shape.FindString(answer) }
}

func isLive(a Answers) bool { return a["environment"] != "sandbox" }

// Questions are in the order in which they are asked.
var Questions = []Question{
	{
		Name: "shop", flagHelp: "Where the shop runs: here (this Caddy serves it), elsewhere, or none",
		Text: "Where is your shop?\n  1. here: this Caddy will serve it\n  2. elsewhere: on shared hosting or another server\n" +
			"  3. none: I only send payment links",
		read: oneOf(shopHere, shopElsewhere, noShop), rule: "must be here, elsewhere or none",
	},
	{
		Name: "address", flagHelp: "The address at which buyers reach this Caddy", Default: "localhost:8080",
		Text: "At which address will buyers reach this Caddy? Give a domain that points to this machine,\n" +
			"such as pay.example.bg, or press Enter to try it on this machine only.",
		read: readAddress, rule: "must be a domain such as pay.example.bg, or localhost:8080, with no path",
	},
	{
		Name: "backend", flagHelp: "For a shop here: its host and port, or the folder of a PHP shop", Default: "127.0.0.1:8000",
		Text: "How does the shop run? Give the host and port at which it listens, or the folder of a PHP shop.",
		when: func(a Answers) bool { return a["shop"] == shopHere },
		read: matching(`/[^"]+|(?:https?://)?[\w.-]+:\d{1,5}`),
		rule: "must be a host and port such as 127.0.0.1:8000, or a folder such as /var/www/shop",
	},
	{
		Name: "php-fpm", flagHelp: "For a PHP shop: the address of PHP-FPM", Default: "unix//run/php/php-fpm.sock",
		when: func(a Answers) bool { return strings.HasPrefix(a["backend"], "/") },
		read: matching(`unix//[\w./-]+|[\w.-]+:\d{1,5}`), rule: "must be like unix//run/php/php-fpm.sock or 127.0.0.1:9000",
	},
	{
		Name: "upstream", flagHelp: "Where the shop takes events: a URL for a shop elsewhere, or a path (default /epay-events)",
		Text: "Where does the shop take its events? The settings page of our WooCommerce and OpenCart extensions shows it.\n" +
			"For a shop elsewhere give the whole URL. For a shop here give a path, or press Enter for /epay-events.",
		when: func(a Answers) bool { return a["shop"] != noShop },
		read: readUpstream, rule: "must be a URL such as https://shop.example.bg/epay-events or, for a shop here, a path",
	},
	{
		Name: "name", flagHelp: "The name that buyers see", Text: "Which name should buyers see? Press Enter to show the address.",
		read: matching(`.{1,100}`), rule: "must be at most 100 characters, without { } ` or \\",
	},
	{
		Name: "language", flagHelp: "The language of buyers' pages and alerts", Default: "bg",
		read: oneOf("bg", "en"), rule: "must be bg or en",
	},
	{
		Name: "environment", flagHelp: "sandbox, demo or production", Default: "sandbox",
		Text: "Which ePay?\n  1. sandbox: built in, with no account and no money\n  2. demo: demo.epay.bg\n  3. production: real money",
		read: oneOf("sandbox", "demo", "production"), rule: "must be sandbox, demo or production",
	},
	{
		Name: "min", flagHelp: "Your customer number at ePay, outside the sandbox", when: isLive,
		Text: "What is your customer number (КИН) at ePay?",
		read: readMIN, rule: "must be the customer number from your ePay profile, such as 1000000000",
	},
	{
		Name: "secret", Secret: true, when: isLive, Text: "What is the secret word in your ePay profile? It is not shown as you paste it.",
		read: matching(`[A-Za-z0-9]{64}`), rule: "must be the 64 letters and digits from your ePay profile (with --shop, set EPAY_SECRET)",
	},
}

func readMIN(answer string, _ Answers) string {
	number := strings.ToUpper(strings.ReplaceAll(answer, " ", ""))
	if !request.IsMIN(number) {
		return ""
	}
	return number
}

var hostName = regexp.MustCompile(`^[a-z\d-]+(\.[a-z\d-]+)*$`)

// readAddress returns an origin. This machine gets plain HTTP, so that no certificate has to be trusted.
func readAddress(answer string, _ Answers) string {
	scheme, rest, hasScheme := strings.Cut(strings.ToLower(strings.TrimRight(answer, "/")), "://")
	if !hasScheme {
		scheme, rest = "https", scheme
	}
	host, port, hasPort := strings.Cut(rest, ":")
	host, err := idna.Lookup.ToASCII(host)
	number, _ := strconv.ParseUint(port, 10, 16)
	validPort := !hasPort || number > 0 && port == strconv.FormatUint(number, 10)
	if err != nil || !hostName.MatchString(host) || !validPort || scheme != "http" && scheme != "https" ||
		!strings.Contains(host, ".") && !isLoopback(host) {
		return ""
	}
	if !hasScheme && isLoopback(host) {
		scheme = "http"
	}
	return strings.TrimSuffix(scheme+"://"+host+":"+port, ":")
}

func isLoopback(host string) bool {
	return host == "localhost" || strings.HasSuffix(host, ".localhost") || host == "127.0.0.1"
}

func readUpstream(answer string, earlier Answers) string {
	isHere := earlier["shop"] == shopHere
	if answer == "" && isHere {
		return "/epay-events"
	}
	if !request.IsShopURL(answer) || strings.HasPrefix(answer, "/") && !isHere || strings.ContainsAny(answer, ` "`) {
		return ""
	}
	return answer
}
