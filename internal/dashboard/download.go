package dashboard

import (
	"net/http"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/export"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// download sets its headers with the first byte, so until then an error can still be a page.
type download struct {
	w       http.ResponseWriter
	name    string
	started bool
}

func (d *download) Write(b []byte) (int, error) {
	if !d.started {
		d.started = true
		d.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		if strings.HasSuffix(d.name, ".xlsx") {
			d.w.Header().Set("Content-Type", export.WorkbookType)
		}
		d.w.Header().Set("Content-Disposition", `attachment; filename="`+d.name+`"`)
	}
	return api.LimitWriting(d.w).Write(b)
}

func (v *visit) export() error {
	f, err := v.readFilter("format")
	if err != nil {
		return err
	}
	file := &download{w: v.w, name: fileName(v.account.Merchant, f)}
	switch format := v.query.Get("format"); format {
	case "xlsx":
		file.name += ".xlsx"
		err = export.Workbook(v.r.Context(), file, v.account, f, v.lang)
	case "", "excel", "plain":
		file.name += ".csv"
		err = export.CSV(v.r.Context(), file, v.account, f, export.Options{Plain: format == "plain"})
	default:
		return payment.Errors{{Field: "format", Message: "must be xlsx, excel or plain"}}
	}
	if err != nil && file.started {
		v.Log.Warn("an export was interrupted", zap.Error(err))
		// Abort the connection, so that the browser does not take half a file for a whole one.
		panic(http.ErrAbortHandler)
	}
	return err
}

func fileName(m payment.Merchant, f payment.Filter) string {
	name := "epay-" + m.Environment
	if !f.From.IsZero() {
		name += "-from-" + string(payment.Day(f.From))
	}
	last := time.Now()
	if !f.To.IsZero() {
		last = f.To.Add(-time.Millisecond)
	}
	return name + "-to-" + string(payment.Day(last))
}
