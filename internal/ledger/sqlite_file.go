package ledger

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
)

// ErrDetached says that writes would go into a file that no longer has the ledger's name,
// and so be gone at the next start.
var ErrDetached = errors.New("the ledger's file was deleted, moved or replaced while Caddy had it open")

// ledgerFile knows which file was opened under a path.
type ledgerFile struct {
	path string
	// detached is the latest verdict, for readers. overwritten is never taken back.
	detached, overwritten atomic.Bool

	mu sync.Mutex
	// seen is the file as of our last look, or nil before it is opened.
	seen fs.FileInfo
}

// check looks at the file, and at its bytes if they have changed. Only the writer may call it.
func (f *ledgerFile) check() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	now, err := os.Stat(f.path)
	switch {
	case f.seen == nil:
		return err
	case err != nil || !os.SameFile(now, f.seen) || f.overwritten.Load():
		return ErrDetached
	case now.Size() < f.seen.Size() || !now.ModTime().Equal(f.seen.ModTime()) && f.isBackup():
		// We and other processes only add to the file, but a copy over it is smaller or has no log.
		// Our log is set aside, as SQLite would apply it to that copy at the next start.
		f.overwritten.Store(true)
		return errors.Join(ErrDetached, os.Rename(f.path+"-wal", f.path+"-wal.orphan"), os.Remove(f.path+"-shm"))
	}
	f.seen = now
	return nil
}

// remember takes the file that is there for the ledger, unless one is already.
func (f *ledgerFile) remember() (err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.seen == nil {
		f.seen, err = os.Stat(f.path)
	}
	return err
}

// moved is check without a look at the bytes, which the writer may be changing.
func (f *ledgerFile) moved() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	now, err := os.Stat(f.path)
	return f.seen != nil && (err != nil || !os.SameFile(now, f.seen)) || f.overwritten.Load()
}

// changed reports whether the file is worth a check by the writer.
func (f *ledgerFile) changed() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	now, err := os.Stat(f.path)
	return err != nil || f.seen == nil || !os.SameFile(now, f.seen) || now.Size() != f.seen.Size()
}

// isBackup reads the header through SQLite: closing a descriptor of our own would drop its locks.
func (f *ledgerFile) isBackup() bool {
	c, err := openNative(sqliteURI(f.path, "immutable=1"))
	if err != nil {
		return false
	}
	defer c.close()
	var header []byte
	const writeVersion, withLog = 18, 2
	err = c.run(once(into(&header), "SELECT data FROM sqlite_dbpage WHERE pgno = 1"))
	return err == nil && len(header) > writeVersion && header[writeVersion] != withLog
}

// createPrivate leaves a file that only its owner can read; SQLite gives its log
// the same mode. An existing file is never opened, since closing it would drop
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
