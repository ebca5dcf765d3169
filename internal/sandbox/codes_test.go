package sandbox

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"
)

const (
	billPath   = "/ezp/reg_bill.cgi"
	budgetPath = "/ezp/reg_vnbel.cgi"
	updatePath = "/v3main/paylogin/request/update"

	bill   = "MIN=1000000000\nINVOICE=123456\nAMOUNT=22.80\nCURRENCY=EUR\nEXP_TIME=01.08.2020\nDESCR=\xd2\xe5\xf1\xf2"
	egn    = "7523169263"
	budget = bill + "\nMERCHANT=\xcd\xc0\xcf\nIBAN=BG80BNBG96611020345678\nBIC=BNBGBGSD\nSTATEMENT=Tax\nOBLIG_PERSON=Debtor\nEGN=" + egn + "\nDOC_NO=9"

	paidInCash = `:STATUS=PAID:PAY_TIME=2020072512\d{4}:STAN=000000:BCODE=000000`
)

var twoLines = edit(budget, "-AMOUNT", "-STATEMENT", "-DOC_NO", "TOTAL=22.80",
	"SUM1=20", "STATEMENT1=Tax", "DOC_NO1=9",
	"SUM2=2.8", "STATEMENT2=Fine", "PSTATEMENT2=446500", "DOC_NO2=317", "DOC_DATE2=01.07.2020")

func (f *fixture) code(path, packet string) string {
	f.t.Helper()
	reply := f.ask(path, signed(packet))
	code := regexp.MustCompile(`^IDN ?= ?(\d{10})$`).FindStringSubmatch(reply)
	if code == nil {
		f.t.Fatalf("no code: %s", reply)
	}
	return code[1]
}

func (f *fixture) wantError(path string, query url.Values, fault string) {
	f.t.Helper()
	reply := f.ask(path, query)
	if !strings.HasPrefix(reply, "ERR=Невалидна заявка: ") || !strings.Contains(reply, fault) {
		f.t.Errorf("replied %q, want an error with %q", reply, fault)
	}
}

func (f *fixture) desk(code string) reply {
	f.t.Helper()
	return f.do(http.MethodGet, "/desk?lang=en&code="+code, "")
}

func TestRepeatedRequestReturnsTheFirstCode(t *testing.T) {
	f := newFixture(t)
	first := f.code(billPath, bill)
	if again := f.code(billPath, edit(bill, "AMOUNT=5")); again != first {
		t.Errorf("got %s and then %s", first, again)
	}
	if other := f.code(billPath, edit(bill, "INVOICE=123457")); other == first {
		t.Error("two invoices share a code")
	}
	f.do(http.MethodGet, billPath+"?"+signed(bill).Encode(), "").want(t, http.StatusOK, "IDN="+first)
	f.checkout(example).want(t, http.StatusConflict, "only once")
}

func TestCodeIsPaidAtTheDeskOrByThePackagesURL(t *testing.T) {
	f := newFixture(t)
	code := f.code(billPath, bill)
	page := f.desk(code).want(t, http.StatusOK, "22.80 EUR", "Тест")
	f.press(page, "pay", "").want(t, http.StatusSeeOther)
	f.expect("INVOICE=123456" + paidInCash)
	f.desk(code).want(t, http.StatusOK, ">Paid<")
	f.press(page, "expire", "").want(t, http.StatusConflict, "already PAID")

	code = f.code(billPath, edit(bill, "INVOICE=007"))
	f.do(http.MethodGet, "/ezp/pay_bill.cgi?ACTION=PAY&IDN="+code, "").want(t, http.StatusOK, "=OK")
	f.expect("INVOICE=007" + paidInCash)
	f.desk("123").want(t, http.StatusNotFound, "no such code")
}

func TestCodeThatRunsOutIsNotifiedAndCannotBePaid(t *testing.T) {
	f := newFixture(t)
	code := f.code(billPath, bill)
	page := f.desk(code)
	f.advance(8 * 24 * time.Hour)
	f.expect("INVOICE=123456:STATUS=EXPIRED")
	f.press(page, "pay", "").want(t, http.StatusConflict, "already EXPIRED")
}

