package alert

import (
	"context"
	"net"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/alerttest"
)

func TestMailArrivesOverEachKindOfConnection(t *testing.T) {
	for _, encryption := range []string{alerttest.StartTLS, alerttest.ImplicitTLS, alerttest.NoTLS} {
		t.Run(encryption, func(t *testing.T) {
			t.Parallel()
			server := alerttest.NewMailServer(t, encryption)
			failure := send(t, server.URL, sample)
			if failure != nil {
				t.Fatal(failure)
			}
			for len(server.Received()) == 0 {
				time.Sleep(10 * time.Millisecond) // The server has printed it, and the line is being read.
			}
			mail := server.Received()[0]
			if mail.Subject != sample.Subject || mail.From != "epay@shop.example.bg" ||
				!slices.Equal(mail.To, []string{"owner+epay@shop.example.bg", "books@shop.example.bg"}) {
				t.Errorf("%+v", mail)
			}
			wantAll(t, mail.Body, "Поръчка A-1 е платена късно.", "Табло: "+sample.Link)
		})
	}
}

func TestARefusalNamesItsCauseAndNoPassword(t *testing.T) {
	server := alerttest.NewMailServer(t, alerttest.StartTLS)
	for address, want := range map[string]string{
		strings.Replace(server.URL, "password", "secret", 1):       "the mail server answered 535 to the user and password",
		strings.Replace(server.URL, "books@", "nobody@", 1):        "the mail server answered 550 to a recipient's address",
		"smtp://" + server.URL[strings.Index(server.URL, "127."):]: "the mail server answered 530 to the sender's address",
	} {
		failure := send(t, address, sample)
		if failure == nil || failure.Reason != want || !failure.Refused {
			t.Errorf("got %#v, want %q", failure, want)
		}
	}
}

func TestAServerOnAnotherMachineMustEncryptWithATrustedCertificate(t *testing.T) {
	for encryption, want := range map[string]string{
		alerttest.NoTLS: "does not offer STARTTLS", alerttest.StartTLS: "certificate", alerttest.ImplicitTLS: "certificate",
	} {
		u, _ := url.Parse(alerttest.NewMailServer(t, encryption).URL)
		m, _ := newMailer(u)
		m.onLoopback = false
		err := Channel{send: m.send}.Send(t.Context(), sample)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", encryption, err, want)
		}
	}
	for host, want := range map[string]bool{"LocalHost": true, "[::1]": true, "localhost.example.bg": false, "10.0.0.1": false} {
		m, err := newMailer(&url.URL{Host: host, RawQuery: "from=a@b.bg&to=a@b.bg"})
		if err != nil || m.onLoopback != want {
			t.Errorf("%s: on loopback is %v, %v", host, !want, err)
		}
	}
}

func TestASilentMailServerDoesNotOutlastTheContext(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	channel, _ := Parse("smtp://" + listener.Addr().String() + "?from=a@b.bg&to=a@b.bg")
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	err = channel.Send(ctx, sample)
	if err == nil || !strings.Contains(err.Error(), "did not answer") {
		t.Error(err)
	}
}
