package epay

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestEveryCommandHasAnExample(t *testing.T) {
	root := &cobra.Command{}
	commands.AddCommands(root)
	for _, cmd := range root.Commands() {
		contains(t, cmd.Name(), cmd.Example, "caddy epay "+cmd.Name())
	}
}

func TestKeygenMakesKeysThatTheConfigTakes(t *testing.T) {
	out, err := run("", "keygen", "--json")
	check(t, err)
	var keys map[string]string
	check(t, json.Unmarshal([]byte(out), &keys))
	serve(t, "webhook_secret "+keys["webhook_secret"]+"\napi_key "+keys["api_key"], "")
	if again, _ := run("", "keygen"); strings.Contains(again, keys["api_key"]) || !strings.HasPrefix(again, "EPAY_WEBHOOK_SECRET=whsec_") {
		t.Errorf("a second run printed %s", again)
	}
}

func TestDoctorSaysWhatToFix(t *testing.T) {
	s := serve(t, "environment production\npublic_url https://shop.example.bg", "")
	contains(t, "a sound setup", s.command("doctor"), "refused a wrong signature with 401", "https://shop.example.bg/epay/notify", "error: <nil>")
	s.answerEvents(204, 204)
	contains(t, "a trusting shop", s.command("doctor"), "acknowledged a wrongly signed event", "a check failed")
	s.answerEvents(403, 403)
	contains(t, "a shut shop", s.command("doctor", "--json"), `"check": "signed ping"`, "same webhook secret", "a check failed")
	check(t, s.load(s.block("environment production\nsecret short\nupstream http://"+freeAddress(t))))
	contains(t, "a broken setup", s.command("doctor"), "64 letters and digits", "only ports 80 and 443", "cannot connect to the shop")
	contains(t, "trigger", s.command("trigger", "pay", "1"), "only in the sandbox")
}

func TestAnOperatorFindsAndRedeliversAnEvent(t *testing.T) {
	s := serve(t, "", "")
	s.answerEvents(500, 401)
	s.create(`"amount":5,"invoice":1,"order":"Поръчка\u001b[2J"`)
	contains(t, "trigger", s.command("trigger", "DENY", "1"), "denied", "error: <nil>")
	contains(t, "search", s.command("payments", "001"), "Поръчка [2J", "5.00 EUR")
	contains(t, "a filter", s.command("payments", "--status", "paid"), "No payments match.")
	contains(t, "a bad filter", s.command("payments", "--from", "soon"), "from must be a date")
	id := regexp.MustCompile(`evt_\w+`).FindString(s.command("events"))

	s.answerEvents(204, 401)
	contains(t, "no target", s.command("redeliver"), "give an event's id")
	contains(t, "redeliver", s.command("redeliver", id), "Events on their way: 1")
	s.nextEvent("payment.denied")
	s.do("GET", strings.Replace(s.api(200, "GET", "/payments/1", "").field("checkout_url"), "/pay/", "/return/", 1), "") // waits for the acknowledgement
	contains(t, "events", s.command("events"), "acknowledged every event")
	contains(t, "since", s.command("redeliver", "--since", "2020-01-01", "--json"), `"queued"`)
	s.nextEvent("payment.denied")
}

func TestASearchWithMoreHitsSaysHowToGoOn(t *testing.T) {
	s := serve(t, "", "")
	s.notify("INVOICE=701:STATUS=PAID:STAN=123456\nINVOICE=702:STATUS=PAID:STAN=123456\nINVOICE=703:STATUS=PAID:STAN=123456")
	shown := regexp.MustCompile(`(?m)^70\d|More with --after \d+`)
	equal(t, "the first page", strings.Join(shown.FindAllString(s.command("payments", "123456", "--limit", "2"), -1), ", "), "703, 702, More with --after 2")
	equal(t, "the last", strings.Join(shown.FindAllString(s.command("payments", "123456", "--limit", "2", "--after", "2"), -1), ", "), "701")
	contains(t, "a bad cursor", s.command("payments", "123456", "--after", "x"), "cursor")
}

func TestExportAndBackupWriteNewFilesAndABackupRestores(t *testing.T) {
	s := serve(t, "", "")
	s.create(`"amount":5,"invoice":1,"description":"Две книги"`)
	contains(t, "export", s.command("export", "--plain"), "Две книги", "5.00")
	refused := filepath.Join(s.dir, "refused.csv")
	contains(t, "a bad range", s.command("export", "--to", "never", "--output", refused), "to must be a date")
	if _, err := os.Stat(refused); err == nil {
		t.Error("a failed export left a file")
	}

	backup := filepath.Join(s.dir, "backup.db")
	contains(t, "backup", s.command("backup", backup), "Wrote", "error: <nil>")
	contains(t, "over a file", s.command("backup", backup), "exists")
	s.create(`"amount":5,"invoice":2`)
	check(t, s.load(s.block("database "+backup)))
	equal(t, "restored", s.api(200, "GET", "/payments/1", "").field("description"), "Две книги")
	s.api(404, "GET", "/payments/2", "")
}

func TestDecode(t *testing.T) {
	s := serve(t, "", "")
	const text = "INVOICE=1\nEGN=" + testEGN + "\nDESCR=\xf7\xe0\xe9\n"
	good := signedForm(testSecret, text)
	contains(t, "by the server", s.command("decode", "https://shop.example.bg/x?"+good), "EGN=**********\nDESCR=чай", "The checksum holds.", "error: <nil>")
	contains(t, "a wrong one", s.command("decode", signedForm("another", text)), "does not hold", "error: checksum does not match")
	contains(t, "bare base64", s.command("decode", "SU5WT0lDRT0x", "--json"), `"text": "INVOICE=1"`, `"checksum_valid": null`)
	contains(t, "no packet", s.command("decode", "junk"), "neither a packet in base64 nor a form")
	contains(t, "too many arguments", s.command("decode", "a", "b", "c"), "caddy epay decode < notification.txt")

	secretFile := filepath.Join(s.dir, "secret")
	check(t, os.WriteFile(secretFile, []byte(testSecret+"\n"), 0o600))
	contains(t, "offline", fmt.Sprint(run(good+"\n", "decode", "--secret-file", secretFile)), "The checksum holds.")
	contains(t, "with no server", fmt.Sprint(run(good, "decode", "--address", freeAddress(t))), "was not checked", "give --address")
}
