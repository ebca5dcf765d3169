package sqlite

import (
	"errors"
	"fmt"
)

// ErrLogInUse says that erased text has left the tables, but may still be in the write-ahead log.
var ErrLogInUse = errors.New("the text is erased, but a long read keeps it in the ledger's log for now: " +
	"that is tried again by itself")

// Checkpoint copies the write-ahead log into the file and empties the log. It waits only
// a moment for readers, because all writes wait for it.
func (w *Writer) Checkpoint() error {
	var busy bool
	err := errors.Join(
		w.conn.exec("PRAGMA busy_timeout = 20"),
		w.conn.queryRow("PRAGMA wal_checkpoint(TRUNCATE)", &busy, new(int), new(int)),
		w.conn.exec("PRAGMA busy_timeout = 5000"))
	_ = w.db.file.check() // so that it knows the file's new size
	if err == nil && busy {
		return ErrLogInUse
	}
	return err
}

// Size is the size of the database in bytes, with what is still in the write-ahead log.
func (w *Writer) Size() (size int64, err error) {
	err = w.conn.queryRow("SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()", &size)
	return size, err
}

// Vacuum writes the whole database anew, so that no unused space holds old text. The new
// pages are in the write-ahead log until the next Checkpoint.
func (w *Writer) Vacuum() error {
	if err := w.checkAttached(); err != nil {
		return err
	}
	// The temporary copy is as large as the ledger, so it goes to disk and not to memory.
	err := errors.Join(w.conn.exec("PRAGMA temp_store = FILE; VACUUM"), w.conn.exec("PRAGMA temp_store = MEMORY"))
	if err != nil {
		_ = w.Checkpoint() // gives back the disk space that the attempt took
		return fmt.Errorf("compact the ledger, which needs free disk space of twice its size: %w", err)
	}
	return nil
}
