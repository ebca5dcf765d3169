package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/caddy-epay/caddy-epay/internal/api"
)

// savedFile describes a file that a command wrote.
type savedFile struct {
	File  string `json:"file"`
	Bytes int64  `json:"bytes"`
}

func errFileExists(name string) error {
	return fmt.Errorf("%s exists and is left as it is: choose another name", name)
}

// writeNewFile writes a private file that must not exist yet. If writing fails, the file is removed.
func writeNewFile(name string, write func(io.Writer) error) (savedFile, error) {
	f, err := os.OpenFile(name, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if errors.Is(err, os.ErrExist) {
		return savedFile{}, errFileExists(name)
	}
	if err != nil {
		return savedFile{}, err
	}
	counted := &countingWriter{Writer: f}
	err = write(counted)
	err = cmp.Or(err, f.Sync(), f.Close())
	if err != nil {
		return savedFile{}, errors.Join(err, os.Remove(name))
	}
	return savedFile{name, int64(counted.written)}, nil
}

func (f savedFile) line() []string {
	return line("Wrote %s (%s).", f.File, humanize.IBytes(uint64(f.Bytes)))
}

// download stores an admin route's answer in a new file. The name "-" means standard output.
func download(cmd *cobra.Command, route string, q url.Values, name string) error {
	if name == "-" {
		return fetch(cmd, route, q, cmd.OutOrStdout())
	}
	file, err := writeNewFile(name, func(w io.Writer) error { return fetch(cmd, route, q, w) })
	if err != nil {
		return err
	}
	return show(cmd, file, file.line())
}

func isWorkbookName(name string) bool { return strings.EqualFold(filepath.Ext(name), ".xlsx") }

func fetch(cmd *cobra.Command, route string, q url.Values, w io.Writer) error {
	body, err := adminRequest(cmd, http.MethodGet, route, q, nil)
	if err != nil {
		return err
	}
	defer func() { _ = body.Close() }()
	_, err = io.Copy(w, body)
	if err != nil {
		return fmt.Errorf("the %s broke off: %w", route, err)
	}
	return nil
}

// streamTo breaks the connection if write fails after it has begun, so that the
// client cannot take half a file for a whole one.
func streamTo(w http.ResponseWriter, write func(io.Writer) error) error {
	counted := &countingWriter{Writer: api.LimitWriting(w)}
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
