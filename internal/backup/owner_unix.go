//go:build unix

package backup

import (
	"os"
	"syscall"
)

// giveOwnerOf gives a file the owner of another. Only root needs that, and only root may do it.
func giveOwnerOf(model, path string) error {
	info, err := os.Stat(model)
	if err != nil || os.Geteuid() != 0 {
		return err
	}
	owner := info.Sys().(*syscall.Stat_t)
	return os.Lchown(path, int(owner.Uid), int(owner.Gid))
}
