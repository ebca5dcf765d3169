// Package porttest finds ports for the servers that tests start.
package porttest

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
)

var given sync.Map

// Free returns a loopback port that no other test of this process has. It is below the range from
// which the kernel picks, so no outgoing connection or listener on port 0 takes it before its server starts.
func Free() (int, error) {
	for range 1000 {
		port := 15000 + rand.IntN(17000)
		if _, taken := given.LoadOrStore(port, true); taken {
			continue
		}
		if listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port)); err == nil {
			return port, listener.Close()
		}
	}
	return 0, errors.New("no free port on loopback")
}
