// Package export owns the file of payments that an accountant gets: its columns,
// and the spelling that keeps a spreadsheet from changing or running a cell.
package export

import (
	"bufio"
	"context"
	"encoding/csv"
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Options choose the file's format.
type Options struct {
	// Plain is RFC 4180 in UTF-8, for programs. Without it the file is for Excel:
	// UTF-16 with tabs, which is split the same way whatever the machine's region.
	Plain bool
}

// ContentType is the media type of the file.
func (o Options) ContentType() string {
	if o.Plain {
		return "text/csv; charset=utf-8"
	}
	return "text/csv; charset=utf-16"
}

// CSV streams the payments that match f, oldest first, ignoring its paging.
// If the ledger cannot be read at all, nothing is written to w, so the caller
// can still answer with an error.
func CSV(ctx context.Context, w io.Writer, account *ledger.Account, f ledger.Filter, o Options) error {
	write, flush := spreadsheetRows(w)
	if o.Plain {
		write, flush = plainRows(w)
	}
	row := make([]string, len(columns))
	for i, c := range columns {
		row[i] = c.name
	}
	if err := write(row); err != nil {
		return err
	}
	err := account.Each(ctx, f, func(p *payment.Payment) error {
		if f.Order != "" && p.Order != f.Order {
			return nil
		}
		for i, c := range columns {
			row[i] = c.cell(p, o)
		}
		return write(row)
	})
	if err != nil {
		return err
	}
	return flush()
}

func plainRows(w io.Writer) (write func([]string) error, flush func() error) {
	out := csv.NewWriter(w)
	out.UseCRLF = true
	return out.Write, func() error {
		out.Flush()
		return out.Error()
	}
}

// spreadsheetRows quotes every cell, so that a program that also splits at
// commas or semicolons cannot find the start of a formula inside one.
func spreadsheetRows(w io.Writer) (write func([]string) error, flush func() error) {
	out := bufio.NewWriter(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Writer(w))
	var line []byte
	return func(row []string) error {
		line = line[:0]
		for i, cell := range row {
			if i > 0 {
				line = append(line, '\t')
			}
			if cell != "" {
				line = append(append(append(line, '"'), strings.ReplaceAll(cell, `"`, `""`)...), '"')
			}
		}
		line = append(line, "\r\n"...)
		_, err := out.Write(line)
		return err
	}, out.Flush
}
