package health

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"

	"github.com/caddy-epay/caddy-epay/internal/buyer/pages"
	"github.com/caddy-epay/caddy-epay/internal/delivery"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// Doctor probes one merchant's setup when an operator asks.
type Doctor struct {
	*Monitor
	Secret string
	// Sender has no targets, and Relay is nil, when the config has none.
	Sender *delivery.Sender
	Relay  *delivery.Relay
	// Gateway is where buyers are sent, or empty for the sandbox.
	Gateway string
	// HiddenErrors reads Caddy's routes, which this package cannot.
	HiddenErrors func() []Finding
}

// Examine runs every probe, lists those that pass too, and adds the findings.
// With alert, it also writes to the people behind alert_url.
func (d *Doctor) Examine(ctx context.Context, alert bool) []Finding {
	written := d.checkLedger(ctx)
	d.probeNotifyRoute(ctx)
	findings := d.Findings(ctx)
	has := func(check string) bool {
		return slices.ContainsFunc(findings, func(f Finding) bool { return f.Check == check })
	}

	probes := []Finding{written, d.CheckSecret(), d.checkNotifyURL()}
	if has(written.Check) {
		probes = probes[1:]
	}
	// With no ledger there is no list, but this probe needs none.
	if found := d.report().Obstacle; found == nil && !has(checkNotifyRoute) {
		probes = append(probes,
			result(checkNotifyRoute, OK, "nothing in this Caddy keeps a notification from the plugin"))
	} else if !has(checkNotifyRoute) {
		probes = append(probes, routeCovered.finding(checkNotifyRoute, Fail, found.URL, found.What))
	}
	if len(d.Sender.Targets) > 0 {
		probes = slices.Concat(probes, d.checkShop(ctx), []Finding{d.checkAcknowledge()}, d.HiddenErrors(),
			d.checkPolicy(ctx))
	}
	if d.Relay != nil {
		probes = append(probes, d.checkRelay(ctx))
	}
	if run, _ := d.Stats.badChecksums(); 0 < run && run < pattern && !has(checkChecksums) {
		probes = append(probes, badChecksums.finding(checkChecksums, Warn, run))
	}
	if alert {
		probes = append(probes, d.checkAlerts(ctx))
	} else if d.AlertURL != "" && d.Stats.alertsFailing.Load() {
		probes = append(probes,
			result("alerts", Warn, "the latest alert could not be sent: the log says why. Check alert_url"))
	}
	return append(probes, findings...)
}

func (d *Doctor) checkAlerts(ctx context.Context) Finding {
	if d.AlertURL == "" {
		return result("alerts", Fail, "there is no alert_url")
	}
	test := result("alerts", OK, "this is a test by 'caddy epay doctor --alert'")
	if err := d.post(ctx, d.compose([]Finding{test})); err != nil {
		return result("alerts", Fail, "the test could not be sent to alert_url: "+err.Error())
	}
	return result("alerts", OK, "alert_url took a test message")
}

// liveOnly is the result of a fault that matters only when ePay is the other side.
func (d *Doctor) liveOnly() string {
	if d.Account.Merchant.Environment == "sandbox" {
		return Warn
	}
	return Fail
}

func (d *Doctor) checkLedger(ctx context.Context) Finding {
	if err := d.Account.Check(ctx); err != nil {
		return d.ledgerFinding(err)
	}
	return result(checkLedger, OK, "a synced write to "+d.Place+" worked")
}

var secretShape = regexp.MustCompile(`^[A-Za-z0-9]{64}$`)

// CheckSecret looks at its shape alone.
func (d *Doctor) CheckSecret() Finding {
	if !secretShape.MatchString(d.Secret) {
		return result("secret", d.liveOnly(),
			fmt.Sprintf("ePay's secret is 64 letters and digits, and this one (%d bytes) is not: "+
				"copy it again from your ePay profile", len(d.Secret)))
	}
	return result("secret", OK, "it has the shape of ePay's secret; only a payment shows that it is the right one")
}

// checkNotifyURL passes if any of the merchant's sites can be reached on a port that ePay uses.
func (d *Doctor) checkNotifyURL() Finding {
	var ports []string
	for _, s := range d.Sites {
		for _, port := range s.Ports {
			if port == "80" || port == "443" {
				return result("notification URL", OK,
					fmt.Sprintf("%s%s is on port %s. Not checked: that ePay has it on file and can reach it. Opened from outside, it should say ERR=notifications are sent by POST",
						s.PublicURL, s.NotifyPath, port))
			}
			ports = append(ports, port)
		}
	}
	return result("notification URL", d.liveOnly(),
		"ePay notifies only ports 80 and 443, and the site is on "+strings.Join(slices.Compact(ports), ", ")+
			": before going live, move it, or set public_url if a proxy on such a port is in front")
}

