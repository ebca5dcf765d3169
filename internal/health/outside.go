package health

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

const (
	checkOutside = "from outside"
	// probeHeader carries the random token by which this process recognises its own request.
	probeHeader = "Epay-Probe"
)

// outsideProbes maps the token of each probe that is on its way to its *atomic.Bool, which is set on arrival.
var outsideProbes sync.Map

func isOutsideProbe(r *http.Request) bool {
	reached, isProbe := outsideProbes.Load(r.Header.Get(probeHeader))
	if isProbe {
		reached.(*atomic.Bool).Store(true)
	}
	return isProbe
}

// checkFromOutside posts to each of the merchant's own notification URLs over the network, as ePay would.
// Unlike a probe in this process, that passes through TLS and any proxy in front of Caddy.
func (d *Doctor) checkFromOutside(ctx context.Context) []Finding {
	var addresses []string
	for _, s := range d.Sites {
		// A wildcard has no address to try, and neither has a site on a Unix socket.
		hasAddress := s.PublicURL != "" || s.Origin != "" && len(s.Ports) > 0
		if hasAddress && !slices.Contains(addresses, s.notifyURL()) {
			addresses = append(addresses, s.notifyURL())
		}
	}
	if len(addresses) == 0 {
		return []Finding{doctorResult(checkOutside, d.liveResult(Warn), "could not check, because the site's address is not known: set public_url")}
	}
	results := make([]Finding, len(addresses))
	var probes sync.WaitGroup
	for i, address := range addresses {
		probes.Go(func() { results[i] = d.checkAddress(ctx, address) })
	}
	probes.Wait()

	// ePay needs only one of the addresses, and the sandbox needs none.
	anyWorks := slices.ContainsFunc(results, func(f Finding) bool { return f.Result == OK })
	// A guard may refuse this machine and still admit ePay.
	guard := d.Stats.currentObstacle()
	mayAdmitEpay := guard != nil && (guard.ByAddress || guard.Passed)
	for i := range results {
		if results[i].Result == Fail && (anyWorks || d.inSandbox() || mayAdmitEpay) {
			results[i].Result = Warn
		}
	}
	return results
}

// liveResult is for a doubt that matters only when ePay is the other side.
func (d *Doctor) liveResult(result string) string {
	if d.inSandbox() {
		return OK
	}
	return result
}

func (d *Doctor) checkAddress(ctx context.Context, address string) Finding {
	answer := postFromOutside(ctx, address, true)
	_, isUntrusted := errors.AsType[*tls.CertificateVerificationError](answer.err)
	if isUntrusted {
		answer = postFromOutside(ctx, address, false)
	}
	result, detail := d.judgeOutside(ctx, answer)
	if isUntrusted && result == OK {
		result = d.liveResult(Warn)
		detail += ", but this machine does not trust the site's certificate. ePay may not trust it either"
	}
	return doctorResult(checkOutside, result, "a POST to "+address+" "+detail)
}

// outsideAnswer is how a probe over the network ended.
type outsideAnswer struct {
	reached                 bool
	wantedClientCertificate bool
	status                  int
	location, body          string
	err                     error
}

// postFromOutside follows no redirect. The request holds no secret, so it is safe to send without verifying the site.
func postFromOutside(ctx context.Context, address string, verifyCertificate bool) (answer outsideAnswer) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	request, err := newProbe(ctx, address)
	if err != nil {
		return outsideAnswer{err: err}
	}
	var reached, wantedCertificate atomic.Bool
	token := rand.Text()
	outsideProbes.Store(token, &reached)
	defer outsideProbes.Delete(token)
	request.Header.Set(probeHeader, token)

	transport := &http.Transport{
		Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true, MaxResponseHeaderBytes: 64 << 10,
		TLSClientConfig: &tls.Config{
			InsecureSkipVerify: !verifyCertificate,
			GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
				wantedCertificate.Store(true)
				return new(tls.Certificate), nil
			},
		},
	}
	response, err := transport.RoundTrip(request)
	if err == nil {
		body, _ := io.ReadAll(io.LimitReader(response.Body, 4<<10))
		_ = response.Body.Close()
		answer = outsideAnswer{status: response.StatusCode, location: response.Header.Get("Location"), body: string(body)}
	}
	answer.reached, answer.wantedClientCertificate, answer.err = reached.Load(), wantedCertificate.Load(), err
	return answer
}

// judgeOutside returns a result, and the end of a sentence that starts with "a POST to <address>".
func (d *Doctor) judgeOutside(ctx context.Context, a outsideAnswer) (result, detail string) {
	const toTheGuide = ". See docs/behind-a-proxy.md"
	_, notAForm := protocol.ReadEnvelope("", nil)
	switch {
	case a.reached && a.status == http.StatusOK:
		return OK, "from this machine reached the plugin"
	case a.body == string(protocol.Refusal(notAForm.Error())):
		if d.hasPeers(ctx) {
			return OK, "from this machine reached the plugin on another node"
		}
		return Warn, "reached the plugin in another Caddy, which does not share this ledger: is public_url right?"
	case a.wantedClientCertificate && (a.err != nil || a.status/100 == 4):
		return Fail, "is asked for a client certificate, which ePay does not have: serve the notification route on a host name that asks for none"
	case a.err != nil:
		return d.liveResult(Warn), "got no answer from this machine (" + textutil.Truncate(textutil.OneLine(a.err.Error()), 200) +
			"), so the doctor could not check it. Open it from elsewhere: it should say ERR=notifications are sent by POST"
	case a.status/100 == 3:
		return Fail, "is redirected to " + describeLocation(a.location) + ", and ePay cannot be expected to follow: " +
			"give ePay the final address and set public_url to its origin, or exempt this path from the redirect"
	case a.status == http.StatusOK && strings.TrimSpace(a.body) == "":
		return Fail, "gets an empty 200, which Caddy answers when no site matches the host: " +
			"a proxy in front must pass the Host header on" + toTheGuide
	case a.status == http.StatusForbidden:
		return Warn, "from this machine gets 403, so the doctor could not check it. A guard that admits only some " +
			"addresses may still admit ePay; any other guard must exempt this path"
	}
	return Fail, fmt.Sprintf("gets %d %s, and not the plugin's answer: whatever is in front of Caddy must pass this path on, "+
		"with the Host header%s", a.status, http.StatusText(a.status), toTheGuide)
}

func (d *Doctor) hasPeers(ctx context.Context) bool {
	usage, err := withTimeout(ctx, requestTimeout, d.Watcher.ledger.Usage)
	return err == nil && len(livePeers(usage.Of(d.Account.Merchant).Nodes)) > 0
}

// describeLocation leaves out the query, in which a login page may carry a token.
func describeLocation(location string) string {
	u, err := url.Parse(location)
	if err != nil || location == "" {
		return "another address"
	}
	return textutil.Truncate((&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String(), 200)
}
