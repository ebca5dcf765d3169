package epay

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

func TestRefundsAreRecordedOnceAndCanBeVoided(t *testing.T) {
	s := serve(t, "", "")
	s.create(`"amount":"22.80","invoice":1,"order":"A"`)
	const refunds = "/payments/1/refunds"
	s.api(409, "POST", refunds, `{"reference":"early"}`)
	s.notify("INVOICE=1:STATUS=PAID\nINVOICE=2:STATUS=PAID")
	equal(t, "at first", s.nextEventOf("1")["refunded_amount"], any("0.00"))

	first := `{"reference":"2027/1","amount":"5,50","reason":"Тайна"}`
	equal(t, "a part", s.api(201, "POST", refunds, first).field("refunded_amount"), "5.50")
	s.api(200, "POST", refunds, first)
	s.api(409, "POST", refunds, `{"reference":"2027/1","amount":6}`)
	s.api(409, "POST", refunds, `{"reference":"more","amount":"17.31"}`)
	s.api(409, "POST", "/payments/2/refunds", `{"reference":"unknown"}`)
	s.api(422, "POST", refunds, `{"amount":1}`)
	s.api(422, "POST", refunds, `{"reference":"x","refunded_at":"2099-01-01"}`)
	rest := s.api(201, "POST", refunds, `{"reference":"rest"}`)
	equal(t, "the rest", rest.field("refunded_amount")+" "+rest.field("status"), "22.80 paid")

	for range 2 {
		equal(t, "voided", s.api(200, "POST", refunds+"/2027%2F1/void", "").field("refunded_amount"), "17.30")
	}
	s.api(404, "POST", refunds+"/other/void", "")
	for _, want := range []string{"5.50", "22.80", "17.30"} {
		equal(t, "the shop hears", s.nextEventOf("1")["refunded_amount"], any(want))
	}

	contains(t, "the command", s.command("refund", "A", "1,25", "--reference", "c"), "18.55 of 22.80 EUR", "moves no money")
	contains(t, "too much", s.command("refund", "A", "5"), "only 4.25 EUR")
	contains(t, "voiding", s.command("refund", "1", "--void", "--reference", "c"), "17.30 of 22.80")
	for strings.Contains(s.command("erase", "A"), "undelivered") {
		time.Sleep(10 * time.Millisecond)
	}
	equal(t, "the reason after erasure", strings.Contains(s.api(200, "GET", "/events", "").text+s.api(200, "GET", "/payments/1", "").text, "Тайна"), false)
}

func (s *server) nextEventOf(invoice string) map[string]any {
	s.Helper()
	for {
		select {
		case event := <-s.events:
			if data := event["data"].(map[string]any); data["invoice"] == invoice {
				return data
			}
		case <-time.After(time.Minute):
			s.Fatalf("no event of %s came", invoice)
		}
	}
}

