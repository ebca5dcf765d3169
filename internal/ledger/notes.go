package ledger

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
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

// Note reads what is kept under a name, or "".
func (a *Account) Note(ctx context.Context, name string) (value string, err error) {
	err = a.read(ctx, into(&value), "SELECT value FROM epay_notes WHERE merchant = ? AND name = ?", a.id, name)
	return value, err
}

// SwapNote keeps a value under a name if old is still what is there, and reports whether it was.
func (a *Account) SwapNote(ctx context.Context, name, old, value string) (bool, error) {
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

// Beat shows that a process serves the merchant, and keeps what it says of itself
// for the others. It is to be called every payment.BeatEvery.
func (a *Account) Beat(ctx context.Context, node, report string) error {
	_, beaten := a.beaten.Load(a.id)
	var notes []note
	var notified int64
	err := a.write(ctx, func(s *scope) {
		notes = nil
		s.query(collectNotes(&notes), selectNotes+" WHERE merchant = ?", a.id)
		s.query(into(&notified), "SELECT value FROM epay_tallies WHERE merchant = ? AND kind = ?", a.id, tallyNotified)
	}, func(s *scope) error {
		uptime := payment.Uptime{Seen: s.now}
		for _, n := range notes {
			if n.name == noteUptime {
				uptime = payment.Uptime{}
				_ = decode([]byte(n.value), &uptime) // if unreadable, it is an outage of unknown length
			} else if n.outdated(s.now, instant(notified)) {
				s.setNote(n.name, "")
			}
		}
		uptime.Beat(s.now, !beaten)
		s.setNote(noteUptime, encode(uptime))
		s.setNote(noteNode+node, report)
		if !beaten {
			s.setNote(noteMerchant, a.Merchant.String())
		}
		return nil
	})
	if err == nil {
		a.beaten.Store(a.id, true)
	}
	return err
}

func (n note) outdated(now, notified time.Time) bool {
	if strings.HasPrefix(n.name, noteUnheard) {
		returned, _ := strconv.ParseInt(n.value, 10, 64)
		return returned <= millis(notified)
	}
	return strings.HasPrefix(n.name, noteNode) && now.Sub(n.at).Abs() > time.Minute
}
