package health

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/buyer/pages"
	"github.com/caddy-epay/caddy-epay/internal/delivery"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/version"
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
	// SharedKeys are the warnings of FindSharedKeys for this merchant.
	SharedKeys []Finding
}

// Examine runs every probe, lists those that pass too, and adds the findings.
// With testAlerts, it also sends a message to each URL of alert_url.
func (d *Doctor) Examine(ctx context.Context, testAlerts bool) []Finding {
	ledgerResult := d.checkLedger(ctx)
	d.probeNotifyRoute(ctx)
	findings := d.Findings(ctx)
	// A probe's result is left out when the findings say the same.
	unlessFound := func(probes ...Finding) []Finding {
		return slices.DeleteFunc(probes, func(probe Finding) bool {
			return slices.ContainsFunc(findings, func(f Finding) bool { return f.Check == probe.Check })
		})
	}

	probes := slices.Concat([]Finding{doctorResult("version", OK, "caddy-epay "+version.Number)},
		unlessFound(ledgerResult), []Finding{d.CheckSecret()}, d.SharedKeys,
		[]Finding{d.checkPorts()}, unlessFound(d.checkNotifyRoute(findings)), d.checkFromOutside(ctx))
	if len(d.Sender.Targets) > 0 {
		probes = slices.Concat(probes, d.checkShop(ctx), []Finding{d.checkAcknowledge()}, d.HiddenErrors())
	}
	if len(d.Sender.Targets) > 0 || d.Account.NoShop {
		probes = append(probes, d.checkPolicy(ctx)...)
	}
	if d.Relay != nil {
		probes = append(probes, d.checkRelay(ctx))
	}
	badChecksums, _ := d.Stats.failureRuns()
	if 0 < badChecksums.Count && badChecksums.Count < minOccurrences {
		probes = append(probes, unlessFound(checksumsFinding(badChecksums.Count))...)
	}
	if testAlerts {
		probes = append(probes, d.testChannels(ctx)...)
	} else {
		probes = append(probes, unlessFound(d.checkLatestAlerts()...)...)
	}
	return append(probes, findings...)
}

// checkNotifyRoute reports the probe made in this process, for when it is not among the findings.
func (d *Doctor) checkNotifyRoute(findings []Finding) Finding {
	found := d.Stats.currentObstacle()
	switch {
	case found == nil:
		return doctorResult(checkNotifyRoute, OK, "nothing in this Caddy keeps a notification from the plugin")
	case ledgerIsDown(findings) && !found.Passed:
		return found.finding()
	}
	return doctorResult(checkNotifyRoute, OK,
		"a guard refuses our probe, but a real notification has passed it, or it was marked as seen")
}

func (c *channel) label() string { return fmt.Sprintf("%s, number %d in alert_url,", c.Name, c.number) }

func (d *Doctor) checkLatestAlerts() (findings []Finding) {
	for _, c := range d.channels {
		c.announcer.locked(func() {
			if c.announcer.lastError != nil {
				findings = append(findings, doctorResult(checkAlerts, Warn,
					c.label()+" did not take the latest alert: "+c.announcer.lastError.Reason))
			}
		})
	}
	return findings
}

func (d *Doctor) testChannels(ctx context.Context) []Finding {
	if len(d.channels) == 0 {
		return []Finding{doctorResult(checkAlerts, Fail, "there is no alert_url")}
	}
	results := make([]Finding, len(d.channels))
	var tests sync.WaitGroup
	for i, c := range d.channels {
		tests.Go(func() {
			results[i] = doctorResult(checkAlerts, OK, c.label()+" took a test message. Look that it is shown there")
			failure := c.send(ctx, d.testMessage())
			if failure != nil {
				results[i] = doctorResult(checkAlerts, Fail, c.label()+" did not take the test: "+failure.Reason)
			}
		})
	}
	tests.Wait()
	return results
}

func (d *Doctor) inSandbox() bool { return d.Account.Merchant.Environment == "sandbox" }

func (d *Doctor) checkLedger(ctx context.Context) Finding {
	writes := &d.Watcher.writes
	err := writes.slowness()
	if err == nil {
		_, err = withTimeout(ctx, slowWrite, func(ctx context.Context) (any, error) {
			return nil, writes.probe(ctx, d.Watcher.ledger)
		})
	}
	if err != nil {
		return d.ledgerFinding(err)
	}
	return doctorResult(checkLedger, OK, "a synced write to "+d.LedgerName+" worked")
}

var secretShape = regexp.MustCompile(`^[A-Za-z0-9]{64}$`)