func (d *Doctor) checkShop(ctx context.Context) []Finding {
	ping := d.Sender.Ping(ctx)
	if ping.Status == 0 {
		return []Finding{result("shop reachable", Fail, ping.Problem())}
	}
	findings := []Finding{result("shop reachable", OK,
		fmt.Sprintf("it answered in %s", ping.Took.Round(time.Millisecond)))}
	if ping.Problem() != "" {
		// A shop that refuses everything would seem to pass the next check.
		return append(findings, result("signed ping", Fail,
			ping.Problem()+" (a ping must be acknowledged, like any event that the shop has no use for)"))
	}
	findings = append(findings, result("signed ping", OK, fmt.Sprintf("the shop acknowledged it with %d", ping.Status)))

	forged, err := d.Sender.ForgedPing(ctx)
	verdict := result("forged ping", OK, fmt.Sprintf("the shop refused a wrong signature with %d", forged.Status))
	switch {
	case err != nil:
		verdict.Result, verdict.Detail = Fail, err.Error()
	case forged.Status == 0:
		verdict.Result, verdict.Detail = Fail, forged.Problem()
	case forged.Problem() == "":
		verdict.Result, verdict.Detail = Fail, "the shop acknowledged a wrongly signed event, "+
			"so anyone who can reach it may be able to mark orders paid: "+
			"verify the signature before anything else, and answer 401 when it is wrong"
	case forged.Status/100 != 4:
		verdict.Result = Warn
		verdict.Detail = "a wrong signature was not acknowledged, but should get a 401: " + forged.Problem()
	}
	return append(findings, verdict)
}

// checkRelay sends no payment: a script that checks its checksum refuses the probe.
func (d *Doctor) checkRelay(ctx context.Context) Finding {
	switch probe := d.Relay.Probe(ctx); probe.Kind {
	case outbox.ScriptRefused:
		return result("relay", OK,
			"the old script refused a wrong checksum, as it should. Not checked: that it has the same secret")
	case outbox.ScriptSilent, outbox.BadRequest, outbox.Refused:
		return result("relay", Warn, fmt.Sprintf("the old script answered a wrong checksum with %d and no ERR=: "+
			"make sure that relay_unknown names it, and that it checks the checksum", probe.Status))
	default:
		return result("relay", Fail, strings.ReplaceAll(probe.Problem(), "upstream", "relay_unknown"))
	}
}

func (d *Doctor) checkAcknowledge() Finding {
	if d.Sender.Strict {
		return result("acknowledge", OK, "strict: only a 204 or a JSON object counts as the shop having an event")
	}
	return result("acknowledge", Warn, "lenient: an empty or plain 200 counts as the shop having an event, "+
		"and a PHP script that prints anything before it crashes answers just that. Answer 204, "+
		"and set acknowledge strict")
}

// checkPolicy reads the headers that each site puts on a buyer's page.
func (d *Doctor) checkPolicy(ctx context.Context) (findings []Finding) {
	ctx, cancel := context.WithTimeout(ctx, delivery.Timeout)
	defer cancel()
	gateway, blocked, since := d.Gateway, Fail, ""
	if gateway == "" {
		gateway, blocked, since = protocol.ProductionOrigin, Warn, "once live "
	}
	for _, s := range d.Sites {
		if s.Origin == "" {
			continue
		}
		origin := s.Origin
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, origin+s.BasePath+"/pay/", nil)
		if err != nil {
			continue
		}
		page, err := s.Transport.RoundTrip(request)
		if err != nil {
			continue
		}
		_ = page.Body.Close()
		origin = cmp.Or(s.PublicURL, origin)
		if advice := pages.FormObstacle(page.Header, origin, gateway); advice != "" {
			findings = append(findings, result("content security policy", blocked, since+"on "+origin+", "+advice))
		}
		if advice := pages.AssetObstacle(page.Header, origin); advice != "" {
			findings = append(findings, result("content security policy", Warn, "on "+origin+", "+advice))
		}
	}
	return findings
}
