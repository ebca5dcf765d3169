// Package backup owns the daily backups of a SQLite ledger, and putting one back.
package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const (
	// maxAge allows a daily backup to be some hours late.
	maxAge        = 36 * time.Hour
	checkInterval = time.Minute
	// maxRetryPause keeps a backup that fails on a full disk from filling it again every minute.
	maxRetryPause = 30 * time.Minute
)

// Daily keeps one backup for each of the latest days in a folder.
type Daily struct {
	Dir string
	// Database is the path of the ledger.
	Database string
	Keep     int
}

// state is what this process knows about one series of backups. It outlives a reload.
type state struct {
	// running is held during a backup, because two configs overlap during a reload.
	running sync.Mutex
	status  atomic.Pointer[Status]
}

var states sync.Map

func (d Daily) state() *state {
	s, _ := states.LoadOrStore(d.Prefix(), new(state))
	return s.(*state)
}

// Status says how the latest backup went.
type Status struct {
	// Err is why the latest attempt failed, or nil.
	Err error
	// Latest is when the newest backup was made. It is zero if there is none.
	Latest time.Time
}

// TooOld reports whether there are backups, but none that is recent.
func (s Status) TooOld() bool { return !s.Latest.IsZero() && time.Since(s.Latest) > maxAge }

// Status answers from memory. It is empty until the first attempt has ended.
func (d Daily) Status() Status { return *cmp.Or(d.state().status.Load(), &Status{}) }

// Prefix starts the path of each backup. A day and ".db" follow it.
func (d Daily) Prefix() string {
	name := filepath.Base(d.Database)
	return filepath.Join(d.Dir, "epay-daily-"+strings.TrimSuffix(name, filepath.Ext(name))+"-")
}

// Run makes today's backup whenever it is missing, until ctx ends.
func (d Daily) Run(ctx context.Context, l *ledger.Ledger, log *zap.Logger) {
	for pause := checkInterval; ; {
		made, err := d.update(ctx, l)
		wait := checkInterval
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			log.Error("the daily backup failed", zap.Error(err), zap.Duration("retry_in", pause))
			wait, pause = pause, min(2*pause, maxRetryPause)
		case made != "":
			log.Info("the daily backup was made and checked", zap.String("file", made))
			pause = checkInterval
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

// update returns the path of the backup, if it made one.
func (d Daily) update(ctx context.Context, l *ledger.Ledger) (made string, err error) {
	s := d.state()
	s.running.Lock()
	defer s.running.Unlock()
	today := d.Prefix() + string(payment.Day(time.Now())) + ".db"
	status := d.Status()
	existing, err := os.Stat(today)
	if err == nil && existing.Mode().IsRegular() {
		status.Latest = existing.ModTime()
	} else {
		err = d.write(ctx, l, today)
		if err == nil {
			made, status.Latest = today, time.Now()
		}
	}
	if err == nil {
		err = d.removeOld(today)
	}
	if ctx.Err() == nil {
		status.Err = err
		s.status.Store(&status)
	}
	return made, err
}

// write gives the backup its name only when it is whole, checked and synced.
func (d Daily) write(ctx context.Context, l *ledger.Ledger, path string) error {
	if err := os.MkdirAll(d.Dir, 0o700); err != nil {
		return err
	}
	// The name is fixed, so that what a killed backup left is replaced by the next.
	unfinished := d.Prefix() + "unfinished"
	removeUnfinished := func() {
		_ = os.Remove(unfinished)
		_ = os.Remove(unfinished + "-journal")
	}
	removeUnfinished()
	defer removeUnfinished()
	if err := os.WriteFile(unfinished, nil, 0o600); err != nil {
		return err
	}
	if err := l.BackupInto(ctx, unfinished); err != nil {
		return err
	}
	if err := ledger.CheckBackup(ctx, unfinished); err != nil {
		return fmt.Errorf("the copy failed its check: %w", err)
	}
	return syncAndRename(unfinished, path)
}

func syncAndRename(from, to string) error {
	f, err := os.OpenFile(from, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	if err := errors.Join(f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(from, to); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(to))
	if err != nil {
		return err
	}
	_ = dir.Sync() // Windows and some network disks cannot sync a folder.
	return dir.Close()
}

// removeOld touches only files that have exactly the name of a backup of this ledger.
func (d Daily) removeOld(today string) error {
	entries, err := os.ReadDir(d.Dir)
	if err != nil {
		return err
	}
	isBackup := regexp.MustCompile("^" + regexp.QuoteMeta(filepath.Base(d.Prefix())) + `\d{4}-\d\d-\d\d\.db$`)
	kept := 0
	for _, entry := range slices.Backward(entries) { // newest first
		path := filepath.Join(d.Dir, entry.Name())
		// A backup from the future was made with a wrong clock. It must not push today's out.
		if !entry.Type().IsRegular() || !isBackup.MatchString(entry.Name()) || path > today {
			continue
		}
		kept++
		if kept > d.Keep {
			err = errors.Join(err, os.Remove(path))
		}
	}
	return err
}
