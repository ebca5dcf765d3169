package e2e

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func (s *school) api(path string) string {
	return rig.Do(s.t, http.StatusOK, http.MethodGet, s.url+"/epay/v1"+path, "", "Authorization", "Bearer "+rig.APIKey).Body
}

func (s *school) openPayment(invoice string) {
	s.leave()
	s.Open(s.url + "/epay/dashboard/payments/" + invoice)
}

// setField replaces a field's value. A date cannot be typed, because its spelling depends on the browser's region.
func (s *school) setField(selector, value string) {
	s.Text(selector)
	rig.Eval[string](s.Browser, fmt.Sprintf(`document.querySelector(%q).value = %q`, selector, value))
}

func (s *school) submit(button string) {
	s.leave()
	s.Click(button)
	s.Text("h1")
}

func (s *school) extendLink(invoice string) {
	s.openPayment(invoice)
	s.Click("#extend summary")
	s.look("extend", "")
	day := time.Now().AddDate(0, 0, 10).Format(time.DateOnly)
	s.setField("#extend [name=expires_at]", day)
	s.submit("#extend button")
	wantIn(s.t, s.api("/payments/"+invoice), `"expires_at":"`+day+"T23:59")
}

// recordRefunds records a wrong refund, voids it, and records the right one of 12.50 on 30 March.
func (s *school) recordRefunds(invoice string) {
	record := func(amount string) {
		s.Click("#refund summary")
		s.setField("#refund [name=amount]", amount)
		s.setField("#refund [name=refunded_at]", "2026-03-30")
		s.setField("#refund [name=reason]", "Отменен урок")
		s.look("refund", "")
		s.submit("#refund button")
	}
	s.openPayment(invoice)
	record("21,50")
	wantIn(s.t, s.api("/payments/"+invoice), `"refunded_amount":"21.50"`)
	s.Click("#refunds summary")
	s.submit("#refunds button")
	record("12,50")
	s.look("refunded", "")
	wantIn(s.t, s.Text("#refunds"), "21,50", "12,50", "Отменен урок")
	wantIn(s.t, s.api("/payments/"+invoice), `"refunded_amount":"12.50"`)
}

// closeMarch wants the same sums on the screen, on paper, in the API, in the CSV and in the workbook.
func (s *school) closeMarch() {
	s.visit(s.url+"/epay/dashboard/report?month=2026-04", "school-april", "април 2026", "")
	wantIn(s.t, s.Text(".totals"), "45,10")
	s.submit("a[rel=prev]")
	s.look("report", "март 2026")
	wantIn(s.t, s.Text(".totals"), "1\u00a0298,05", "12,50", "1\u00a0285,55")
	wantIn(s.t, s.api("/report?month=2026-03"), `"count":3,"paid":"1298.05","refunded":"12.50","net":"1285.55"`,
		`"date":"2026-03-29"`, `"date":"2026-03-31"`)
	workbook := s.download("#workbook", "*.xlsx")
	s.printReport()

	s.submit(`.buttons a[href*="/payments?status=paid"]`)
	s.look("paid-in-march", "Плащания")
	wantIn(s.t, s.Text(".total"), "1\u00a0298,05")
	var cents []string
	for _, row := range readCSV(s.t, ',', s.download("button[value=plain]", "*2026-03-31*.csv")) {
		cents = append(cents, row["paid_cents"]+"/"+row["refunded_cents"])
	}
	if got := strings.Join(cents, " "); got != "6000/ 3750/1250 120055/" {
		s.t.Errorf("the CSV has the cents %s", got)
	}
	s.t.Run("LibreOffice", func(t *testing.T) {
		sheets := openInLibreOffice(t, workbook)
		got := strings.Join([]string{
			sheets.sum(t, "Плащания", "Платена сума"), sheets.sum(t, "Възстановени суми", "Сума"), sheets.sum(t, "По дни", "Нето"),
		}, " ")
		if got != "1298.05 12.50 1285.55" {
			t.Errorf("the workbook's paid, refunded and net are %s: %v", got, sheets)
		}
	})
}

func (s *school) printReport() {
	setMedia := func(media string) {
		_, err := chromedp.Call(s.Context, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Media: media})
		rig.Must(s.t, err)
	}
	setMedia("print")
	defer setMedia("screen")
	s.Screenshot("school-report-print")
	paper := rig.Eval[string](s.Browser, "document.body.innerText")
	wantIn(s.t, paper, rig.MIN, "1\u00a0285,55")
	if strings.Contains(paper, "Изтегли за Excel") || strings.Contains(paper, "Нова връзка") {
		s.t.Errorf("the printed page has buttons or the menu:\n%s", paper)
	}
}

// sheets holds the rows of each sheet of a workbook.
type sheets map[string][][]string

func openInLibreOffice(t *testing.T, workbook string) sheets {
	dir := rig.TempDir(t)
	// The filter writes each sheet as UTF-8 CSV, with the stored values and not the formatted ones.
	const filter = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,false,false,false,false,-1"
	out, err := exec.CommandContext(t.Context(), rig.Need(t, "soffice"), "-env:UserInstallation=file://"+dir+"/profile",
		"--headless", "--convert-to", filter, "--outdir", dir, workbook).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	prefix := filepath.Join(dir, strings.TrimSuffix(filepath.Base(workbook), ".xlsx")) + "-"
	files, err := filepath.Glob(prefix + "*.csv")
	rig.Must(t, err)
	all := sheets{}
	for _, file := range files {
		text, err := os.ReadFile(file)
		rig.Must(t, err)
		rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
		rig.Must(t, err)
		all[strings.TrimSuffix(strings.TrimPrefix(file, prefix), ".csv")] = rows
	}
	return all
}

func (s sheets) sum(t *testing.T, sheet, title string) string {
	rows := s[sheet]
	if len(rows) == 0 || !slices.Contains(rows[0], title) {
		t.Fatalf("there is no column %q on a sheet %q: %v", title, sheet, s)
	}
	total := 0.0
	for _, row := range rows[1:] {
		value, err := strconv.ParseFloat(row[slices.Index(rows[0], title)], 64)
		rig.Must(t, err)
		total += value
	}
	return fmt.Sprintf("%.2f", total)
}
