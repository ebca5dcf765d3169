package billing

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/checkout"
	"github.com/caddy-epay/caddy-epay/internal/i18n"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
)

// school is a real ledger, with a code service on loopback.
type school struct {
	t       *testing.T
	account *ledger.Account
	service *checkout.Service

	mu sync.Mutex
	// calls holds the time of each call to the code service, which refuses those after the first allowedCalls.
	calls        []time.Time
	allowedCalls int
}

type unsigned struct{}

func (unsigned) Seal([]byte) protocol.Envelope {
	return protocol.Envelope{Encoded: "packet", Checksum: "sum"}
}

func openSchool(t *testing.T, database string) *school {
	s := &school{t: t, allowedCalls: 1000}
	l := must(ledger.Open(t.Context(), database))
	t.Cleanup(func() { must(0, l.Close()) })
	codes := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.calls = append(s.calls, time.Now())
		reply := fmt.Sprintf("IDN=%010d\nSYS_CODE=OK", len(s.calls))
		if len(s.calls) > s.allowedCalls {
			reply = "ERR=not today"
		}
		_, _ = io.WriteString(w, reply)
	}))
	t.Cleanup(codes.Close)
	s.account = l.Account(payment.Merchant{Environment: "demo", MIN: "D000000000"})
	gateway := &protocol.Gateway{Origin: codes.URL, Sealer: unsigned{}, Transport: codes.Client().Transport}
	s.service = &checkout.Service{Account: s.account, Gateway: gateway, Log: zap.NewNop()}
	return s
}

func newSchool(t *testing.T) *school { return openSchool(t, filepath.Join(t.TempDir(), "ledger.db")) }

func (s *school) compare(file string) *List {
	list := must(Read([]byte(file), options, time.Now()))
	must(0, list.Compare(s.t.Context(), s.account, time.Now()))
	return list
}

func (s *school) importAll(file string, extend bool) *List {
	list := s.compare(file)
	equal(s.t, "calls left", must(list.Import(s.t.Context(), s.service, extend, time.Hour)), 0)
	return list
}

func (s *school) create(fields string) *payment.Payment {
	p, _, err := s.service.Start(s.t.Context(), []byte("{"+fields+"}"), options.Defaults, options.BaseURL)
	return must(p, err)
}

func (s *school) notify(p *payment.Payment, status string) {
	updates := must(protocol.ParseNotification([]byte("INVOICE="+p.Invoice+":STATUS="+status), time.Now()))
	must(0, s.account.Record(s.t.Context(), ledger.Packet{}, updates))
}

func (s *school) invoiceCount() int {
	all, _, err := s.account.Payments(s.t.Context(), payment.Filter{Limit: 1000})
	return len(must(all, err))
}

func inDays(days int) string {
	return string(payment.Day(time.Now().In(payment.Sofia).AddDate(0, 0, days)))
}

// columnOf joins the texts of one column.
func columnOf(table *Table, name string) string {
	var texts []string
	for _, row := range table.Rows {
		value := row[slices.Index(table.Header, name)]
		texts = append(texts, cmp.Or(value.Text, value.Amount.String()))
	}
	return strings.Join(texts, " ")
}

func TestRepeatingAnImportCreatesOnlyWhatHasEnded(t *testing.T) {
	s := newSchool(t)
	const file = "order;amount\npaid;5\npending;6\ncanceled;7"
	equal(t, "the preview", s.compare(file).Summary(), Summary{Rows: 3, New: 3, NewAmount: 1800})
	equal(t, "invoices after the preview", s.invoiceCount(), 0)

	first := s.importAll(file, false)
	s.notify(first.Rows[0].Payment, "PAID")
	must(s.service.Cancel(t.Context(), first.Rows[2].Payment.Invoice, "test"))
	equal(t, "the second preview", s.compare(file).Summary(), Summary{Rows: 3, New: 1, Pending: 1, Paid: 1, NewAmount: 700})
	second := s.importAll(file, false)
	equal(t, "statuses", columnOf(second.Table(), "status"), "paid pending pending")
	equal(t, "the pending link", second.Rows[1].Payment.Token, first.Rows[1].Payment.Token)
	equal(t, "invoices", s.invoiceCount(), 4)
}

func TestAListThatWouldBeBilledAgainUnderOtherNamesIsRefused(t *testing.T) {
	s := newSchool(t)
	refusal := func(file, prefix string) string {
		withPrefix := options
		withPrefix.Prefix = prefix
		list, err := Read([]byte(file), withPrefix, time.Now())
		if err == nil {
			err = list.Compare(t.Context(), s.account, time.Now())
		}
		problems, _ := errors.AsType[Problems](err)
		if len(problems) == 0 {
			return fmt.Sprint(err)
		}
		return fmt.Sprint(problems[0].Cause, problems[0].Values)
	}
	p := s.create(`"order":"01-0041","amount":5`)
	links := "order;amount;invoice;link;code;status\n'0041;5;'" + p.Invoice + ";;;pending"
	equal(t, "the links without their prefix", refusal(links, ""), "prefix_missing[01-]")
	equal(t, "with it", refusal(links, "01-"), "<nil>")
	equal(t, "for the next month", refusal(links, "02-"), "<nil>")
	equal(t, "without the zeros", refusal("order;amount\n41;5", "01-"), "lost_zeros[01-0041]")
	equal(t, "two customers", refusal("order;amount\n41;5\n0041;5", "01-"), "<nil>")
	equal(t, "a total with more words", refusal("order;amount\n7;5\nВсичко за януари:;5", "01-"), "total_row[Всичко за януари:]")
}

