package cli

import (
	"io"
	"net/http"

	"github.com/caddy-epay/caddy-epay/internal/request"

	"github.com/caddy-epay/caddy-epay/internal/api"
	"github.com/caddy-epay/caddy-epay/internal/export"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
)

func (m *Merchant) adminExport(w http.ResponseWriter, r *http.Request) (any, error) {
	filter, err := request.ParseFilter(r.URL.Query(), "merchant", "plain")
	if err != nil {
		return nil, err
	}
	return nil, streamTo(w, func(w io.Writer) error {
		return export.CSV(r.Context(), w, m.Account, filter,
			export.Options{Plain: r.URL.Query().Get("plain") == "true"})
	})
}

func (m *Merchant) adminBackup(w http.ResponseWriter, r *http.Request) (any, error) {
	if ledger.IsPostgres(m.Database) {
		return nil, api.NewProblem(http.StatusConflict, ledger.ErrNotSQLite.Error())
	}
	return nil, streamTo(w, func(w io.Writer) error { return m.Account.Backup(r.Context(), w) })
}

// streamTo breaks the connection when write fails part of the way, so that half
// a file never passes for a whole one.
func streamTo(w io.Writer, write func(io.Writer) error) error {
	counted := &countingWriter{Writer: w}
	err := write(counted)
	if err != nil && counted.written > 0 {
		panic(http.ErrAbortHandler)
	}
	return err
}

type countingWriter struct {
	io.Writer
	written int
}

func (c *countingWriter) Write(b []byte) (int, error) {
	c.written += len(b)
	return c.Writer.Write(b)
}
