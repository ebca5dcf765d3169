package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

const maxCaptureSize = 8 << 20

var errChecksum = errors.New("checksum does not match")

var personalNumber = regexp.MustCompile(`(?m)^(EGN|LNC)=.*$`)

// decodedPacket is a captured packet made readable.
type decodedPacket struct {
	Text string `json:"text"`
	// ChecksumValid is null when there was no checksum or no secret to check it with.
	ChecksumValid *bool `json:"checksum_valid"`
}

func (p *Plugin) decodeCommand() *cobra.Command {
	cmd := online(&cobra.Command{
		Use:   "decode [<form, URL or ENCODED> [<CHECKSUM>]]",
		Short: "Reads a captured packet and says whether its checksum holds",
		Long: `Reads a notification or a request from the arguments or standard input. The checksum
is checked with --secret-file, or else by the running Caddy. Exits with 1 if it
does not hold or could not be checked.`,
		Example: "  caddy epay decode < notification.txt\n  caddy epay decode SU5WT0lDRT0xOlNUQVRVUz1ERU5JRUQK\n" +
			"  caddy epay decode 'encoded=SU5W…&checksum=0f3a…' --secret-file /etc/caddy-epay/epay-secret",
		Args: cobra.MaximumNArgs(2),
		RunE: p.runDecode,
	})
	cmd.Flags().String("secret-file", "", "A file that holds ePay's secret, to check without a running Caddy")
	return cmd
}

func (p *Plugin) runDecode(cmd *cobra.Command, args []string) error {
	envelope, err := readCapture(cmd.InOrStdin(), args)
	if err != nil {
		return err
	}
	packet, err := p.Unpack(envelope.Encoded)
	if err != nil || !bytes.Contains(packet, []byte("=")) {
		return errors.New("this is neither a packet in base64 nor a form with the fields encoded and checksum")
	}
	result := decodedPacket{Text: personalNumber.ReplaceAllString(textutil.Readable(packet), "$1=**********")}
	var rows [][]string
	for text := range strings.Lines(result.Text) {
		rows = append(rows, []string{text})
	}
	verdict := "There is no checksum to check."
	if envelope.Checksum != "" {
		var valid bool
		valid, err = p.verify(cmd, envelope)
		switch {
		case err != nil:
			verdict = "The checksum was not checked."
		case valid:
			verdict, result.ChecksumValid = "The checksum holds.", &valid
		default:
			verdict, result.ChecksumValid = "The checksum does not hold: the packet was altered, or signed with another secret.", &valid
			err = errChecksum
		}
	}
	return errors.Join(show(cmd, result, append(rows, nil, []string{verdict})...), err)
}

func readCapture(stdin io.Reader, args []string) (protocol.Envelope, error) {
	if len(args) == 0 {
		capture, err := io.ReadAll(io.LimitReader(stdin, maxCaptureSize+1))
		if err != nil {
			return protocol.Envelope{}, err
		}
		if len(capture) > maxCaptureSize {
			return protocol.Envelope{}, fmt.Errorf("the input is larger than %s", humanize.IBytes(maxCaptureSize))
		}
		args = []string{string(capture)}
	}
	if len(args) == 2 {
		return protocol.Envelope{Encoded: args[0], Checksum: args[1]}, nil
	}
	capture := strings.TrimSpace(args[0])
	if capture == "" {
		return protocol.Envelope{}, errors.New("the input is empty")
	}
	// A URL's query, or two fields on lines of their own, is a form too.
	form := strings.ReplaceAll(capture[strings.IndexByte(capture, '?')+1:], "\n", "&")
	envelope, _ := protocol.ReadEnvelope("", []byte(form))
	if envelope.Encoded != "" {
		return envelope, nil
	}
	return protocol.Envelope{Encoded: capture}, nil
}

func (p *Plugin) verify(cmd *cobra.Command, e protocol.Envelope) (bool, error) {
	name := flag(cmd, "secret-file")
	if name == "" {
		form := url.Values{"encoded": {e.Encoded}, "checksum": {e.Checksum}}
		return ask[bool](cmd, http.MethodPost, "verify", url.Values{}, strings.NewReader(form.Encode()))
	}
	secret, err := os.ReadFile(name)
	if err != nil {
		return false, err
	}
	return p.Verify(bytes.TrimSpace(secret), e), nil
}

func (m *Merchant) adminVerify(w http.ResponseWriter, r *http.Request) (any, error) {
	form, err := api.ReadBody(w, r, maxCaptureSize)
	if err != nil {
		return nil, api.NewProblem(http.StatusBadRequest, err.Error())
	}
	envelope, err := protocol.ReadEnvelope("", form)
	if err != nil {
		return nil, api.NewProblem(http.StatusBadRequest, err.Error())
	}
	return m.Verify(envelope), nil
}