func TestTwoImportsAtOnceMakeOneLinkForEachOrder(t *testing.T) {
	s := newSchool(t)
	file := "order;amount"
	for n := range 450 {
		file += fmt.Sprint("\n", n, ";5")
	}
	lists := []*List{s.compare(file), s.compare(file)}
	var both sync.WaitGroup
	for _, list := range lists {
		both.Go(func() { must(list.Import(t.Context(), s.service, false, time.Hour)) })
	}
	both.Wait()
	equal(t, "invoices", s.invoiceCount(), 450)
	equal(t, "links", columnOf(lists[0].Table(), "link"), columnOf(lists[1].Table(), "link"))
	equal(t, "pending", s.compare(file).Summary().Pending, 450)
}

func TestAChangedRowIsReportedAndItsLinkStays(t *testing.T) {
	s := newSchool(t)
	const header = "order;amount;method;expires_at\n"
	first := s.importAll(header+"a;5\nb;5\nc;5\nd;5;;"+inDays(5)+"\ne;5;;"+inDays(5)+"\nf;5;;"+inDays(5), false)
	s.notify(first.Rows[0].Payment, "PAID")
	changed := header + "a;6\nb;6\nc;5;easypay\nd;5;;" + inDays(9) + "\ne;5;;2020-01-01\nf;5"
	second := s.importAll(changed, false)
	equal(t, "warnings", causes(t, second.Warnings()), "B2 paid_other_amount, B3 keeps_amount, C4 keeps_method, D5 keeps_deadline, D6 keeps_deadline")
	equal(t, "invoices", s.invoiceCount(), 6)

	equal(t, "links to extend", s.compare(changed).Summary().Extendable, 1)
	extended := s.importAll(changed, true).Rows[3].Payment
	equal(t, "the extended link", extended.Token+string(payment.Day(extended.ExpiresAt)), first.Rows[3].Payment.Token+inDays(9))

	overdue := must(Read([]byte(header+"new;5;;2020-01-01"), options, time.Now()))
	equal(t, "a new link that is overdue", causes(t, overdue.Compare(t.Context(), s.account, time.Now())), "D2 deadline_passed")
}

func TestCodesAreAskedForSlowlyAndAnImportGoesOnWhereItStopped(t *testing.T) {
	s := newSchool(t)
	const file = "order;amount;method\na;5;easypay\nb;5;easypay\nc;5;easypay\nd;5;easypay\ne;5"
	equal(t, "left after one short round", must(s.compare(file).Import(t.Context(), s.service, false, 0)), 3)

	s.allowedCalls = 2
	_, err := s.compare(file).Import(t.Context(), s.service, false, time.Hour)
	equal(t, "the refusal", fmt.Sprint(err), "row 4: ePay refused the request: not today")

	s.allowedCalls = 1000
	started := time.Now()
	list := s.importAll(file, false)
	equal(t, "codes", columnOf(list.Table(), "code"), "0000000001 0000000002 0000000004 0000000005 ")
	equal(t, "invoices", s.invoiceCount(), 5)
	if s.calls[4].Sub(started) < callInterval {
		t.Errorf("the second call of a round came after %v", s.calls[4].Sub(started))
	}
}

func TestEveryFormatKeepsTextAndCanBeImportedAgain(t *testing.T) {
	s := newSchool(t)
	file := "order;amount;description;срок;=A1\n007;1 200,5 €;=SUM(A1);" + inDays(3) + ";+359 88\nMAR-1;5"
	table := s.importAll(file, false).Table()
	written := map[Format]string{}
	for _, format := range []Format{PlainCSV, ExcelCSV, Workbook} {
		var out bytes.Buffer
		must(0, table.Write(&out, format))
		written[format] = out.String()
		again := s.compare(out.String())
		equal(t, "read again", fmt.Sprint(again.Summary().Pending, again.Warnings().In(i18n.English), again.Table().Header, again.Rows[0].Request.Description),
			"2 [] [order amount description срок =A1 invoice link code status]=SUM(A1)")
	}
	for format, want := range map[Format]string{
		PlainCSV: "срок,'=A1,invoice,link,code,status\r\n007,\"1 200,5 €\",'=SUM(A1)," + inDays(3) + ",'+359 88,",
		ExcelCSV: `"'007";"1200,50";"'=SUM(A1)";"` + inDays(3) + ` 23:59:59";"'+359 88";"'1`,
	} {
		if !strings.Contains(written[format], want) {
			t.Errorf("%q is missing from %q", want, written[format])
		}
	}
	book := must(excelize.OpenReader(strings.NewReader(written[Workbook])))
	equal(t, "the workbook", fmt.Sprint(must(book.GetRows("ePay"))[1][:5]), "[007 1,200.50 =SUM(A1) "+inDays(3)+" +359 88]")
	equal(t, "its formula", must(book.GetCellFormula("ePay", "C2")), "")
}