// October 2025 has a night of 25 hours, and ends in winter time.
func TestTheReportTheListAndTheExportsAgreeAboutAMonth(t *testing.T) {
	s := serve(t, "upstream none", "")
	for i, paidAt := range []string{"20250930235959", "20251001000000", "20251026033000", "20251026235959", "20251031235959", "20251101000000"} {
		s.create(fmt.Sprintf(`"amount":"%d.10","invoice":%[1]d,"order":"Я-%[1]d","method":"card"`, i+1))
		s.notify(fmt.Sprintf("INVOICE=%d:STATUS=PAID:PAY_TIME=%s:STAN=00000%[1]d", i+1, paidAt))
	}
	s.create(`"amount":9,"invoice":7,"method":"transfer","recipient":{"min":"2000000000"}`)
	s.notify("INVOICE=3:STATUS=PAID:PAY_TIME=20251027100000:STAN=000099\nINVOICE=7:STATUS=PAID:PAY_TIME=20251028100000\n" +
		"INVOICE=8:STATUS=PAID:PAY_TIME=20251029100000\nINVOICE=9:STATUS=PAID:PAY_TIME=20251129100000")
	s.api(201, "POST", "/payments/1/refunds", `{"reference":"a","refunded_at":"2025-10-05"}`)
	s.api(201, "POST", "/payments/2/refunds", `{"reference":"b","refunded_at":"2025-11-01"}`)

	day := func(date string, count int, paid, refunded, net string) string {
		return fmt.Sprintf(`{"date":"2025-10-%s","method":"card","currency":"EUR","count":%d,"paid":%q,"refunded":%q,"net":%q}`,
			date, count, paid, refunded, net)
	}
	want := `{"totals":[{"currency":"EUR","count":4,"paid":"14.40","refunded":"1.10","net":"13.30"}],"days":[` +
		day("01", 1, "2.10", "0.00", "2.10") + "," + day("05", 0, "0.00", "1.10", "-1.10") + "," +
		day("26", 2, "7.20", "0.00", "7.20") + "," + day("31", 1, "5.10", "0.00", "5.10") +
		`],"to_check":[{"invoice":"3","reason":"paid_twice"},{"invoice":"7","reason":"untracked"},{"invoice":"8","reason":"unknown"}]}` + "\n"
	const october = "from=2025-10-01&to=2025-10-31"
	equal(t, "the report", s.api(200, "GET", "/report?"+october, "").text, want)
	equal(t, "by its month", s.api(200, "GET", "/report?month=10.2025", "").text, want)
	for _, query := range []string{"", "from=2025-10-01", "month=2025-13", "month=2025-10&from=2025-10-01"} {
		s.api(400, "GET", "/report?"+query, "")
	}
	contains(t, "the command", strings.Join(strings.Fields(s.command("report", "--month", "2025-10")), " "),
		"Total EUR 4 14.40 1.10 13.30", "Check invoice 3")

	var listed []string
	for after := ""; after != "<nil>"; {
		page := s.api(200, "GET", "/payments?by=paid&limit=2&"+october+"&after="+after, "")
		for _, p := range page.json["data"].([]any) {
			listed = append(listed, p.(map[string]any)["invoice"].(string))
		}
		after = page.field("next")
	}
	equal(t, "by=paid", fmt.Sprint(listed), "[5 8 4 3 2]")
	contains(t, "an order in another letter case", s.command("payments", "--order", "я-4"), "Я-4")

	period := []string{"export", "--from", "2025-10-01", "--to", "2025-10-31"}
	plain := s.command(append(period, "--plain")...)
	equal(t, "rows of the CSV", strings.Count(plain, "\r\n"), 1+len(listed))
	contains(t, "the CSV", plain, ",paid,,,000099\r\n", ",paid,2.10,210,\r\n")

	file := filepath.Join(s.dir, "october.xlsx")
	contains(t, "the workbook", s.command(append(period, "--xlsx", "--output", file)...), "error: <nil>")
	book, err := excelize.OpenFile(file)
	check(t, err)
	defer func() { check(t, book.Close()) }()
	for sheet, want := range map[string]string{
		"Payments": "[paid_amount 2.10 3.10 4.10  5.10]", "Refunds": "[amount 1.10]", "Days": "[net 2.10 -1.10 7.20 5.10]",
	} {
		columns, err := book.GetCols(sheet)
		check(t, err)
		contains(t, sheet, fmt.Sprint(columns), want)
	}
}

func TestEraseReachesAMerchantThatHasLeftTheConfig(t *testing.T) {
	s := serve(t, "upstream none", "")
	s.create(`"amount":5,"invoice":1,"order":"A","description":"Тайна"`)
	s.notify("INVOICE=1:STATUS=PAID")
	check(t, s.load(s.block("min 2000000000")))
	contains(t, "by name", s.command("erase", "A", "--merchant", "1000000000"), "Erased invoice 1")
	contains(t, "with no name", s.command("erase", "A"), "Erased invoice 1")
	contains(t, "compact", s.command("compact"), "is compacted")
	check(t, s.load(s.block("")))
	equal(t, "the description", s.api(200, "GET", "/payments/1", "").field("description"), "<nil>")
}