// CheckSecret looks only at the shape of the secret.
func (d *Doctor) CheckSecret() Finding {
	switch {
	case secretShape.MatchString(d.Secret):
		return doctorResult("secret", OK, "it has the shape of ePay's secret; only a payment shows that it is the right one")
	case d.inSandbox():
		return doctorResult("secret", OK, "the sandbox takes any secret")
	}
	return doctorResult("secret", Fail, fmt.Sprintf("ePay's secret is 64 letters and digits, and this one (%d bytes) is not: "+
		"copy it again from your ePay profile", len(d.Secret)))
}

// checkPorts passes if any of the merchant's sites is on a port that ePay uses.
func (d *Doctor) checkPorts() Finding {
	const check = "notification URL"
	var ports []string
	for _, s := range d.Sites {
		for _, port := range s.Ports {
			if port == "80" || port == "443" {
				return doctorResult(check, OK, fmt.Sprintf("%s is on port %s. Not checked: that ePay has it on file", s.notifyURL(), port))
			}
			ports = append(ports, port)
		}
	}
	if d.inSandbox() {
		return doctorResult(check, OK, "the sandbox notifies the site inside this Caddy, on any port")
	}
	return doctorResult(check, Fail, "ePay notifies only ports 80 and 443, and the site is on "+
		strings.Join(slices.Compact(ports), ", ")+": before going live, move it, or set public_url if a proxy on such a port is in front")
}

func (d *Doctor) checkShop(ctx context.Context) []Finding {
	ping := d.Sender.Ping(ctx)
	if d.guardExplains(ping.Failure) {
		return []Finding{doctorResult("signed ping", Fail, "an address guard (remote_ip or client_ip) in the Caddyfile "+
			"refuses events ("+ping.Detail+"). They come from 127.0.0.1: admit that address, or exempt the path of "+
			"upstream, which its signature protects")}
	}
	if ping.Status == 0 {
		return []Finding{doctorResult("shop reachable", Fail, ping.Problem())}
	}
	findings := []Finding{doctorResult("shop reachable", OK,
		fmt.Sprintf("it answered in %s", ping.Took.Round(time.Millisecond)))}
	if ping.Problem() != "" {
		detail := ping.Problem() + " (a ping must be acknowledged, like any event that the shop has no use for)"
		if ping.Status == http.StatusForbidden {
			detail += ". A firewall or an address guard on the shop's host answers 403 too: it must admit this machine"
		}
		// The forged ping is left out, because a shop that refuses everything would seem to pass it.
		return append(findings, doctorResult("signed ping", Fail, detail))
	}
	findings = append(findings, doctorResult("signed ping", OK, fmt.Sprintf("the shop acknowledged it with %d", ping.Status)))

	forged, err := d.Sender.ForgedPing(ctx)
	verdict := doctorResult("forged ping", OK, fmt.Sprintf("the shop refused a wrong signature with %d", forged.Status))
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

// checkRelay sends a packet with no payment and a wrong checksum, which the script should refuse.
func (d *Doctor) checkRelay(ctx context.Context) Finding {
	probe := d.Relay.Probe(ctx)
	switch probe.Kind {
	case outbox.ScriptRefused:
		return doctorResult("relay", OK,
			"the old script refused a wrong checksum, as it should. Not checked: that it has the same secret")
	case outbox.ScriptSilent, outbox.BadRequest, outbox.Refused:
		return doctorResult("relay", Warn, fmt.Sprintf("the old script answered a wrong checksum with %d and no ERR=: "+
			"make sure that relay_unknown names it, and that it checks the checksum", probe.Status))
	default:
		return doctorResult("relay", Fail, strings.ReplaceAll(probe.Problem(), "upstream", "relay_unknown"))
	}
}

func (d *Doctor) checkAcknowledge() Finding {
	if d.Sender.Strict {
		return doctorResult("acknowledge", OK, "strict: only a 204 or a JSON object counts as the shop having an event")
	}
	return doctorResult("acknowledge", Warn, "lenient: an empty or plain 200 counts as the shop having an event, "+
		"and a PHP script that prints anything before it crashes answers just that. Answer 204, "+
		"and set acknowledge strict")
}

// checkPolicy reads the headers that each site puts on a buyer's page.
func (d *Doctor) checkPolicy(ctx context.Context) (findings []Finding) {
	ctx, cancel := context.WithTimeout(ctx, delivery.Timeout)
	defer cancel()
	gateway, resultIfBlocked, when := d.Gateway, Fail, ""
	if gateway == "" {
		gateway, resultIfBlocked, when = protocol.ProductionOrigin, Warn, "once live "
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
		advice := pages.FormObstacle(page.Header, origin, gateway)
		if advice != "" {
			findings = append(findings, doctorResult("content security policy", resultIfBlocked, when+"on "+origin+", "+advice))
		}
		advice = pages.AssetObstacle(page.Header, origin)
		if advice != "" {
			findings = append(findings, doctorResult("content security policy", Warn, "on "+origin+", "+advice))
		}
	}
	return findings
}
