package e2e

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

const pupils = `Такси за март
Абонат;Сума;Описание;Име;E-mail;Начин
0041;60,00 €;Пиано, март;Яна Петрова;yana@example.bg
0042;37,50;Хор, март;Иво Колев;ivo@example.bg
0043;1 200,55;Цигулка, годишна такса;Мая Георгиева;maya@example.bg;easypay
0044;45,10;Китара, март;Боян Димов;boyan@example.bg
0045;22,80;Солфеж, март;Рая Илиева;raya@example.bg
0046;19,99;Солфеж, март;Тео Станев;teo@example.bg
0047;30;Хор, март;Ния Маринова;nia@example.bg
`

// A school has no shop. Its owner uses the dashboard in Bulgarian.
type school struct {
	*reviewer
	url, downloads string
}

func startSchool(t *testing.T, options string) *school {
	s := &school{reviewer: newReviewer(t), url: "http://" + rig.Loopback(rig.FreePort(t)), downloads: rig.TempDir(t)}
	s.language = "bg"
	rig.NewCaddy(t, fmt.Sprintf(`%s {
		epay {
			min %s
			secret {env.EPAY_SECRET}
			upstream none
			api_key {env.EPAY_API_KEY}
			dashboard %s
			%s
		}
		%s
	}`, s.url, rig.MIN, rig.DashboardUser, options, dashboardAuth("/epay/dashboard*"))).Start()
	_, err := chromedp.Call(s.Context, browser.SetDownloadBehavior,
		browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: s.downloads})
	rig.Must(t, err)
	s.Open(strings.Replace(s.url, "://", "://"+rig.DashboardUser+":"+rig.DashboardPassword+"@", 1) + "/epay/dashboard/?lang=bg")
	s.WaitText("h1", "Преглед")
	return s
}

// look checks a page on a phone and on a wide screen.
func (s *school) look(name, heading string) {
	s.t.Helper()
	s.review("school-"+name, heading, "")
	s.Do(chromedp.EmulateViewport(1200, 700))
	s.Screenshot("school-" + name + "-wide")
	s.Do(chromedp.EmulateViewport(390, 844, chromedp.EmulateScale(2), chromedp.EmulateMobile))
}

func (s *school) upload(list string) {
	s.Text("input[name=file]")
	file := filepath.Join(rig.TempDir(s.t), "ученици.csv")
	rig.Must(s.t, os.WriteFile(file, []byte(list), 0o600))
	s.Do(chromedp.SetUploadFiles("input[name=file]", []string{file}))
	s.Click(".fields button")
}

// download clicks a button, and returns the path of the file that the browser saved.
func (s *school) download(button, pattern string) string {
	s.Click(button)
	var found []string
	rig.Eventually(s.t, "a download named "+pattern, func() bool {
		found, _ = filepath.Glob(filepath.Join(s.downloads, pattern))
		return len(found) > 0
	})
	return found[0]
}

func (s *school) trigger(form string) {
	rig.Do(s.t, http.StatusOK, http.MethodPost, s.url+"/epay/sandbox/trigger", form, "Content-Type", rig.FormType)
}

// readCSV gives each row by column name, without the apostrophes that mark text.
func readCSV(t *testing.T, separator rune, file string) (rows []map[string]string) {
	text, err := os.ReadFile(file)
	rig.Must(t, err)
	reader := csv.NewReader(strings.NewReader(strings.TrimPrefix(string(text), "\uFEFF")))
	reader.Comma = separator
	records, err := reader.ReadAll()
	rig.Must(t, err)
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, name := range records[0] {
			row[name] = strings.TrimPrefix(record[i], "'")
		}
		rows = append(rows, row)
	}
	return rows
}

func TestASchoolBillsAListAndClosesTheMonth(t *testing.T) {
	s := startSchool(t, "environment sandbox")
	s.Click(`nav a[href$="/import"]`)
	s.look("upload", "Връзки от списък")
	fillDashboardField(s.Browser, "prefix", "2026-03-")
	s.upload(pupils + "0048;45 лв.\n;1 460,94")
	s.WaitText("[role=alert]", "Ред 10, колона B (Сума)")
	s.look("refused", "Връзки от списък")
	s.upload(pupils)
	s.look("preview", "Преглед на списъка")
	wantIn(t, s.Text("#summary"), "1\u00a0415,94\u00a0EUR", "Нови връзки: 7")
	s.Click("button[value=create]")
	s.look("links", "Връзките са готови")
	links := readCSV(t, ';', s.download("button[value=csv]", "links-2026-03.csv"))
	if len(links) != 7 || links[0]["Абонат"] != "0041" || len(links[2]["code"]) != 10 {
		t.Fatalf("the links are %v", links)
	}

	// One parent is refused, and another pays today.
	for row, button := range map[int]string{5: denyButton, 6: payButton} {
		parent := s.NewTab()
		parent.Open(links[row]["link"])
		parent.Click(choice("card"))
		parent.Click(button)
		parent.WaitText("main:not(#sandbox) h1", map[string]string{denyButton: "отказано", payButton: "Платено"}[button])
		rig.Must(t, chromedp.Cancel(parent.Context))
	}
	// Summer time began at 03:00 on 29 March 2026. In UTC, all four payments were made in March.
	s.trigger("outcome=pay&order=2026-03-0041&paid_at=2026-03-29 00:30")
	s.trigger("outcome=pay&order=2026-03-0042&paid_at=2026-03-29 23:30")
	s.trigger("outcome=pay&order=2026-03-0043&paid_at=2026-03-31 23:59:59")
	s.trigger("outcome=pay&order=2026-03-0044&paid_at=2026-04-01 00:00")

	s.Click(`.buttons a[href*="/unpaid"]`)
	s.look("unpaid", "Неплатени поръчки")
	wantIn(t, s.Text(".total"), "42,79\u00a0EUR", "Поръчки: 2")
	unpaid := readCSV(t, ';', s.download("button[value=csv]", "unpaid-2026-03.csv"))
	if got := fmt.Sprintln(len(unpaid), unpaid[0]["Име"], unpaid[0]["amount"], unpaid[1]["order"], unpaid[1]["amount"]); got != "2 Рая Илиева 22,80 2026-03-0046 19,99\n" {
		t.Errorf("the unpaid list is %v", unpaid)
	}
	s.extendLink(unpaid[1]["invoice"])
	s.recordRefunds(links[1]["invoice"])
	s.closeMarch()
}

func TestTheImportPageGoesOnByItselfUntilItHasEveryCode(t *testing.T) {
	var calls atomic.Int64
	codes := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprintf(w, "IDN=%010d", calls.Add(1))
	}))
	t.Cleanup(codes.Close)
	s := startSchool(t, "environment demo\ngateway_url "+codes.URL)
	const rows = 40 // more than two requests get at the polite rate
	list := "order;amount;method"
	for n := range rows {
		list += fmt.Sprintf("\n%d;5;easypay", n)
	}
	s.Click(`nav a[href$="/import"]`)
	s.upload(list)
	s.WaitText("h1", "Преглед на списъка")
	s.allowScripts(false)
	s.Click("button[value=create]")
	s.WaitText("[role=status]", "от 40")
	s.look("progress", "Получаваме кодовете") // this allows scripts again, for the next page
	s.Click("#continue")
	s.WaitText("h1", "Връзките са готови")
	if calls.Load() != rows {
		t.Errorf("ePay was asked %d times for %d codes", calls.Load(), rows)
	}
}
