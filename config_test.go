package epay

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddytest"
)

func validateCaddyfile(caddyfile string) error {
	config, err := adapt(caddyfile)
	if err != nil {
		return err
	}
	var parsed caddy.Config
	if err := caddy.StrictUnmarshalJSON(config, &parsed); err != nil {
		return err
	}
	return caddy.Validate(&parsed)
}

func TestEveryOptionHasItsJSONName(t *testing.T) {
	golden, err := os.ReadFile("testdata/all_options.caddyfiletest")
	check(t, err)
	caddyfile, want, _ := strings.Cut(string(golden), "----------\n")
	if !caddytest.CompareAdapt(t, "Caddyfile", caddyfile, "caddyfile", strings.TrimSpace(want)) {
		t.Fail()
	}
}

func TestJSONTakesAValueWhereAListOrTextIsDue(t *testing.T) {
	var h handler
	check(t, json.Unmarshal([]byte(`{"min":1000000000,"secret":"s","environment":"Demo","upstream":"http://shop.invalid",
		"webhook_secret":"{env.EPAY_WEBHOOK_SECRET}","max_notification_size":2048,"expiry_grace":"2d"}`), &h))
	shared, site, err := h.resolve()
	check(t, err)
	equal(t, "resolved", fmt.Sprint(shared.id, shared.webhookSecrets, shared.expiryGrace, site.maxNotificationSize),
		"demo/1000000000 ["+testWebhookSecret+"] 48h0m0s 2048")
}

func TestConfigErrorsNameTheRemedyAndNoSecret(t *testing.T) {
	const block = "epay {\nmin 1000000000\nsecret " + testSecret + "\nenvironment production\nupstream http://127.0.0.1:8000/e\nwebhook_secret " + testWebhookSecret + "\n}\n"
	with := func(old, replacement string) string { return strings.Replace(block, old, replacement, 1) }
	adding := func(option string) string { return with("\n}", "\n"+option+"\n}") }
	for site, want := range map[string]string{
		adding("upsteam x"):                                    `unknown option "upsteam": epay takes acknowledge, alert_language, alert_url`,
		adding(testSecret):                                     "unknown option",
		adding("secret " + testSecret):                         "secret takes one value, once",
		adding("email shop@example.bg"):                        "exactly one",
		adding("api_key short"):                                "at least 24 characters",
		adding("expires_in soon"):                              "duration such as",
		adding("return_wait 1h"):                               "return_wait must be from 0s to 5m0s",
		adding("retention 29d"):                                "at least 30d",
		adding("alert_url " + testSecret):                      "alert_url must be an http or https URL",
		adding("relay_unknown /epay/v1/x"):                     "one of the plugin's own routes",
		adding("relay_unknown notify.php"):                     "must be a path on this site",
		adding("shop_logo https://cdn.example/logo.png"):       "must be a path on this site",
		adding("shop_contact javascript:alert(1)"):             "an e-mail address, a phone number",
		adding("language Bulgarian!"):                          "language or locale",
		adding("return_url //elsewhere.example"):               "must be a path such as /thanks",
		adding("database " + t.TempDir() + "/new/"):            "is a directory",
		adding("shop_name \xca\xed\xe8\xe3\xe8"):               "shop_name is not UTF-8",
		adding("database " + t.TempDir()):                      "is a directory",
		adding("currency GBP"):                                 "EUR, BGN or USD",
		adding("notify_path https://shop.example.bg/n"):        "no scheme or host",
		adding("max_notification_size lots"):                   "from 1.0 KiB to 64 MiB",
		adding("database mysql://u:" + testSecret + "@h/d"):    "postgres:// URL",
		adding("database postgres://u:" + testSecret + "%@"):   "percent-encoded",
		adding("database postgres:/u:" + testSecret + "@h/d"):  "postgres:// URL",
		adding("database ~/ledger.db"):                         "with no ~",
		adding(`database "host=db dbname=epay"`):               "postgres:// URL",
		with(testSecret, "$EPAY_SECRET"):                       "write {env.NAME}",
		with(testSecret, "${EPAY_SECRET}"):                     "write {env.NAME}",
		with(testSecret, "{env.EPAY_UNSET}"):                   "{env.EPAY_UNSET}, which is unset or empty",
		with(testSecret, "{$EPAY_UNSET}"):                      "secret has no value",
		with(testSecret, "{file./no/such/file}"):               "check that the file exists",
		with(testSecret, "{ENV.EPAY_SECRET}"):                  "unknown placeholder",
		with(testWebhookSecret, testSecret):                    "caddy epay keygen",
		with("environment production\n", ""):                   "environment is required",
		with("http://", ""):                                    "http or https URL",
		block + "}\nhttp://two.example {\n" + with("/e", "/f"): "two site blocks that differ in upstream",
	} {
		err := validateCaddyfile("http://one.example {\n" + site + "}")
		contains(t, "the error", fmt.Sprint(err), want)
		if strings.Contains(fmt.Sprint(err), testSecret) {
			t.Errorf("the error holds the secret: %v", err)
		}
	}
}

