package ledger

import (
	"context"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
)

// The table epay_notes holds named values about a merchant. These names are stored.
// Those that end in a slash are prefixes.
const (
	metaCreated         = "created"   // for the whole ledger: it began empty
	metaNeedsCompaction = "scrub"     // for the whole ledger: erased text may still be in the file
	metaMerchant        = "merchant"  // the merchant's name
	metaUptime          = "uptime"    // a payment.Uptime
	metaRetention       = "retention" // the merchant's latest retention period
	metaNode            = "node/"     // what a process said in its latest heartbeat
	metaUnconfirmed     = "unheard/"  // when the buyer of an expired invoice had come back from ePay's success page
)

// metaRow is a row of epay_notes.
type metaRow struct {
	merchant    int64
	name, value string
	at          time.Time
}

type metaKey struct {
	merchant int64
	name     string
}

const selectMeta = "SELECT merchant, name, at, value FROM epay_notes"

func collectMeta(rows *[]metaRow) database.Scanner {
	return func(from database.Row) error {
		var m metaRow
		var at int64
		err := from.Scan(&m.merchant, &m.name, &at, &m.value)
		m.at = fromMillis(at)
		*rows = append(*rows, m)
		return err
	}
}

// setMeta keeps a value for the job's merchant. An empty value removes the name.
func (tx *transaction) setMeta(name, value string) { tx.setMetaOf(tx.account.id, name, value) }

// setMetaOf does the same for any merchant.
func (tx *transaction) setMetaOf(merchant int64, name, value string) {
	tx.batch.meta[metaKey{merchant, name}] = metaRow{merchant: merchant, name: name, value: value, at: tx.now}
}

var upsertMeta = &database.Insert{
	Table: "epay_notes", Columns: []string{"merchant", "name", "at", "value"},
	OnConflict: "ON CONFLICT (merchant, name) DO UPDATE SET at = excluded.at, value = excluded.value",
}

func (b *batch) storeMeta() {
	for _, m := range b.meta {
		if m.value == "" {
			b.queue.query(nil, "DELETE FROM epay_notes WHERE merchant = ? AND name = ?", m.merchant, m.name)
		} else {
			b.queue.insert(upsertMeta, m.merchant, m.name, millis(m.at), m.value)
		}
	}
}

const selectMetaValue = "SELECT value FROM epay_notes WHERE merchant = ? AND name = ?"

// Meta reads the value that is kept under a name, or "".
func (a *Account) Meta(ctx context.Context, name string) (value string, err error) {
	err = a.read(ctx, database.Into(&value), selectMetaValue, a.id, name)
	return value, err
}

// SwapMeta keeps a value under a name if the present value is old, and reports whether it was.
func (a *Account) SwapMeta(ctx context.Context, name, old, value string) (bool, error) {
	var stored string
	load := func(tx *transaction) {
		stored = ""
		tx.query(database.Into(&stored), selectMetaValue, a.id, name)
	}
	return writeAndReturn(ctx, &job{account: a, load: load}, func(tx *transaction) (bool, error) {
		present := stored
		if m, setInThisBatch := tx.batch.meta[metaKey{a.id, name}]; setInThisBatch {
			present = m.value
		}
		if present != old {
			return false, nil
		}
		tx.setMeta(name, value)
		return true, nil
	})
}
