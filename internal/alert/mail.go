package alert

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/mail"
	"net/textproto"
	"net/url"
	"strconv"
	"strings"

	gomail "github.com/wneessen/go-mail"
)

// maxRecipients is far below what any mail server takes for one message.
const maxRecipients = 20

// mailer sends e-mail through one SMTP server.
type mailer struct {
	host string
	port int
	// implicitTLS says that the connection is encrypted from its start, and not by STARTTLS.
	implicitTLS bool
	// onLoopback says that the connection does not leave this machine.
	onLoopback bool
	login      *url.Userinfo
	from       *mail.Address
	to         []*mail.Address
}

func parseMail(u *url.URL) (Channel, error) {
	m, err := newMailer(u)
	if err != nil {
		return Channel{}, err
	}
	return Channel{Name: "e-mail", send: m.send}, nil
}

func newMailer(u *url.URL) (*mailer, error) {
	m := &mailer{host: u.Hostname(), implicitTLS: u.Scheme == "smtps", login: u.User}
	m.onLoopback = strings.EqualFold(m.host, "localhost") || net.ParseIP(m.host).IsLoopback()
	defaultPort := "587"
	if m.implicitTLS {
		defaultPort = "465"
	}
	port, err := strconv.ParseUint(cmp.Or(u.Port(), defaultPort), 10, 16)
	if err != nil || port == 0 {
		return nil, errors.New("must have a port from 1 to 65535, such as " + defaultPort)
	}
	m.port = int(port)
	return m, m.readAddresses(u.RawQuery)
}

func (m *mailer) readAddresses(rawQuery string) error {
	const example = ", as in smtp://user:password@mail.shop.bg:587/?from=a@shop.bg&to=b@shop.bg,c@shop.bg"
	// A plus belongs to the address, as in owner+epay@shop.bg. People also separate addresses with semicolons.
	query, err := url.ParseQuery(strings.NewReplacer("+", "%2B", ";", ",").Replace(rawQuery))
	if err != nil {
		return errors.New("has a % that starts no escape such as %20")
	}
	for name, values := range query {
		list := strings.Trim(strings.Join(values, ","), ", ")
		switch strings.ToLower(name) {
		case "from":
			m.from, _ = mail.ParseAddress(list) // It is nil after an error.
		case "to":
			m.to, _ = mail.ParseAddressList(list)
		default:
			return errors.New("takes only the parameters from and to for e-mail" + example)
		}
	}
	switch {
	case m.from == nil:
		return errors.New("needs one valid sender's address in from" + example)
	case len(m.to) == 0:
		return errors.New("needs valid recipients' addresses in to" + example)
	case len(m.to) > maxRecipients:
		return fmt.Errorf("may have at most %d recipients", maxRecipients)
	}
	return nil
}

func (m *mailer) options() []gomail.Option {
	options := []gomail.Option{
		gomail.WithPort(m.port), gomail.WithTimeout(Timeout), gomail.WithoutNoop(), gomail.WithoutRset(),
		gomail.WithTLSConfig(m.tlsConfig()),
	}
	mechanisms := []gomail.SMTPAuthType{gomail.SMTPAuthPlain, gomail.SMTPAuthLogin}
	switch {
	case m.implicitTLS:
		options = append(options, gomail.WithSSL())
	case m.onLoopback:
		options = append(options, gomail.WithTLSPolicy(gomail.TLSOpportunistic))
		mechanisms = []gomail.SMTPAuthType{gomail.SMTPAuthPlainNoEnc, gomail.SMTPAuthLoginNoEnc}
	default:
		options = append(options, gomail.WithTLSPolicy(gomail.TLSMandatory))
	}
	if m.login != nil {
		password, _ := m.login.Password()
		options = append(options, gomail.WithOpportunisticSMTPAuth(mechanisms...),
			gomail.WithUsername(m.login.Username()), gomail.WithPassword(password))
	}
	return options
}

// tlsConfig does not check the certificate of a server on loopback. That connection may
// be unencrypted anyway, and a local mail server rarely has a certificate for "localhost".
func (m *mailer) tlsConfig() *tls.Config {
	return &tls.Config{ServerName: m.host, InsecureSkipVerify: m.onLoopback}
}

// dial makes a connection that is closed when ctx ends. The mail library leaves
// its own open after a failed login, and does not stop for a context.
func (m *mailer) dial(ctx context.Context, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	if m.implicitTLS {
		return tls.Client(conn, m.tlsConfig()), nil
	}
	return conn, nil
}

func (m *mailer) send(ctx context.Context, message Message) error {
	letter := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	letter.FromMailAddress(m.from)
	letter.ToMailAddress(m.to...)
	letter.Subject(message.Subject)
	// This header stops out-of-office replies.
	letter.SetGenHeader("Auto-Submitted", "auto-generated")
	letter.SetBodyString(gomail.TypeTextPlain, message.body()+"\n")

	dial := func(_ context.Context, _, address string) (net.Conn, error) { return m.dial(ctx, address) }
	client, err := gomail.NewClient(m.host, append(m.options(), gomail.WithDialContextFunc(dial))...)
	if err == nil {
		err = client.DialAndSendWithContext(ctx, letter)
	}
	// An error while saying goodbye does not matter, and a retry would send the mail twice.
	if err == nil || letter.IsDelivered() {
		return nil
	}
	return mailError(ctx, err)
}

// mailError quotes only the server's reply code, because its text may repeat the user or the password.
func mailError(ctx context.Context, err error) *Error {
	failedStep, code := "the connection", 0
	reply, isReply := errors.AsType[*textproto.Error](err)
	if isReply {
		code = reply.Code
	}
	sending, isSending := errors.AsType[*gomail.SendError](err)
	if isSending {
		failedStep, code = "the message", sending.ErrorCode()
	}
	// The library has no error values for the cases that are found by their text.
	text := err.Error()
	switch {
	case strings.Contains(text, "does not support STARTTLS"):
		return &Error{Reason: "the mail server does not offer STARTTLS: use its port 587, or smtps:// and port 465", Refused: true}
	case strings.Contains(text, "does not support SMTP AUTH"), errors.Is(err, gomail.ErrNoSupportedAuthDiscovered):
		return &Error{Reason: "the mail server offers no login with a password on this port", Refused: true}
	case code == 0:
		return connectionError(ctx)
	case strings.Contains(text, "SMTP AUTH failed"):
		failedStep = "the user and password"
	case isSending && sending.Reason == gomail.ErrSMTPMailFrom:
		failedStep = "the sender's address"
	case isSending && sending.Reason == gomail.ErrSMTPRcptTo:
		failedStep = "a recipient's address"
	}
	return &Error{
		Reason: fmt.Sprintf("the mail server answered %d to %s", code, failedStep), Status: code, Refused: code >= 500,
	}
}
