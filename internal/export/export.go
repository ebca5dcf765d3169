// Package export owns the file of payments that an accountant gets: its columns,
// and the spelling that keeps a spreadsheet from changing or running a cell.
package export

import (
	"bufio"
	"context"
	"encoding/csv"
	"io"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Options choose the file's format.
type Options struct {
	// Plain is RFC 4180, for programs. Without it the file is for Excel in Bulgaria:
	// a byte-order mark, semicolons and a decimal comma.
	Plain bool
}

// CSV streams the payments that match f, oldest first, ignoring its paging.
// If the ledger cannot be read at all, nothing is written to w, so the caller
// can still answer with an error.
func CSV(ctx context.Context, w io.Writer, account *ledger.Account, f payment.Filter, o Options) error {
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
// commas leaves each one whole.
func spreadsheetRows(w io.Writer) (write func([]string) error, flush func() error) {
	out := bufio.NewWriter(w)
	line := []byte("\uFEFF") // without it, Excel garbles Cyrillic
	return func(row []string) error {
		for i, cell := range row {
			if i > 0 {
				line = append(line, ';')
			}
			if cell != "" {
				line = append(append(append(line, '"'), strings.ReplaceAll(cell, `"`, `""`)...), '"')
			}
		}
		line = append(line, "\r\n"...)
		_, err := out.Write(line)
		line = line[:0]
		return err
	}, out.Flush
}
