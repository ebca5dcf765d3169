//go:build !unix

package pgtest

import "syscall"

// asUser changes nothing, because only Unix has a root user that PostgreSQL refuses.
func asUser(_, _ int) *syscall.SysProcAttr { return nil }
