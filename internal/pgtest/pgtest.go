// Package pgtest runs a throwaway PostgreSQL cluster on loopback, for tests.
package pgtest

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"syscall"

	"github.com/caddy-epay/caddy-epay/internal/porttest"
)

// ErrMissing says that PostgreSQL is not installed. A test skips with it.
var ErrMissing = errors.New("missing tool: postgresql")

// Cluster is a server with its own directory and port.
type Cluster struct {
	bin, dir, port string
	runAs          *syscall.SysProcAttr
	databases      atomic.Int64
}

// New makes a cluster and starts it. The caller must Remove it.
func New() (*Cluster, error) {
	return start(func(c *Cluster) error {
		return c.run("initdb", "--no-sync", "--auth=trust", "--username=epay", "--encoding=UTF8", "--locale=C", "-D",
			"data")
	})
}

// NewStandby makes a streaming copy of the cluster and starts it. The caller must Remove it.
func (c *Cluster) NewStandby() (*Cluster, error) {
	return start(func(standby *Cluster) error {
		return standby.run("pg_basebackup", "-h", "127.0.0.1", "-p", c.port, "-U", "epay", "-D", "data", "-R", "-N",
			"-c", "fast")
	})
}

// Promote makes a standby the primary.
func (c *Cluster) Promote() error { return c.run("pg_ctl", "promote", "-w", "-D", "data") }

// Address is the server's host and port.
func (c *Cluster) Address() string { return "127.0.0.1:" + c.port }

// PID is the id of the server's main process.
func (c *Cluster) PID() (pid int, err error) {
	text, err := os.ReadFile(filepath.Join(c.dir, "data", "postmaster.pid"))
	if err == nil {
		_, err = fmt.Sscan(string(text), &pid)
	}
	return pid, err
}

// Tool is the path of one of PostgreSQL's programs.
func (c *Cluster) Tool(name string) string { return filepath.Join(c.bin, name) }

func freePort() (string, error) {
	port, err := porttest.Free()
	return strconv.Itoa(port), err
}

func start(fill func(*Cluster) error) (*Cluster, error) {
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if onPath, err := exec.LookPath("initdb"); err == nil && len(found) == 0 {
		found = []string{onPath}
	}
	if len(found) == 0 {
		return nil, ErrMissing
	}
	c := &Cluster{bin: filepath.Dir(found[len(found)-1])}
	var err error
	if c.dir, err = os.MkdirTemp("", "pgtest-"); err != nil {
		return nil, err
	}
	err = c.chooseOwner()
	if err == nil {
		err = fill(c)
	}
	if err == nil {
		c.port, err = freePort()
	}
	if err == nil {
		err = c.Start()
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(c.dir))
	}
	return c, nil
}

// chooseOwner hands the cluster to nobody, as PostgreSQL refuses to run as root.
func (c *Cluster) chooseOwner() error {
	if os.Geteuid() != 0 {
		return nil
	}
	nobody, err := user.Lookup("nobody")
	if err != nil {
		return err
	}
	uid, errUID := strconv.Atoi(nobody.Uid)
	gid, errGID := strconv.Atoi(nobody.Gid)
	c.runAs = asUser(uid, gid)
	return errors.Join(errUID, errGID, os.Chown(c.dir, uid, gid))
}

func (c *Cluster) run(tool string, args ...string) error {
	cmd := exec.Command(c.Tool(tool), args...)
	cmd.Dir, cmd.SysProcAttr = c.dir, c.runAs
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", tool, err, out)
	}
	return nil
}

// Start starts the server and waits until it takes connections.
func (c *Cluster) Start() error {
	return c.run("pg_ctl", "start", "-w", "-D", "data", "-l", "log", "-o", "-h 127.0.0.1 -k '' -p "+c.port)
}

// Crash stops the server without a clean shutdown, so that Start must recover.
func (c *Cluster) Crash() error {
	return c.run("pg_ctl", "stop", "-w", "-D", "data", "-m", "immediate")
}

// NewDatabase makes an empty database, with any options of createdb, and returns its URL.
func (c *Cluster) NewDatabase(options ...string) (string, error) {
	name := fmt.Sprint("ledger", c.databases.Add(1))
	return "postgres://epay@127.0.0.1:" + c.port + "/" + name + "?sslmode=disable",
		c.run("createdb", append(options, "-h", "127.0.0.1", "-p", c.port, "-U", "epay", name)...)
}

// RequirePassword makes a user give a password, which the others need not.
func (c *Cluster) RequirePassword(user string) error {
	rules := "host all " + user + " 127.0.0.1/32 scram-sha-256\nhost all,replication all 127.0.0.1/32 trust\n"
	if err := os.WriteFile(filepath.Join(c.dir, "data", "pg_hba.conf"), []byte(rules), 0o600); err != nil {
		return err
	}
	return c.run("pg_ctl", "reload", "-D", "data")
}

// Remove stops the server, if it runs, and deletes its files.
func (c *Cluster) Remove() {
	_ = c.Crash()
	_ = os.RemoveAll(c.dir)
}
