//go:build !unix

package backup

// giveOwnerOf does nothing here, because a new file takes its rights from its folder.
func giveOwnerOf(_, _ string) error { return nil }
