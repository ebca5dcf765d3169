package export

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newAccount(t *testing.T) *ledger.Account {
	l, err := ledger.Open(t.Context(), filepath.Join(t.TempDir(), "ledger.db"))
	must(t, err)
	t.Cleanup(func() { must(t, l.Close()) })
	return l.Account(payment.Merchant{Environment: "sandbox", MIN: "1000000000"})
}

func create(t *testing.T, a *ledger.Account, body string) {
	t.Helper()
	r, err := request.ParsePayment([]byte(body), request.Defaults{Currency: "EUR"}, time.Now())
	must(t, err)
	_, err = a.Create(t.Context(), r)
	must(t, err)
}

func notify(t *testing.T, a *ledger.Account, lines string) {
	t.Helper()
	reports, err := protocol.ParseNotification([]byte(lines), time.Now())
	must(t, err)
	err = a.Record(t.Context(), ledger.Packet{}, reports)
	must(t, err)
}

// read exports, and gives the file as text and as rows by column name.
func read(t *testing.T, a *ledger.Account, query string, o Options) (text string, rows []map[string]string) {
	t.Helper()
	q, err := url.ParseQuery(query)
	must(t, err)
	f, err := request.ParseFilter(q)
	must(t, err)
	var file bytes.Buffer
	must(t, CSV(t.Context(), &file, a, f, o))
	text, separator := file.String(), ','
	if !o.Plain {
		var marked bool
		separator = ';'
		if text, marked = strings.CutPrefix(text, "\uFEFF"); !marked {
			t.Fatal("the file has no byte-order mark")
		}
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma = separator
	records, err := reader.ReadAll()
	must(t, err)
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, name := range records[0] {
			row[name] = record[i]
		}
		rows = append(rows, row)
	}
	return text, rows
}

func TestEachFormatSpellsAPaymentItsOwnWay(t *testing.T) {
	a := newAccount(t)
	create(t, a, `{"invoice": "00123456789012345678", "order": "007", "amount": "1212.10", "description": "Книга \"Под игото\"; меки, 2 бр. 📚"}`)
	_, err := a.SetCode(t.Context(), "123456789012345678", "0123456789")
	must(t, err)
	notify(t, a, "INVOICE=123456789012345678:STATUS=PAID:PAY_TIME=20260715003000:STAN=000042:BCODE=12E345:AMOUNT=12.10:BIN=411111")

	_, excel := read(t, a, "", Options{})
	text, plain := read(t, a, "", Options{Plain: true})
	for column, want := range map[string][2]string{
		"invoice":     {"'00123456789012345678", "00123456789012345678"},
		"order":       {"'007", "007"},
		"stan":        {"'000042", "000042"},
		"bcode":       {"'12E345", "12E345"},
		"code":        {"'0123456789", "0123456789"},
		"amount":      {"1212,10", "1212.10"},
		"paid_amount": {"12,10", "12.10"},
		"paid_cents":  {"1210", "1210"},
		"paid_at":     {"2026-07-15 00:30:00", "2026-07-15T00:30:00+03:00"},
		"description": {`Книга "Под игото"; меки, 2 бр. 📚`, `Книга "Под игото"; меки, 2 бр. 📚`},
		"status":      {"paid", "paid"},
	} {
		if got := [2]string{excel[0][column], plain[0][column]}; got != want {
			t.Errorf("%s is %q, want %q", column, got, want)
		}
	}
	if !strings.HasPrefix(text, "invoice,order,") || !strings.HasSuffix(text, ",sandbox,1000000000,paid,,,\r\n") {
		t.Errorf("the plain file is %q", text)
	}
}

func TestNoCellRunsAsAFormula(t *testing.T) {
	a := newAccount(t)
	texts := []string{"=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1+1", "\r=1+1", "  =1+1", "＝1+1", "a\t=1+1", "a\r\n=1+1", `a","=1+1`, "a,=1+1"}
	for _, text := range texts {
		body, err := json.Marshal(map[string]string{"amount": "5", "order": text, "description": text})
		must(t, err)
		create(t, a, string(body))
	}
	notify(t, a, "INVOICE=9:STATUS=PAID:STAN==1+1:BCODE=@A1:BIN=-1")

	for _, o := range []Options{{}, {Plain: true}} {
		text, rows := read(t, a, "", o)
		if len(rows) != len(texts)+1 {
			t.Fatalf("%+v: %d rows", o, len(rows))
		}
		for _, row := range rows {
			for column, cell := range row {
				if strings.IndexAny(cell, "\t\r") == 0 || strings.IndexAny(strings.TrimSpace(cell), "=+-@＝") == 0 {
					t.Errorf("%+v: %s is %q", o, column, cell)
				}
			}
		}
		// Nor does one start when a spreadsheet splits at commas, tabs or line breaks.
		if !o.Plain && (strings.Count(text, "\n") != len(rows)+1 || regexp.MustCompile(`\t|,"*[=+@-]`).MatchString(text)) {
			t.Errorf("a cell could be split before a formula:\n%s", text)
		}
	}
}

func TestFilterGoesBySofiaDayOfPaymentStatusAndOrder(t *testing.T) {
	a := newAccount(t)
	create(t, a, `{"invoice": 5, "order": "A", "amount": 5}`)
	notify(t, a, `INVOICE=4:STATUS=PAID:PAY_TIME=20260201000000
		INVOICE=3:STATUS=PAID:PAY_TIME=20260131235959
		INVOICE=2:STATUS=PAID:PAY_TIME=20260101000000
		INVOICE=1:STATUS=PAID:PAY_TIME=20251231235959`)
	for query, want := range map[string][]string{
		"from=2026-01-01&to=2026-01-31": {"2", "3"},
		"status=paid&limit=1":           {"1", "2", "3", "4"},
		"order=A":                       {"5"},
		"status=denied":                 nil,
	} {
		_, rows := read(t, a, query, Options{Plain: true})
		var got []string
		for _, row := range rows {
			got = append(got, row["invoice"])
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s gives %v, want %v", query, got, want)
		}
	}
}

func TestPersonalNumbersAreLeftOut(t *testing.T) {
	a := newAccount(t)
	for _, number := range []string{`"egn": "7523169263"`, `"lnc": "7111042925"`} {
		create(t, a, `{"method": "budget", "amount": 5, "statement": "Данък", "debtor": {"name": "Длъжник", `+number+`},
			"recipient": {"name": "Община", "iban": "BG80BNBG96611020345678", "bic": "BNBGBGSD"}}`)
	}
	for _, o := range []Options{{}, {Plain: true}} {
		if text, rows := read(t, a, "", o); len(rows) != 2 || strings.Contains(text, "7523169263") || strings.Contains(text, "7111042925") {
			t.Errorf("%+v:\n%s", o, text)
		}
	}
}

func TestLedgerThatIsAwayWritesNothing(t *testing.T) {
	a := newAccount(t)
	must(t, a.Close())
	for _, o := range []Options{{}, {Plain: true}} {
		var file bytes.Buffer
		if err := CSV(t.Context(), &file, a, payment.Filter{}, o); err == nil || file.Len() > 0 {
			t.Errorf("%+v: got %v and %q", o, err, file.String())
		}
	}
}

func TestFailedWriteIsReported(t *testing.T) {
	a := newAccount(t)
	r, w := io.Pipe()
	must(t, r.Close())
	for _, o := range []Options{{}, {Plain: true}} {
		if err := CSV(t.Context(), w, a, payment.Filter{}, o); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}