func TestDeadlineCanBeMovedClampedAndPutInThePast(t *testing.T) {
	f := newFixture(t)
	code := f.code(billPath, bill)
	update := func(to string) url.Values { return signed("MIN=1000000000\nINVOICE=123456\nEXP_TIME=" + to) }
	for _, tc := range []struct{ to, shown string }{
		{"10.08.2020 10:00:00", "10.08.2020 10:00:00"},
		{"01.01.2021", "24.08.2020 23:59:59"},
		{"01.07.2020", ">Expired<"},
		{"01.07.2020", ">Expired<"},
	} {
		if reply := f.ask(updatePath, update(tc.to)); reply != "SYS_CODE=OK" {
			t.Fatalf("moving to %s: %s", tc.to, reply)
		}
		f.desk(code).want(t, http.StatusOK, tc.shown)
	}
	f.expect("INVOICE=123456:STATUS=EXPIRED")
	f.wantError(updatePath, update("10.08.2020"), "already EXPIRED")
	f.wantError(updatePath, signed("MIN=1000000000\nINVOICE=9\nEXP_TIME=10.08.2020"), "INVOICE has no code")
}

func TestFaultInARequestForACodeIsNamed(t *testing.T) {
	f := newFixture(t)
	for fault, packet := range map[string]string{
		"over 30 days":        edit(bill, "EXP_TIME=25.08.2020 00:00"),
		"EXP_TIME has passed": edit(bill, "EXP_TIME=24.07.2020"),
		"DESCR is in UTF-8":   edit(bill, "DESCR=Тест"),
	} {
		f.wantError(billPath, signed(packet), fault)
	}
	f.code(billPath, edit(bill, "EXP_TIME=24.08.2020"))
}

func TestBudgetRequestsAreAcceptedAndHideThePersonalNumber(t *testing.T) {
	for name, packet := range map[string]string{
		"no document": budget,
		"two lines":   twoLines,
		"by email":    edit(budget, "-MIN", "EMAIL=a@merch.bg"),
		"audit act":   edit(budget, "PSTATEMENT=110000", "DOC_NO=2123", "DOC_DATE=01.07.2020", "DATE_BEGIN=01.01.2019", "DATE_END=31.12.2019"),
		"foreigner":   edit(budget, "-EGN", "LNC=7111042925"),
		"company":     edit(budget, "-EGN", "BULSTAT=175074752"),
		"branch":      edit(budget, "-EGN", "BULSTAT=0009039460577"),
		"long name":   edit(budget, "OBLIG_PERSON="+cp1251(strings.Repeat("я", 26))),
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			page := f.desk(f.code(budgetPath, packet)).want(t, http.StatusOK, "22.80 EUR", "НАП", "Tax")
			if all := page.body + f.state(); strings.Contains(all, egn) || strings.Contains(all, "7111042925") {
				t.Error("a personal number is on the page or in the state file")
			}
		})
	}
}

func TestFaultInABudgetRequestIsNamed(t *testing.T) {
	f := newFixture(t)
	for _, tc := range []struct{ fault, packet string }{
		{"only one of them", edit(budget, "-EGN")},
		{"only one of them", edit(budget, "BULSTAT=175074752")},
		{"EGN is malformed", edit(budget, "EGN=7523169264")},
		{"EGN is malformed", edit(budget, "EGN=0000000000")},
		{"LNC is malformed", edit(budget, "-EGN", "LNC=7111042922")},
		{"BULSTAT is malformed", edit(budget, "-EGN", "BULSTAT=175074751")},
		{"BULSTAT is malformed", edit(budget, "-EGN", "BULSTAT=0009039460578")},
		{"OBLIG_PERSON is over 26", edit(budget, "OBLIG_PERSON="+strings.Repeat("a", 27))},
		{"BIC must be", edit(budget, "BIC=BNBG")},
		{"DOC_NO is required", edit(budget, "-DOC_NO")},
		{"DOC_NO must start with a kind", edit(budget, "DOC_NO=71")},
		{"DOC_DATE is required", edit(budget, "DOC_NO=61")},
		{"DATE_BEGIN is required; DATE_END is required", edit(budget, "DOC_NO=21", "DOC_DATE=01.07.2020")},
		{"DATE_END is before", edit(budget, "DOC_NO=11", "DATE_BEGIN=02.01.2020", "DATE_END=01.01.2020")},
		{"TOTAL is not the sum", edit(twoLines, "SUM2=2.79")},
		{"TOTAL is not the sum", edit(twoLines, "SUM2=2.81")},
		{"DOC_DATE2 is required", edit(twoLines, "-DOC_DATE2")},
	} {
		f.wantError(budgetPath, signed(tc.packet), tc.fault)
	}
}

func TestDeadlineInTheRepeatedAutumnHourIsTheLaterOne(t *testing.T) {
	packet := &fields{values: map[string][]string{"EXP_TIME": {"25.10.2020 03:30"}}}
	if got, want := packet.deadline(), time.Date(2020, 10, 25, 1, 30, 0, 0, time.UTC); !got.Equal(want) {
		t.Errorf("got %s, want %s", got.UTC(), want)
	}
}
