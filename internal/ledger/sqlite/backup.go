package sqlite

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"sync"
)

// temporaryBackup matches the names of the copies that Backup makes beside the ledger.
var temporaryBackup = regexp.MustCompile(`^\.backup-\d+(-journal)?$`)

// backupsRunning is held for reading while a temporary copy has a name. Several ledgers may share a folder.
var backupsRunning sync.RWMutex

// Backup writes a consistent copy of the live file to out. If the file has been deleted or
// moved, only the writer's connection can still read it, and onWriter is used to reach that.
func (db *Database) Backup(ctx context.Context, out io.Writer, onWriter func(func(*Writer) error) error) error {
	if db.file.overwritten.Load() {
		return ErrDetached
	}
	folder := filepath.Dir(db.file.path)
	copyTo := func(name string) error {
		_, err := db.readers.ExecContext(ctx, "VACUUM INTO ?", name)
		return err
	}
	if db.file.detached.Load() || db.file.moved() {
		folder = os.TempDir() // the ledger's own folder may be gone too
		copyTo = func(name string) error {
			return onWriter(func(w *Writer) error { return w.conn.exec("VACUUM INTO ?", name) })
		}
	}
	copied, err := makeTemporaryCopy(folder, copyTo)
	if err != nil {
		return fmt.Errorf("copy the ledger: %w", err)
	}
	defer closeAndRemove(copied)
	_, err = io.Copy(out, copied)
	return err
}

// CopyTo writes a consistent copy of the live file into an empty file. Unlike Backup, it needs no room beside the ledger.
func (db *Database) CopyTo(ctx context.Context, path string) error {
	if db.file.detached.Load() || db.file.moved() {
		return ErrDetached
	}
	_, err := db.readers.ExecContext(ctx, "VACUUM INTO ?", path)
	return err
}

func makeTemporaryCopy(folder string, copyTo func(name string) error) (*os.File, error) {
	backupsRunning.RLock()
	defer backupsRunning.RUnlock()
	copied, err := os.CreateTemp(folder, ".backup-*")
	if err != nil {
		return nil, err
	}
	opened, err := copied.Stat()
	if err == nil {
		err = copyTo(copied.Name())
	}
	if err == nil && !isAt(copied.Name(), opened) {
		err = errors.New("another process removed the temporary copy: try again")
	}
	if err != nil {
		closeAndRemove(copied)
		return nil, err
	}
	// Without a name, the copy cannot outlive this process. Windows refuses this, and it is removed later.
	_ = os.Remove(copied.Name())
	return copied, nil
}

func closeAndRemove(f *os.File) {
	_ = f.Close()
	_ = os.Remove(f.Name())
}

// RemoveAbandonedBackups removes the temporary copies that were left when a process was
// killed during a backup. They would keep text that is erased later.
func (db *Database) RemoveAbandonedBackups() error {
	backupsRunning.Lock()
	defer backupsRunning.Unlock()
	folder := filepath.Dir(db.file.path)
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if !temporaryBackup.MatchString(entry.Name()) {
			continue
		}
		if err := os.Remove(filepath.Join(folder, entry.Name())); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("remove the copy that an interrupted backup left: %w", err)
		}
	}
	return nil
}