func TestAlertURLsMayBeSeparatedByCommas(t *testing.T) {
	const mail = "smtp://127.0.0.1:25/?from=a@shop.bg&to=b@shop.bg,c@shop.bg"
	var r resolver
	got := r.alertURLs(list{"http://127.0.0.1/a,http://127.0.0.1/b,", mail + ", ntfy+http://127.0.0.1/c"})
	equal(t, "the URLs", strings.Join(got, " "), "http://127.0.0.1/a http://127.0.0.1/b "+mail+" ntfy+http://127.0.0.1/c")
	equal(t, "errors", len(r.errs), 0)
}

func TestValidationTouchesNoLedger(t *testing.T) {
	s, unused := serve(t, "", ""), filepath.Join(t.TempDir(), "new", "ledger.db")
	for _, options := range []string{"", "database " + unused} {
		check(t, validateCaddyfile("http://shop.example {\n"+s.block(options)+"\n}"))
	}
	if _, err := os.Stat(filepath.Dir(unused)); err == nil {
		t.Error("validation made the ledger's folder")
	}
	equal(t, "the live server", s.notify("INVOICE=1:STATUS=PAID"), "INVOICE=1:STATUS=OK\n")
}

func TestRejectedReloadsLeaveItWorkingAndCounting(t *testing.T) {
	s := serve(t, "min 77", "")
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer func() { _ = taken.Close() }()
	for i, site := range []string{
		s.block("min 77\nsecret {env.EPAY_UNSET}"),
		s.block("min 77\ndatabase " + s.dir),
		s.block("min 77\nsecret another") + "\n}\nhttp://" + taken.Addr().String() + " {\nbind 127.0.0.1",
	} {
		if s.load(site) == nil {
			t.Fatalf("%s was accepted", site)
		}
		s.create(fmt.Sprintf(`"amount":5,"method":"easypay","invoice":%d`, i))
		contains(t, "trigger", s.command("trigger", "pay", fmt.Sprint(i)), "paid", "error: <nil>")
		s.nextEvent("payment.paid")
		contains(t, "metrics", s.do("GET", "http://"+s.admin+"/metrics", "").text,
			fmt.Sprintf(`merchant="77",outcome="ok"} %d`, i+1), fmt.Sprintf(`merchant="77",status="paid"} %d`, i+1))
	}
	check(t, s.load(s.block("min 77")))
	const merchant = `{environment="sandbox",merchant="77"`
	contains(t, "metrics", s.do("GET", "http://"+s.admin+"/metrics", "").text,
		"caddy_epay_notifications_total"+merchant+`,outcome="ok"} 3`, "caddy_epay_payments"+merchant+`,status="paid"} 3`,
		"caddy_epay_delivery_attempts_total"+merchant+`,outcome="acknowledged"} 3`, "caddy_epay_delivery_delay_seconds_count"+merchant+"} 3",
		"caddy_epay_backlog_events"+merchant+"} 0", "caddy_epay_backlog_age_seconds"+merchant+"} 0")
}

func TestSeveralMerchantsShareACaddyAndSecretsStayOutOfItsConfig(t *testing.T) {
	s := serve(t, "", "")
	secretFile := filepath.Join(s.dir, "secret")
	check(t, os.WriteFile(secretFile, []byte("the second secret\r\n"), 0o600))
	check(t, s.load(s.block("")+"\n"+s.block("min 2\nbase_path /second\nsecret {file."+secretFile+"}")))
	s.create(`"amount":5,"invoice":1`)
	equal(t, "the wrong secret", s.do("POST", "/second/notify", signedForm(testSecret, "INVOICE=1:STATUS=PAID")).text, "ERR=checksum does not match\n")
	s.do("POST", "/second/notify", signedForm("the second secret", "INVOICE=1:STATUS=PAID"))
	p := s.nextEvent("payment.paid")
	equal(t, "the event", fmt.Sprint(p["min"], " ", p["known"], " ", p["amount"]), "2 false <nil>")
	equal(t, "the first merchant's", s.api(200, "GET", "/payments/1", "").field("status"), "pending")
	contains(t, "a command", s.command("payments"), "--merchant: sandbox/1000000000, sandbox/2")
	contains(t, "with --merchant", s.command("payments", "--merchant", "2"), "paid, unknown")
	if config := s.do("GET", "http://"+s.admin+"/config/", "").text; strings.Contains(config, testSecret) || strings.Contains(config, "the second secret") {
		t.Errorf("the config holds a secret: %s", config)
	}
}

func TestWithTheDatabaseAwayOnlyPaymentsWait(t *testing.T) {
	s := serve(t, "database postgres://epay:"+testSecret+"@"+freeAddress(t)+"/epay", "respond /home shop")
	equal(t, "the shop", s.do("GET", "/home", "").text, "shop")
	equal(t, "ePay", s.notify("INVOICE=1:STATUS=PAID"), "ERR=the notification could not be stored\n")
	equal(t, "checkout", s.do("POST", "/buy", `{"amount":5}`).StatusCode, 503)
	s.api(503, "POST", "/payments", `{"amount":5}`)
	contains(t, "doctor", s.command("doctor"), "PostgreSQL at 127.0.0.1:", ", database epay cannot be written",
		"the primary is up", "a check failed")
}
