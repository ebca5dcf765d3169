package health

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const (
	// slowWrite is a little less than a buyer waits for the ledger before the checkout fails.
	slowWrite = 8 * time.Second
	// quickWrite is what a slow ledger must reach to count as working again. It is well
	// below slowWrite, so that a disk near the limit does not raise an alert again and again.
	quickWrite = 3 * time.Second
)

var errSlow = errors.New("writes to the ledger are too slow")

// writeMonitor judges whether a ledger takes real writes, and takes them in time.
// A heartbeat waits in the same queue as a checkout, so its duration is that of a real write.
type writeMonitor struct {
	mu sync.Mutex
	// runningSince is the start of the heartbeat that is being written, or zero.
	runningSince time.Time
	wasSlow      bool
	lastErr      error
	// provenAt is the start of the latest probe that succeeded.
	provenAt time.Time
}

// measure times a write.
func (m *writeMonitor) measure(write func() error) {
	m.mu.Lock()
	m.runningSince = time.Now()
	m.mu.Unlock()
	err := write()
	m.mu.Lock()
	defer m.mu.Unlock()
	took := time.Since(m.runningSince)
	m.wasSlow = took >= slowWrite || m.wasSlow && took >= quickWrite
	m.runningSince, m.lastErr = time.Time{}, err
}

// slowness returns an error while writes are too slow. It does no I/O.
func (m *writeMonitor) slowness() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.wasSlow && m.lastErr != nil:
		return m.lastErr // It failed after a long wait, and its error says more.
	case m.wasSlow, !m.runningSince.IsZero() && time.Since(m.runningSince) >= slowWrite:
		return errSlow
	}
	return nil
}

// verify returns why the ledger cannot be written, or nil. A nearly full disk still takes
// a heartbeat. So after any write has failed, only a large probe shows that the trouble is over.
func (m *writeMonitor) verify(ctx context.Context, l *ledger.Ledger) error {
	err := m.slowness()
	// The first heartbeat after a compaction shows the real speed again.
	if err != nil && !l.CompactedWithin(2*payment.HeartbeatInterval) {
		return err
	}
	m.mu.Lock()
	failedSinceProbe := l.WriteHealth().FailedAt.After(m.provenAt)
	m.mu.Unlock()
	if !failedSinceProbe && !l.Failing() {
		return nil
	}
	return m.probe(ctx, l)
}

func (m *writeMonitor) probe(ctx context.Context, l *ledger.Ledger) error {
	startedAt := time.Now()
	err := l.ProbeWrite(ctx)
	if err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.provenAt = startedAt
	return nil
}
