package epay

import (
	"bytes"
	"encoding/csv"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// commandWithMessages is like command, but also returns what was printed on standard error.
func (s *server) commandWithMessages(args ...string) (out, messages string) {
	root := &cobra.Command{Use: "epay", SilenceUsage: true}
	var stdout, stderr bytes.Buffer
	commands.AddCommands(root)
	root.SetArgs(append(args, "--address", s.admin))
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	_ = root.Execute() // it prints its error
	return stdout.String(), stderr.String()
}

func (s *server) writeFile(name, content string) string {
	path := filepath.Join(s.dir, name)
	check(s.T, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestAListIsBilledAndItsUnpaidOrdersAreListed(t *testing.T) {
	s := serve(t, "", "")
	list := s.writeFile("list.csv", "Абонат;Сума;Име;Начин\n007;45;Яна\n008;5,50;Иво;easypay\n009;3;Мая\n")
	output := filepath.Join(s.dir, "links.xlsx")

	_, messages := s.commandWithMessages("import", s.writeFile("bad.csv", "order;amount\n1;5\n2;0\n1;5"))
	contains(t, "a bad list", messages, "nothing was created", "row 3, column B (amount)", "row 4, column A (order)")
	_, messages = s.commandWithMessages("import", list, "--output", list)
	contains(t, "over a file", messages, "exists")
	out, messages := s.commandWithMessages("import", list, "--prefix", "03-", "--dry-run", "--output", output)
	contains(t, "a dry run", out+messages, "007,45,Яна,,,,,new", "nothing was created. New links: 3, for 53.50")
	contains(t, "the ledger", s.command("payments"), "No payments match.")

	out, messages = s.commandWithMessages("import", list, "--prefix", "03-", "--output", output)
	contains(t, "the import", out+messages, "Wrote "+output, "Links created: 3")
	out, messages = s.commandWithMessages("import", list, "--prefix", "03-")
	contains(t, "a repeat", messages, "Links created: 0", "Already pending: 3")
	rows, err := csv.NewReader(strings.NewReader(out)).ReadAll()
	check(t, err)
	equal(t, "the header", strings.Join(rows[0], " "), "Абонат Сума Име Начин invoice link code status")
	equal(t, "the code's length", len(rows[2][6]), 10)
	contains(t, "the link", s.do("GET", rows[1][5], "").text, "45,00")
	equal(t, "metadata", s.api(200, "GET", "/payments/"+rows[1][4], "").field("metadata"), "map[Име:Яна]")

	s.command("trigger", "pay", "03-007")
	s.command("trigger", "deny", "03-009")
	out, messages = s.commandWithMessages("unpaid", "--prefix", "03-")
	contains(t, "unpaid", out+messages, "03-008,5.50,EUR", rows[2][5]+","+rows[2][6]+",pending", "03-009,3.00,EUR", "Unpaid orders: 2, for 8.50")
	contains(t, "as JSON", s.command("unpaid", "--json"), `"amount": "5.50"`, `"Име": "Иво"`)
}

func TestTriggerTakesAMethodACardAndATime(t *testing.T) {
	s := serve(t, "", "")
	const offer = `"amount":10,"offer":["epay","card","easypay"],"discounts":[{"bins":["456789"],"amount":9}],"order":`
	for _, order := range []string{"1", "2", "3", "4"} {
		s.create(offer + `"A-` + order + `"`)
	}
	contains(t, "by default", s.command("trigger", "pay", "A-1", "--json"), `"method": "card"`, `"paid_amount": "10.00"`)
	contains(t, "a code", s.command("trigger", "pay", "A-2", "--method", "easypay", "--json"), `"method": "easypay"`, `"stan": "000000"`)
	contains(t, "a discount", s.command("trigger", "pay", "A-3", "--bin", "45678901", "--paid-at", "31.01.2026 23:30", "--json"),
		`"paid_amount": "9.00"`, `"bin": "45678901"`, `"paid_at": "2026-01-31T23:30:00+02:00"`)
	contains(t, "mistakes", s.command("trigger", "deny", "A-4", "--bin", "12", "--paid-at", "2999-01-01"), "bin must be", "must not be in the future")
	contains(t, "cash with a card", s.command("trigger", "pay", "A-4", "--bin", "456789", "--method", "easypay"), "paid in cash")
	_, messages := s.commandWithMessages("trigger", "pay", "A-4", "--bin", "111111")
	contains(t, "another card", messages, "no discount for the BIN 111111")
	_, messages = s.commandWithMessages("trigger", "pay", "1002")
	contains(t, "a mistyped order", messages, "Warning: 1002 is neither an order nor an invoice")
}

func TestTriggerOverHTTP(t *testing.T) {
	s := serve(t, "", "")
	post := func(status int, body string, headers ...string) reply {
		t.Helper()
		r := s.do("POST", "/epay/sandbox/trigger", body, headers...)
		equal(t, body+": "+r.text, r.StatusCode, status)
		return r
	}
	s.create(`"amount":10,"order":"1001","offer":["card","epay"],"description":"private","metadata":{"name":"private"}`)
	post(404, "outcome=pay&order=1002")
	post(422, `{"outcome":"pay","order":"1001","metod":"epay"}`)
	post(400, `{"outcome":`)
	post(403, "outcome=pay&order=1001", "Sec-Fetch-Site: cross-site")
	paid := post(200, `{"outcome":"pay","order":1001,"method":"epay","paid_at":"2026-01-31"}`)
	equal(t, "the payment", paid.field("status")+" "+paid.field("method")+" "+paid.field("paid_at"), "paid epay 2026-01-31T12:00:00+02:00")
	equal(t, "personal details or a link", strings.Contains(paid.text, "private") || strings.Contains(paid.text, "/pay/"), false)
	s.nextEvent("payment.paid")
	contains(t, "an unknown invoice", post(200, "outcome=deny&invoice=77").field("warning"), "unknown invoice")

	check(t, s.load(s.block("environment demo")))
	post(404, "outcome=pay&order=1001")
}

func TestDismissGivesUpOnAnEventOrAnOrdersEvents(t *testing.T) {
	s := serve(t, "", "")
	s.answerEvents(500, 401)
	s.create(`"amount":5,"invoice":1,"order":"A"`)
	s.notify("INVOICE=1:STATUS=DENIED\nINVOICE=1:STATUS=PAID\nINVOICE=2:STATUS=DENIED")
	equal(t, "events of the order", strings.Count(s.command("dismiss", "A"), "evt_"), 2)
	contains(t, "again", s.command("dismiss", "A"), "No event of A is waiting", "error: <nil>")
	other := regexp.MustCompile(`evt_\w+`).FindAllString(s.command("events"), -1)[2]
	contains(t, "by id", s.command("dismiss", other), "Dismissed "+other)
	equal(t, "dismissed", strings.Count(s.command("events"), " dismissed "), 3)
	contains(t, "a wrong name", s.command("dismiss", "B"), "no such order or invoice")
}
