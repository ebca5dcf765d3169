package sqlite

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
)

// ErrDetached says that writes would go into a file that no longer has the ledger's name.
// They would be gone at the next start.
var ErrDetached = errors.New("the ledger's file was deleted, moved or replaced while Caddy had it open")

// ledgerFile notices when the file at a path is no longer the one that was opened.
type ledgerFile struct {
	path string
	// detached is the result of the writer's latest check, for the readers.
	detached atomic.Bool
	// overwritten says that other content was copied over the file. It never becomes false again.
	overwritten atomic.Bool

	mu sync.Mutex
	// seen is the file as it was at the latest check, or nil before it is opened.
	seen fs.FileInfo
	// schemaVersion is from the file's header when it was opened or last shrank.
	schemaVersion int64
}

func isAt(path string, file fs.FileInfo) bool {
	now, err := os.Stat(path)
	return err == nil && os.SameFile(now, file)
}

// remember takes the file that is now at the path for the ledger, unless one is known already.
func (f *ledgerFile) remember() (err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.seen != nil {
		return nil
	}
	f.seen, err = os.Stat(f.path)
	if h, readable := readHeader(f.path); readable {
		f.schemaVersion = h.schemaVersion
	}
	return err
}

// check returns ErrDetached if the file was deleted, moved or overwritten. Only the writer may call it.
func (f *ledgerFile) check() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	now, err := os.Stat(f.path)
	switch {
	case f.seen == nil:
		return err
	case err != nil || !os.SameFile(now, f.seen) || f.overwritten.Load():
		return ErrDetached
	case now.Size() == f.seen.Size() && now.ModTime().Equal(f.seen.ModTime()):
		return nil
	}
	h, readable := readHeader(f.path)
	shrank := now.Size() < f.seen.Size()
	// A backup has no write-ahead log. An older copy is smaller, but so is the file after
	// a VACUUM, which can be told from a copy because it raises the schema version.
	isBackup := readable && !h.usesLog
	wasVacuumed := readable && h.schemaVersion > f.schemaVersion
	if isBackup || shrank && !wasVacuumed {
		f.overwritten.Store(true)
		// Our log is set aside, or SQLite would apply it to the copy at the next start.
		return errors.Join(ErrDetached, os.Rename(f.path+"-wal", f.path+"-wal.orphan"), os.Remove(f.path+"-shm"))
	}
	if shrank {
		f.schemaVersion = h.schemaVersion
	}
	f.seen = now
	return nil
}

// moved is like check, but does not read the file, which the writer may be changing.
func (f *ledgerFile) moved() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.seen != nil && !isAt(f.path, f.seen) || f.overwritten.Load()
}

// changed reports whether the writer should check the file.
func (f *ledgerFile) changed() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	now, err := os.Stat(f.path)
	return err != nil || f.seen == nil || !os.SameFile(now, f.seen) || now.Size() != f.seen.Size()
}

// header is what the file itself says, without its write-ahead log.
type header struct {
	usesLog       bool
	schemaVersion int64
}

// readHeader goes through SQLite, because closing a descriptor of our own would drop this process's locks on the file.
func readHeader(path string) (h header, readable bool) {
	conn, err := connect(path, url.Values{"mode": {"ro"}, "immutable": {"1"}})
	if err != nil {
		return h, false
	}
	defer conn.close()
	// The header's 19th byte is 2 in a database that uses a write-ahead log.
	err = conn.queryRow("SELECT substr(data, 19, 1) = x'02', schema_version FROM sqlite_dbpage, pragma_schema_version() WHERE pgno = 1",
		&h.usesLog, &h.schemaVersion)
	return h, err == nil
}

// createPrivate makes sure that the file exists and that only its owner can read it. SQLite gives
// its log the same mode. An existing file is never opened, since closing it would drop
// the locks that this process holds on it.
func createPrivate(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err == nil {
		return f.Close()
	}
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	for _, name := range []string{path, path + "-wal", path + "-shm"} {
		info, err := os.Stat(name)
		switch {
		case err != nil:
		case info.IsDir():
			return fmt.Errorf("%s is a directory: name a file, such as %s", name, filepath.Join(name, "ledger.db"))
		case info.Mode().IsRegular() && info.Mode().Perm()&0o077 != 0:
			if err := os.Chmod(name, 0o600); err != nil {
				return fmt.Errorf("make the ledger private: %w", err)
			}
		}
	}
	return nil
}
