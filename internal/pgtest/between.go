package pgtest

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"time"
)

// ErrNoPooler says that PgBouncer is not installed. A test skips with it.
var ErrNoPooler = errors.New("missing tool: pgbouncer")

// StartPooler puts PgBouncer in transaction mode before the cluster, with few server connections.
func (c *Cluster) StartPooler() (address string, stop func(), err error) {
	tool, err := exec.LookPath("pgbouncer")
	if err != nil {
		if tool, err = exec.LookPath("/usr/sbin/pgbouncer"); err != nil {
			return "", nil, ErrNoPooler
		}
	}
	port, err := freePort()
	config := fmt.Sprintf("[databases]\n* = host=127.0.0.1 port=%s user=epay\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"+
		"listen_port = %s\nunix_socket_dir =\nauth_type = any\npool_mode = transaction\n"+
		"default_pool_size = 3\nserver_round_robin = 1\n",
		c.port, port)
	file := filepath.Join(c.dir, "pgbouncer.ini")
	if err = errors.Join(err, os.WriteFile(file, []byte(config), 0o644)); err != nil {
		return "", nil, err
	}
	cmd := exec.Command(tool, file)
	cmd.SysProcAttr = c.runAs
	if err := cmd.Start(); err != nil {
		return "", nil, err
	}
	address, stop = "127.0.0.1:"+port, func() { _, _ = cmd.Process.Kill(), cmd.Wait() }
	for range 3000 {
		if conn, err := net.Dial("tcp", address); err == nil {
			return address, stop, conn.Close()
		}
		time.Sleep(10 * time.Millisecond)
	}
	stop()
	return "", nil, errors.New("pgbouncer did not start")
}

// Relay stands for the network between a client and the cluster.
type Relay struct {
	net.Listener
	// Trips counts the times that a client spoke after the server had.
	Trips atomic.Int64
	// Connections counts those that were made.
	Connections atomic.Int64
}

// NewRelay listens on loopback and holds back the server's answers by a delay. The caller must Close it.
func (c *Cluster) NewRelay(delay time.Duration) (*Relay, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	r := &Relay{Listener: listener}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			r.Connections.Add(1)
			server, err := net.Dial("tcp", c.Address())
			if err != nil {
				_ = client.Close()
				continue
			}
			var answered atomic.Bool
			go pass(client, server, 0, func() {
				if answered.Swap(false) {
					r.Trips.Add(1)
				}
			})
			go pass(server, client, delay, func() { answered.Store(true) })
		}
	}()
	return r, nil
}

// pass delays each piece from when it came, so that a long answer is late once and not for every piece.
func pass(from, to net.Conn, delay time.Duration, onPiece func()) {
	type piece struct {
		bytes []byte
		due   time.Time
	}
	pieces := make(chan piece, 256)
	go func() {
		defer func() { _ = to.Close() }()
		for p := range pieces {
			time.Sleep(time.Until(p.due))
			onPiece()
			_, _ = to.Write(p.bytes) // its reader finds out that it is closed
		}
	}()
	defer close(pieces)
	for buffer := make([]byte, 64<<10); ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		pieces <- piece{append([]byte(nil), buffer[:n]...), time.Now().Add(delay)}
	}
}
