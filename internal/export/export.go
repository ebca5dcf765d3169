// Package export owns the CSV files and workbooks that an accountant gets: their columns,
// and the spelling that keeps a spreadsheet from changing or running a cell.
package export

import (
	"context"
	"io"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// CSV streams the payments that match f, oldest first, ignoring its paging.
// If the ledger cannot be read at all, nothing is written to w, so the caller
// can still answer with an error.
func CSV(ctx context.Context, w io.Writer, account *ledger.Account, f payment.Filter, o Options) error {
	out := NewCSVWriter(w, o)
	row := make([]string, len(columns))
	for i, c := range columns {
		row[i] = c.name
	}
	if err := out.Write(row); err != nil {
		return err
	}
	err := account.Each(ctx, f, func(p *payment.Payment) error {
		for i, c := range columns {
			row[i] = c.cell(p, o)
		}
		return out.Write(row)
	})
	if err != nil {
		return err
	}
	return out.Flush()
}
