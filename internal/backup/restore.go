package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// ErrInUse refuses to replace a ledger that Caddy has open.
var ErrInUse = errors.New("the ledger is in use: stop Caddy first. ePay sends again what it could not deliver meanwhile")

// Restore checks a backup and puts a copy of it in the ledger's place. It
// renames the files that were there, and returns their new names.
func Restore(ctx context.Context, backup, database string) (kept []string, _ error) {
	source, err := os.Stat(backup)
	if err != nil {
		return nil, err
	}
	if current, err := os.Stat(database); err == nil && os.SameFile(source, current) {
		return nil, fmt.Errorf("%s is the ledger itself: name a backup", backup)
	}
	if log, err := os.Stat(backup + "-wal"); err == nil && log.Size() > 0 {
		return nil, fmt.Errorf("%s is not whole: its latest changes are in %[1]s-wal. Use a file that was made as a backup", backup)
	}
	if err := ledger.CheckBackup(ctx, backup); err != nil {
		return nil, fmt.Errorf("%s cannot be restored: %w", backup, err)
	}
	if ledger.InUse(ctx, database) {
		return nil, ErrInUse
	}

	copied := database + ".restoring"
	defer func() { _ = os.Remove(copied) }()
	if err := copyBeside(backup, copied); err != nil {
		return nil, err
	}
	// The old log must move too, or SQLite would apply it to the backup.
	oldName := database + ".before-restore-" + time.Now().In(payment.Sofia).Format("2006-01-02-150405.000")
	for _, suffix := range []string{"-wal", "-shm", ""} {
		err := os.Rename(database+suffix, oldName+suffix)
		if err == nil {
			kept = append(kept, oldName+suffix)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return kept, err
		}
	}
	return kept, syncAndRename(copied, database)
}

// copyBeside makes a private copy. It belongs to the owner of its folder, so that root can restore for Caddy's user.
func copyBeside(from, to string) error {
	dir := filepath.Dir(to)
	owner := dir
	if _, err := os.Stat(dir); err != nil {
		// The folder is gone too. Caddy's user could read the backup, so it stands in as the owner.
		owner = from
		if err := errors.Join(os.MkdirAll(dir, 0o700), giveOwnerOf(owner, dir)); err != nil {
			return err
		}
	}
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	_ = os.Remove(to) // It may be left from a restore that was killed.
	out, err := os.OpenFile(to, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Close(), giveOwnerOf(owner, to))
}
