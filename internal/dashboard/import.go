package dashboard

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"errors"
	"html/template"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/billing"
	"github.com/caddy-epay/caddy-epay/internal/export"
	"github.com/caddy-epay/caddy-epay/internal/request/sheet"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

const (
	// After the upload, the file travels in a hidden field in base64. So no node has to store it.
	maxImportFormSize = sheet.MaxFileSize*4/3 + maxFormSize
	uploadTimeout     = 2 * time.Minute
	// importRoundTime is how long a request calls ePay before a page shows the progress.
	importRoundTime = 3 * time.Second
	// maxRowsShown keeps the preview of a long list, or of its mistakes, quick to load.
	maxRowsShown = 500
)

//go:embed import.js
var importScript string

// importPage is one of the steps "upload", "preview", "progress", "stopped" and "done".
type importPage struct {
	Step string
	// Prefix, File, FileName and Extend go into the next step's form.
	Prefix, File, FileName string
	Extend                 bool

	Currency string
	Summary  billing.Summary
	// Messages are the mistakes in step "upload", and otherwise the warnings.
	Messages     []string
	MoreMessages int
	Rows         []*billing.Row
	MoreRows     int
	// Calls is how many calls to ePay the import needs in all, and CallsDone how many it has made.
	Calls, CallsDone int
	FailedRow        int
	Failure          *explanation
	Script           template.JS
}

func (page *importPage) setMessages(messages []string) {
	page.Messages = messages[:min(len(messages), maxRowsShown)]
	page.MoreMessages = len(messages) - len(page.Messages)
}

func (v *visit) showImport(status int, page importPage) error {
	page.Currency = v.Defaults.Currency
	v.render(status, "import", page)
	return nil
}

func (v *visit) newImport() error { return v.showImport(http.StatusOK, importPage{Step: "upload"}) }

// importList serves every step after the first. Each one reads the file and the ledger
// anew, so sending a form twice, or to another node, does no harm.
func (v *visit) importList() error {
	file, fileName, err := v.readUpload()
	page := importPage{
		Prefix: billing.CleanPrefix(v.r.PostForm.Get("prefix")), Extend: v.r.PostForm.Get("extend") != "",
		FileName: textutil.Truncate(textutil.OneLine(fileName), 100),
	}
	var list *billing.List
	if err == nil {
		list, err = billing.Read(file, billing.Options{Prefix: page.Prefix, Defaults: v.Defaults, BaseURL: v.baseURL}, time.Now())
	}
	if err == nil {
		err = list.Compare(v.r.Context(), v.account, time.Now())
	}
	problems, isRefused := errors.AsType[billing.Problems](err)
	if isRefused {
		page.Step = "upload"
		page.setMessages(problems.In(v.lang))
		return v.showImport(http.StatusUnprocessableEntity, page)
	}
	if err != nil {
		return err
	}

	page.File = base64.StdEncoding.EncodeToString(file)
	switch v.r.PostForm.Get("action") {
	case "create":
		return v.createLinks(list, page)
	case "xlsx", "csv":
		return v.sendTable(list.Table(), "links", page.Prefix, v.r.PostForm.Get("action"))
	}
	page.Step = "preview"
	return v.showList(list, page)
}

func (v *visit) readUpload() (file []byte, name string, err error) {
	// A large file on a slow connection needs longer than other requests get.
	_ = http.NewResponseController(v.w).SetReadDeadline(time.Now().Add(uploadTimeout))
	// With this much memory allowed, nothing goes to a temporary file.
	err = bodyError(v.r.ParseMultipartForm(maxImportFormSize))
	if errors.Is(err, statusError(http.StatusRequestEntityTooLarge)) {
		return nil, "", billing.Problems{{Cause: string(sheet.FileTooLarge), Values: []any{sheet.MaxFileSize >> 20}}}
	}
	if err != nil {
		return nil, "", err
	}
	upload, header, err := v.r.FormFile("file")
	if err != nil {
		file, err = base64.StdEncoding.DecodeString(v.r.PostForm.Get("content"))
		return file, v.r.PostForm.Get("name"), bodyError(err)
	}
	defer func() { _ = upload.Close() }()
	file, err = io.ReadAll(upload)
	return file, header.Filename, err
}

func (v *visit) showList(list *billing.List, page importPage) error {
	page.Summary = list.Summary()
	page.Rows = list.Rows[:min(len(list.Rows), maxRowsShown)]
	page.MoreRows = len(list.Rows) - len(page.Rows)
	page.setMessages(list.Warnings().In(v.lang))
	return v.showImport(http.StatusOK, page)
}

func (v *visit) createLinks(list *billing.List, page importPage) error {
	before := list.Summary()
	callsLeft, err := list.Import(v.r.Context(), v.Service, page.Extend, importRoundTime)
	v.Log.Info("dashboard action", zap.String("action", "import"), zap.String("user", v.user),
		zap.Int("rows", before.Rows), zap.Int("new", before.New), zap.Bool("finished", err == nil && callsLeft == 0))
	stopped, hasStopped := errors.AsType[*billing.RowError](err)
	switch {
	case hasStopped:
		page.Step, page.FailedRow, page.Failure = "stopped", stopped.Row, v.explain(err)
		status, _ := classify(err)
		if page.Failure == nil {
			v.Log.Error("an import cannot reach the ledger", zap.Error(err))
		}
		return v.showImport(status, page)
	case err != nil:
		return err
	case callsLeft == 0:
		page.Step = "done"
		return v.showList(list, page)
	}
	callsAtStart, _ := strconv.Atoi(v.r.PostForm.Get("calls")) // only the progress bar depends on it
	page.Calls = max(callsAtStart, before.Codes, callsLeft)
	page.Step, page.CallsDone, page.Script = "progress", page.Calls-callsLeft, template.JS(importScript)
	v.w.Header().Set("Content-Security-Policy", strings.Replace(policy, hashSource(script), hashSource(importScript), 1))
	return v.showImport(http.StatusOK, page)
}

var unfitForFileName = regexp.MustCompile(`[^A-Za-z0-9]+`)

// sendTable answers with a file. The extension is "xlsx" or "csv".
func (v *visit) sendTable(table *billing.Table, name, prefix, extension string) error {
	format, contentType := billing.ExcelCSV, "text/csv; charset=utf-8"
	if extension == "xlsx" {
		format, contentType = billing.Workbook, export.WorkbookType
	}
	var file bytes.Buffer
	if err := table.Write(&file, format); err != nil {
		return err
	}
	name = strings.Trim(unfitForFileName.ReplaceAllString(name+"-"+textutil.Truncate(prefix, 40), "-"), "-")
	v.w.Header().Set("Content-Type", contentType)
	v.w.Header().Set("Content-Disposition", `attachment; filename="`+name+"."+extension+`"`)
	v.w.Header().Set("Content-Length", strconv.Itoa(file.Len()))
	_, _ = file.WriteTo(v.w) // it fails only if the browser has gone
	return nil
}
