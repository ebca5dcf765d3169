package faults

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

// A disk is a small ext4 file system in an image file, mounted by a loop device.
// What is written to it reaches the image only when it is synced or written back.
type disk struct {
	t          *testing.T
	image, dir string
	mounted    bool
}

func newDisk(t *testing.T) *disk {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("needs root: to mount an ext4 image")
	}
	home := rig.TempDir(t)
	d := &disk{t: t, image: filepath.Join(home, "image"), dir: filepath.Join(home, "disk")}
	rig.Must(t, os.Mkdir(d.dir, 0o700))
	// No blocks are kept for root, and nothing is left to initialise in the background.
	rig.Must(t, d.run("mkfs.ext4", "-q", "-b", "4096", "-m", "0", "-E", "lazy_itable_init=0,lazy_journal_init=0", d.image, "96M"))
	if err := d.mount(); err != nil {
		t.Skipf("needs root: with the right to mount a loop device: %v", err)
	}
	t.Cleanup(d.unmount)
	return d
}

func (d *disk) run(tool string, args ...string) error {
	if out, err := exec.Command(rig.Need(d.t, tool), args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", tool, err, out)
	}
	return nil
}

// mount puts off the journal's periodic commit, which could hide a missing sync.
func (d *disk) mount() error {
	err := d.run("mount", "-o", "loop,noatime,commit=600", d.image, d.dir)
	d.mounted = err == nil
	return err
}

// unmount also frees the loop device, since mount set it up.
func (d *disk) unmount() {
	if d.mounted {
		rig.Must(d.t, d.run("umount", d.dir))
		d.mounted = false
	}
}

func (d *disk) ledger() database { return database(filepath.Join(d.dir, "epay", "ledger.db")) }

// cutPower drops all that is only in memory. Whatever used the disk must be
// dead already: then every OK was given before the cut, and has to survive it.
func (d *disk) cutPower() {
	d.t.Helper()
	// The kernel may write back during a read. Two equal reads show one instant.
	var instant []byte
	rig.Eventually(d.t, "the image to hold still", func() bool {
		previous := instant
		var err error
		instant, err = os.ReadFile(d.image)
		rig.Must(d.t, err)
		return bytes.Equal(previous, instant)
	})
	// Unmounting flushes everything, but into an image that is then thrown away.
	d.unmount()
	rig.Must(d.t, os.Remove(d.image))
	rig.Must(d.t, os.WriteFile(d.image, instant, 0o600))
	rig.Must(d.t, d.mount())
}

func (d *disk) ballast() string { return filepath.Join(d.dir, "ballast") }

// fill takes every free block.
func (d *disk) fill() {
	d.t.Helper()
	f, err := os.OpenFile(d.ballast(), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	rig.Must(d.t, err)
	defer func() { rig.Must(d.t, f.Close()) }()
	// A sync gives back blocks that were only reserved, so go on until none fits.
	for block, grew := make([]byte, 4096), true; grew; {
		grew = false
		for _, err = f.Write(block); err == nil; _, err = f.Write(block) {
			grew = true
		}
		if !errors.Is(err, syscall.ENOSPC) {
			d.t.Fatal(err)
		}
		rig.Must(d.t, f.Sync())
	}
}

func (d *disk) makeRoom() { rig.Must(d.t, os.Remove(d.ballast())) }
