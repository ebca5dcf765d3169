package dashboard

import (
	"bytes"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/request/sheet"
)

// uploadForm gives a multipart body and its content type. Fields are name, value, name, value.
func uploadForm(fields ...string) (body, contentType string) {
	var out bytes.Buffer
	form := multipart.NewWriter(&out)
	for i := 0; i < len(fields); i += 2 {
		if fields[i] == "file" {
			part, _ := form.CreateFormFile("file", "хор.csv")
			_, _ = io.WriteString(part, fields[i+1])
		} else {
			_ = form.WriteField(fields[i], fields[i+1])
		}
	}
	_ = form.Close()
	return out.String(), form.FormDataContentType()
}

func (f *fixture) upload(status int, path string, fields ...string) page {
	f.t.Helper()
	body, contentType := uploadForm(fields...)
	return f.expect(status, http.MethodPost, path, body, "Content-Type", contentType)
}

// submitImport sends a page's hidden fields, and those given.
func (f *fixture) submitImport(status int, p page, fields ...string) page {
	f.t.Helper()
	values := p.find(`type="hidden" name="\w+" value="([^"]*)"`)
	for i, name := range p.find(`type="hidden" name="(\w+)"`) {
		fields = append(fields, name, values[i])
	}
	return f.upload(status, "/import", fields...)
}

func TestAListIsPreviewedThenCreatedThenDownloaded(t *testing.T) {
	f := newFixture(t)
	const file = "Абонат;Сума;Име;Начин\n007;45;<b>Яна</b>\n008;5,50;Иво;easypay"
	preview := f.upload(http.StatusOK, "/import", "file", file, "prefix", "03-")
	preview.shows("хор.csv", "50.50", "New links: 2", "ask ePay for: 1", "03-007", "<b>Яна</b>", "New", "45.00")
	if len(f.payments()) != 0 || strings.Contains(preview.markup, "<b>Яна") {
		t.Fatal("the preview created a payment, or shows a name as markup")
	}

	f.refuseCodes.Store(true)
	stopped := f.submitImport(http.StatusBadGateway, preview, "action", "create").shows("We stopped at row 3", "not today")
	f.refuseCodes.Store(false)
	done := f.submitImport(http.StatusOK, stopped, "action", "create").shows("The links are ready", "Waiting for payment: 2", testCode)
	csv := f.submitImport(http.StatusOK, done, "action", "csv").markup
	if len(f.payments()) != 2 || !strings.Contains(csv, `"'007";"45,00";"<b>Яна</b>"`) || strings.Count(csv, baseURL+"/pay/") != 2 {
		t.Errorf("%d payments, and the file is %s", len(f.payments()), csv)
	}
	if !strings.HasPrefix(f.submitImport(http.StatusOK, done, "action", "xlsx").markup, "PK") {
		t.Error("the workbook is no archive")
	}
}

func TestALaterDeadlineInAListOffersToExtend(t *testing.T) {
	f := newFixture(t)
	dueIn := func(days int) string {
		return "order;amount;срок\n1;5;" + string(payment.Day(time.Now().AddDate(0, 0, days)))
	}
	f.upload(http.StatusOK, "/import", "file", dueIn(3), "action", "create")
	before := f.payments()[0].ExpiresAt
	preview := f.upload(http.StatusOK, "/import", "file", dueIn(9)).shows("keeps its deadline", "Extend the links")
	f.submitImport(http.StatusOK, preview, "action", "create", "extend", "1").lacks("keeps its deadline")
	if after := f.payments(); len(after) != 1 || !after[0].ExpiresAt.After(before) {
		t.Errorf("there are %d payments, and the newest is due at %v", len(after), after[0].ExpiresAt)
	}
}

func TestABadListIsRefusedInThePagesLanguage(t *testing.T) {
	f := newFixture(t)
	f.upload(http.StatusUnprocessableEntity, "/import?lang=bg", "file", "Номер;Сума\n1;5\n2;5 лв.\n1;5", "action", "create").
		shows("Нищо не е създадено", "Ред 3, колона B (Сума): „5 лв.“ е в BGN", "Ред 4, колона A (Номер)")
	for _, size := range []int{sheet.MaxFileSize + 1, 2 * sheet.MaxFileSize} {
		f.upload(http.StatusUnprocessableEntity, "/import", "file", strings.Repeat("x", size)).shows("larger than 10 MiB")
	}
	f.expect(http.StatusBadRequest, http.MethodPost, "/import", "not=multipart")
	if len(f.payments()) != 0 {
		t.Error("a refused list created a payment")
	}
}

func TestAViewerReadsTheUnpaidListButCannotImport(t *testing.T) {
	f := newFixture(t)
	file := "order;amount;name"
	for n := range unpaidPageSize + 2 {
		file += fmt.Sprintf("\n%03d;2;pupil %d", n, n)
	}
	f.upload(http.StatusOK, "/import", "file", file, "prefix", "03-", "action", "create")
	f.create(`{"order": "04-000", "amount": 50}`)
	paid, err := f.account.Order(t.Context(), "03-000")
	f.must(err)
	f.notify("INVOICE=" + paid[0].Invoice + ":STATUS=PAID")

	f.ReadOnly = true
	f.expect(http.StatusForbidden, http.MethodGet, "/import", "")
	f.upload(http.StatusForbidden, "/import", "file", file, "action", "create")
	first := f.get("/unpaid?prefix=03-").shows("202.00", "Orders: 101", "03-001", "pupil 1", baseURL+"/pay/", "03-100").lacks("03-000", "03-101", "/import")
	f.get(first.find(`rel="next" href="([^"]*)"`)[0]).shows("Orders: 101", "03-101").lacks("pupil 100", "04-000")
	if lines := strings.Count(f.get("/unpaid-export?format=csv&prefix=03-").markup, "\n"); lines != 102 {
		t.Errorf("the export has %d lines", lines)
	}
}
