package ledger

import (
	"context"
	"time"
)

// The names of notes, which are stored. Those that end in a slash are prefixes.
const (
	noteCreated  = "created"  // of the whole ledger: it began empty
	noteScrub    = "scrub"    // of the whole ledger: erased text may still be in the file
	noteMerchant = "merchant" // its name
	noteUptime   = "uptime"   // a payment.Uptime
	noteNode     = "node/"    // what a process said at its latest beat
	noteUnheard  = "unheard/" // when the buyer of a lapsed invoice had come back
)

// note is a row of epay_notes.
type note struct {
	merchant    int64
	name, value string
	at          time.Time
}

const selectNotes = "SELECT merchant, name, at, value FROM epay_notes"

func collectNotes(notes *[]note) scanner {
	return func(from row) error {
		var n note
		var at int64
		err := from.Scan(&n.merchant, &n.name, &at, &n.value)
		n.at = instant(at)
		*notes = append(*notes, n)
		return err
	}
}

// setNote removes the note when the value is empty.
func (s *scope) setNote(name, value string) {
	if value == "" {
		s.query(nil, "DELETE FROM epay_notes WHERE merchant = ? AND name = ?", s.account.id, name)
		return
	}
	s.query(nil, `INSERT INTO epay_notes (merchant, name, at, value) VALUES (?, ?, ?, ?)
		ON CONFLICT (merchant, name) DO UPDATE SET at = excluded.at, value = excluded.value`, s.account.id, name, millis(s.now), value)
}

// Meta reads what is kept under a name, or "".
func (a *Account) Meta(ctx context.Context, name string) (value string, err error) {
	err = a.read(ctx, into(&value), "SELECT value FROM epay_notes WHERE merchant = ? AND name = ?", a.id, name)
	return value, err
}

// SwapMeta keeps a value under a name if old is still what is there, and reports whether it was.
func (a *Account) SwapMeta(ctx context.Context, name, old, value string) (bool, error) {
	var stored string
	return result(ctx, a, func(s *scope) {
		stored = ""
		s.query(into(&stored), "SELECT value FROM epay_notes WHERE merchant = ? AND name = ?", a.id, name)
	}, func(s *scope) (bool, error) {
		if stored != old || s.swapped[name] {
			return false, nil
		}
		s.swapped[name] = true
		s.setNote(name, value)
		return true, nil
	})
}
