package ledger

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"time"
)

// Scrub takes what has been erased out of a SQLite ledger's bytes, if that is still to do.
//
// secure_delete blanks a row where it lies, but not the copies left in unused space when
// rows moved between pages, or when format 1 wrote without it. VACUUM would remove those,
// but holds up every write while it runs. So this blanks the unused space a few pages at a time.
func (l *Ledger) Scrub(ctx context.Context) error {
	wanted, err := l.whole().Meta(ctx, noteScrub)
	if err != nil || wanted == "" {
		return err
	}
	if _, isFile := l.db.(*sqliteDatabase); isFile {
		if err := l.scrubFile(ctx); err != nil {
			return err
		}
	}
	_, err = l.whole().SwapMeta(ctx, noteScrub, wanted, "")
	return err
}

// onSQLite runs fn on the writer's connection, between batches.
func (l *Ledger) onSQLite(ctx context.Context, fn func(*sqliteConnection) error) error {
	return l.submit(ctx, &job{alone: func(c connection) error { return fn(c.(*sqliteConnection)) }})
}

func (l *Ledger) scrubFile(ctx context.Context) error {
	const pagesAtOnce = 256
	if err := l.onSQLite(ctx, blankFreePages); err != nil {
		return err
	}
	for first, pages := int64(2), int64(2); first <= pages; first += pagesAtOnce {
		err := l.onSQLite(ctx, func(c *sqliteConnection) error {
			if err := c.begin(once(into(&pages), "PRAGMA page_count")); err != nil {
				return err
			}
			for number := first; number < first+pagesAtOnce && number <= pages; number++ {
				if err := editPage(c, number, blankUnused); err != nil {
					return err
				}
			}
			return c.commit()
		})
		if err != nil {
			return err
		}
	}
	// The log holds earlier versions of pages. It can be emptied only while nobody reads from it.
	for range 50 {
		if err := l.onSQLite(ctx, (*sqliteConnection).emptyLog); !errors.Is(err, ErrLogInUse) {
			return err
		}
		time.Sleep(100 * time.Millisecond)
	}
	return ErrLogInUse
}

// editPage stores a page if edit has changed it.
func editPage(c *sqliteConnection, number int64, edit func(page []byte)) error {
	var page []byte
	if err := c.run(once(into(&page), "SELECT data FROM sqlite_dbpage WHERE pgno = ?", number)); err != nil {
		return err
	}
	edited := bytes.Clone(page)
	if edit(edited); bytes.Equal(edited, page) {
		return nil
	}
	return c.run(once(nil, "UPDATE sqlite_dbpage SET data = ? WHERE pgno = ?", edited, number))
}

// The layouts below are those of SQLite's file format, which does not change.

// blankFreePages follows the list of pages that hold no table.
func blankFreePages(c *sqliteConnection) error {
	word := func(page []byte, at int) int64 { return int64(binary.BigEndian.Uint32(page[at:])) }
	var trunk int64
	err := c.begin()
	if err == nil {
		err = editPage(c, 1, func(header []byte) { trunk = word(header, 32) })
	}
	for err == nil && trunk != 0 {
		var leaves []int64
		err = editPage(c, trunk, func(page []byte) {
			for i := range int(word(page, 4)) {
				leaves = append(leaves, word(page, 8+4*i))
			}
			trunk = word(page, 0)
			clear(page[8+4*len(leaves):])
		})
		for _, leaf := range leaves {
			if err == nil {
				err = editPage(c, leaf, func(page []byte) { clear(page) })
			}
		}
	}
	if err != nil {
		return err
	}
	return c.commit()
}

// blankUnused clears the gap and the free blocks of a b-tree page, and leaves any other kind alone.
func blankUnused(page []byte) {
	var headerSize int
	switch page[0] {
	case 2, 5:
		headerSize = 12
	case 10, 13:
		headerSize = 8
	default:
		return
	}
	short := func(at int) int { return int(binary.BigEndian.Uint16(page[at:])) }
	gapStart, gapEnd := headerSize+2*short(3), short(5)
	if gapStart > gapEnd || gapEnd > len(page) {
		return
	}
	clear(page[gapStart:gapEnd])
	for block, least := short(1), gapEnd; block >= least && block+4 <= len(page); block = short(block) {
		if least = block + short(block+2); least < block+4 || least > len(page) {
			return
		}
		clear(page[block+4 : least])
	}
}
