package alerttest

import (
	"bufio"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/caddy-epay/caddy-epay/internal/porttest"
)

// The login that the mail server takes.
const (
	MailUser     = "alerts@shop.example.bg"
	MailPassword = "a/mail#password"
)

// The ways in which the mail server encrypts.
const (
	StartTLS    = "starttls"
	ImplicitTLS = "implicit"
	NoTLS       = "none"
)

// Debian installs aiosmtpd for this Python, which may not be the first on the path.
const python = "/usr/bin/python3"

// smtpServer runs aiosmtpd until its input ends, and prints each mail as a line of JSON.
// It refuses mail without a login, and with STARTTLS it refuses a login without that.
const smtpServer = `
import email, email.policy, json, ssl, sys
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

port, mode, certificate, user, password = sys.argv[1:]
tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
tls.load_cert_chain(certificate)

class Handler:
    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody@"):
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        print(json.dumps({"From": envelope.mail_from, "To": envelope.rcpt_tos,
                          "Subject": mail["Subject"].strip(), "Body": mail.get_content()}), flush=True)
        return "250 OK"

def authenticate(server, session, envelope, mechanism, given):
    if (given.login.decode(), given.password.decode()) == (user, password):
        return AuthResult(success=True)
    return AuthResult(success=False, handled=False, message="535 wrong password " + given.password.decode())

options = {"starttls": {"tls_context": tls, "require_starttls": True}, "implicit": {"ssl_context": tls}, "none": {}}[mode]
Controller(Handler(), hostname="127.0.0.1", port=int(port), ready_timeout=60, authenticator=authenticate,
           auth_required=True, auth_require_tls=mode == "starttls", **options).start()
print("ready", flush=True)
sys.stdin.read()
`

// Mail is a message as Python's mail parser reads it.
type Mail struct {
	From, Subject, Body string
	To                  []string
}

// MailServer is a running SMTP server. It refuses the recipient nobody@.
type MailServer struct {
	// URL is the value for alert_url, with two recipients.
	URL string

	mu       sync.Mutex
	received []Mail
}

// NewMailServer starts a server that encrypts in one of the three ways, or skips the test.
func NewMailServer(t testing.TB, encryption string) *MailServer {
	t.Helper()
	if exec.Command(python, "-c", "import aiosmtpd").Run() != nil {
		t.Skip("missing tool: python3-aiosmtpd")
	}
	port, err := porttest.Free()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(python, "-c", smtpServer, strconv.Itoa(port), encryption, writeCertificate(t), MailUser, MailPassword)
	input, inputErr := cmd.StdinPipe()
	output, outputErr := cmd.StdoutPipe()
	err = errors.Join(inputErr, outputErr, cmd.Start())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = input.Close()
		_ = cmd.Wait()
	})
	lines := bufio.NewScanner(output)
	lines.Buffer(nil, 1<<20)
	if !lines.Scan() {
		t.Fatal("the mail server did not start")
	}
	scheme := "smtp"
	if encryption == ImplicitTLS {
		scheme = "smtps"
	}
	s := &MailServer{URL: fmt.Sprintf("%s://%s@127.0.0.1:%d/?from=epay@shop.example.bg&to=owner+epay@shop.example.bg,books@shop.example.bg",
		scheme, url.UserPassword(MailUser, MailPassword), port)}
	go s.collect(lines)
	return s
}

func (s *MailServer) collect(lines *bufio.Scanner) {
	for lines.Scan() {
		var mail Mail
		_ = json.Unmarshal(lines.Bytes(), &mail) // The test fails on an empty mail.
		s.mu.Lock()
		s.received = append(s.received, mail)
		s.mu.Unlock()
	}
}

// Received returns the mail so far.
func (s *MailServer) Received() []Mail {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.received)
}

// writeCertificate writes the self-signed certificate of package httptest, with its key.
func writeCertificate(t testing.TB) (file string) {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	certificate := server.TLS.Certificates[0]
	key, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
	text := slices.Concat(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	file = filepath.Join(t.TempDir(), "certificate.pem")
	err = errors.Join(err, os.WriteFile(file, text, 0o600))
	if err != nil {
		t.Fatal(err)
	}
	return file
}
