package delivery

import (
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// RelayHeader is on every relayed request. The notification route refuses a request
// that has it, because the route's own OK would be mistaken for the script's.
const RelayHeader = "Epay-Relay"

// Relay posts ePay's own lines to the shop's old script, signed as ePay would.
type Relay struct {
	// Targets has one entry for each site that may serve the script, best first.
	Targets []Target
	Sealer  protocol.Sealer
}

type relayKey struct{}

// Relayed reports whether a request came from a Relay in this process. No outside request can seem to.
func Relayed(r *http.Request) bool { return r.Context().Value(relayKey{}) != nil }

// Send makes one attempt with a line of a verified notification about an invoice.
func (r *Relay) Send(ctx context.Context, invoice string, line []byte) Result {
	return r.post(ctx, r.Sealer.Seal(append(line[:len(line):len(line)], '\n')), invoice)
}

// Probe sends a packet that names no invoice and is not signed, which a script should refuse.
func (r *Relay) Probe(ctx context.Context) Result {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	encoded := base64.StdEncoding.EncodeToString([]byte("caddy epay doctor\n"))
	return r.post(ctx, protocol.Envelope{Encoded: encoded, Checksum: strings.Repeat("0", 40)}, "")
}

func (r *Relay) post(ctx context.Context, packet protocol.Envelope, invoice string) Result {
	form := "encoded=" + url.QueryEscape(packet.Encoded) + "&checksum=" + packet.Checksum
	send := func(ctx context.Context, to Target) (*http.Response, error) {
		return to.post(context.WithValue(ctx, relayKey{}, true), []byte(form), http.Header{
			"Content-Type": {"application/x-www-form-urlencoded"}, RelayHeader: {"1"},
		})
	}
	return sendToFirstSite(ctx, r.Targets, send, func(resp *http.Response) Result { return judgeScript(resp, invoice) })
}

var (
	// An answer may stand anywhere: scripts print warnings before it, and some leave out the line breaks.
	scriptAnswer = regexp.MustCompile(`(?i)INVOICE=(\d+):STATUS=(OK|NO|ERR)`)
	phpCrash     = regexp.MustCompile(`\b([Ff]atal|Parse) error(</b>)?:`)
)

// judgeScript reads an answer as ePay would: by what it says of the invoice.
func judgeScript(resp *http.Response, invoice string) (r Result) {
	body, _ := io.ReadAll(io.LimitReader(resp.Body, MaxAnswerSize))
	r.Status, r.Answer = resp.StatusCode, excerpt(body)
	said := map[string]bool{}
	for _, match := range scriptAnswer.FindAllSubmatch(body, -1) {
		if invoice != "" && payment.Number(string(match[1])) == payment.Number(invoice) {
			said[strings.ToUpper(string(match[2]))] = true
		}
	}
	switch detail := fmt.Sprint("HTTP ", r.Status); {
	case r.Status == http.StatusLoopDetected:
		r.fail(outbox.RelayLoop, detail)
	case r.Status/100 != 2:
		r.failByStatus(resp)
	case said["OK"]:
		// A script may print ERR first, or crash afterwards. It has accepted the line all the same.
	case phpCrash.Match(body):
		r.fail(outbox.PHPError, detail)
	case said["ERR"], len(said) == 0 && epayRefusal.Match(body):
		r.fail(outbox.ScriptRefused, detail)
	case said["NO"]:
		r.fail(outbox.ScriptDeclined, detail)
	default:
		r.fail(outbox.ScriptSilent, detail)
	}
	return r
}
