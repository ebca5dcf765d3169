package findings

import (
	"fmt"
	"strings"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func TestTheDoctorHasNoWarningForTheSandboxWithOrWithoutAShop(t *testing.T) {
	s := newSite(t).start("environment sandbox", "secret any-word-will-do", "public_url ")
	for _, upstream := range []string{"/events", "none"} {
		s.reload("environment sandbox", "secret any-word-will-do", "public_url ", "upstream "+upstream)
		report := s.command("doctor")
		s.contains("the report", report, "reached the plugin", "error: <nil>")
		if strings.Contains("\n"+report, "\nwarn") {
			t.Errorf("with upstream %s:\n%s", upstream, report)
		}
	}
}

func TestTheDoctorSeesThatCaddyDemandsAClientCertificate(t *testing.T) {
	s := newSite(t)
	s.url = fmt.Sprint("https://localhost:", rig.FreePort(t))
	s.start("public_url ")
	rig.Eventually(t, "the site's certificate", func() bool {
		return strings.Contains(s.doctor("from outside"), "reached the plugin, but this machine does not trust")
	})
	s.reload("public_url ", "|tls {\nclient_auth {\nmode require\n}\n}")
	s.contains("the report", s.doctor("from outside"), "fail: ", "client certificate")
}

func TestMerchantsThatShareAKeyAreWarned(t *testing.T) {
	s := newSite(t)
	const ownKey, ownSecret = "api_key another-api-key-0123456789", "webhook_secret whsec_YW5vdGhlciB3ZWJob29rIHNlY3JldCBmb3IgdGVzdHM="
	s.Configure(s.block() + s.twin().block("min 2", ownSecret) + s.twin().block("min 3", ownKey))
	s.Start()
	s.contains("the log", s.Log(), "same api_key as production/2,", "same webhook_secret as production/3,")
	report := s.command("doctor", "--merchant", "2")
	s.contains("the report", report, "same api_key as production/"+rig.MIN+",")
	if strings.Contains(report, "same webhook_secret") || strings.Contains(s.Log()+report, rig.APIKey) {
		t.Errorf("a false warning, or a key in the output:\n%s", report)
	}
}

func TestAnAddressGuardThatRefusesEventsIsNamed(t *testing.T) {
	s := newSite(t).inUse()
	for _, guard := range []string{
		"@outsider not remote_ip 198.51.100.0/24\nrespond @outsider 403",
		"@outsider not client_ip 198.51.100.7\nabort @outsider",
	} {
		s.reload("|" + guard)
		s.contains(guard, s.doctor("signed ping"), "fail: an address guard")
	}
	s.notify("999 PAID")
	s.sql("UPDATE epay_events SET created_at = created_at - 120000")
	rig.Eventually(t, "the backlog to name the guard", func() bool {
		return strings.Contains(s.doctor("backlog"), "an address guard in the Caddyfile")
	})

	s.reload("|@outsider not remote_ip 198.51.100.0/24 127.0.0.1\nrespond @outsider 403", "upstream /misspelt")
	s.contains("a guard that admits us", s.doctor("signed ping"), "fail: the shop has no such route")
}
