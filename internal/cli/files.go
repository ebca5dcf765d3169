package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
)

// savedFile describes a file that a command wrote.
type savedFile struct {
	File  string `json:"file"`
	Bytes int64  `json:"bytes"`
}

// download stores an admin route's answer in a new private file. If that fails, the file is removed.
func download(cmd *cobra.Command, route string, q url.Values, name string) error {
	f, err := os.OpenFile(name, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if errors.Is(err, os.ErrExist) {
		return fmt.Errorf("%s exists and is left as it is: choose another name", name)
	}
	if err != nil {
		return err
	}
	size, err := fetch(cmd, route, q, f)
	err = cmp.Or(err, f.Sync(), f.Close())
	if err != nil {
		return errors.Join(err, os.Remove(name))
	}
	return show(cmd, savedFile{name, size}, line("Wrote %s (%s).", name, humanize.IBytes(uint64(size))))
}

func fetch(cmd *cobra.Command, route string, q url.Values, w io.Writer) (int64, error) {
	body, err := adminRequest(cmd, http.MethodGet, route, q, nil)
	if err != nil {
		return 0, err
	}
	defer func() { _ = body.Close() }()
	size, err := io.Copy(w, body)
	if err != nil {
		return size, fmt.Errorf("the %s broke off: %w", route, err)
	}
	return size, nil
}

// streamTo breaks the connection if write fails after it has begun, so that the
// client cannot take half a file for a whole one.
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
