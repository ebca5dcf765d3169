package health

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

const (
	checkInterval = 3 * time.Second
	// checkTimeout is how long the ledger has to answer a background check. It is long,
	// so that a busy machine is not taken for an outage.
	checkTimeout = 10 * time.Second
	// requestTimeout is how long a person or a program waits for a fresh list.
	requestTimeout = 3 * time.Second
)

// processID starts the name of every node of this process.
var processID = rand.Text()[:12]

// Watcher sends the heartbeat and runs the checks for all the merchants of one ledger.
// It lives as long as the ledger is open, so a reload interrupts neither a check nor an alert.
type Watcher struct {
	ledger *ledger.Ledger
	// node names this process to the others that use the ledger.
	node      string
	startedAt time.Time
	writes    writeMonitor

	ctx        context.Context
	stop       context.CancelFunc
	background sync.WaitGroup
	// reloaded asks for a heartbeat at once.
	reloaded chan struct{}

	mu       sync.Mutex
	monitors []*Monitor
}

// NewWatcher does nothing until Watch is called.
func NewWatcher(l *ledger.Ledger) *Watcher {
	w := &Watcher{ledger: l, node: processID + "." + rand.Text()[:6], startedAt: time.Now(), reloaded: make(chan struct{}, 1)}
	w.ctx, w.stop = context.WithCancel(context.Background())
	return w
}

// Watch replaces the monitors with those of the config that is now running. There must be at least one.
func (w *Watcher) Watch(monitors []*Monitor) {
	w.mu.Lock()
	isReload := w.monitors != nil
	w.monitors = monitors
	w.mu.Unlock()
	if isReload {
		select {
		case w.reloaded <- struct{}{}:
		default:
		}
		return
	}
	w.background.Go(func() { w.repeat(payment.HeartbeatInterval, w.reloaded, w.sendHeartbeat) })
	w.background.Go(func() { w.repeat(checkInterval, nil, w.checkAndAnnounce) })
}

func (w *Watcher) currentMonitors() []*Monitor {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.monitors
}

// Close stops the work, and tells the other nodes that this one has left.
func (w *Watcher) Close() {
	w.stop()
	w.background.Wait()
	noReports := map[payment.Merchant]string{}
	for _, m := range w.currentMonitors() {
		noReports[m.Account.Merchant] = ""
	}
	if len(noReports) > 0 {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		_ = w.ledger.Heartbeat(ctx, w.node, noReports) // Without it, the others notice a little later.
	}
}

// repeat runs fn now, at each interval, and on each signal, until the watcher is closed.
func (w *Watcher) repeat(interval time.Duration, signal <-chan struct{}, fn func(context.Context)) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for w.ctx.Err() == nil {
		w.runSafely(fn)
		select {
		case <-w.ctx.Done():
		case <-signal:
		case <-ticker.C:
		}
	}
}

// runSafely recovers from a panic, which would otherwise end the whole web server.
func (w *Watcher) runSafely(fn func(context.Context)) {
	defer func() {
		cause := recover()
		if cause != nil {
			w.currentMonitors()[0].Log.Error("a health check hit a bug and starts again; please report it",
				zap.String("panic", fmt.Sprint(cause)), zap.Stack("stack"))
		}
	}()
	fn(w.ctx)
}

// sendHeartbeat shows in the ledger that this node is up. It also measures how long a write takes.
func (w *Watcher) sendHeartbeat(ctx context.Context) {
	reports := map[payment.Merchant]string{}
	for _, m := range w.currentMonitors() {
		reports[m.Account.Merchant] = encode(m.ownReport())
	}
	w.writes.measure(func() error { return w.ledger.Heartbeat(ctx, w.node, reports) })
}

func (w *Watcher) checkAndAnnounce(ctx context.Context) {
	monitors := w.currentMonitors()
	results := w.check(ctx, monitors, inBackground)
	if ctx.Err() != nil {
		return
	}
	for i, m := range monitors {
		m.remember(results[i].findings)
		work := []func(context.Context){m.planObstacleRecord(results[i])}
		for _, c := range m.channels {
			work = append(work, c.plan(results[i]))
		}
		for _, fn := range work {
			if fn != nil {
				w.background.Go(func() { w.runSafely(fn) })
			}
		}
		m.logChanges(results[i].findings)
	}
}

// checkResult is one merchant's part of a check.
type checkResult struct {
	findings  []Finding
	startedAt time.Time
	// usage is what the ledger held. It is nil, and err is set, if the ledger could not be used.
	usage *ledger.MerchantUsage
	err   error
}

// checkMode says for whom a check runs.
type checkMode struct {
	timeout time.Duration
	// reuseDetails allows details about payments that were read a short time ago.
	reuseDetails bool
}

var (
	inBackground = checkMode{timeout: checkTimeout, reuseDetails: true}
	onRequest    = checkMode{timeout: requestTimeout}
)

// check reads the ledger once, and makes the list of findings for each of one config's monitors.
func (w *Watcher) check(ctx context.Context, monitors []*Monitor, mode checkMode) []checkResult {
	startedAt := time.Now()
	usage, ledgerErr := withTimeout(ctx, mode.timeout, func(ctx context.Context) (ledger.Usage, error) {
		err := w.writes.verify(ctx, w.ledger)
		if err != nil {
			return ledger.Usage{}, err
		}
		return w.ledger.Usage(ctx)
	})
	unserved := monitors[0].unservedMerchants(usage)
	var results []checkResult
	for _, m := range monitors {
		result := checkResult{startedAt: startedAt, err: ledgerErr}
		if ledgerErr == nil {
			result.usage = usage.Of(m.Account.Merchant)
			look := &inspection{Monitor: m, ledger: usage, own: result.usage, unserved: unserved, mode: mode}
			result.findings, result.err = look.run(ctx)
		}
		if result.err != nil {
			result.findings, result.usage = []Finding{m.ledgerFinding(result.err)}, nil
		}
		if errors.Is(result.err, context.DeadlineExceeded) {
			ledgerErr = result.err // The other merchants would each wait just as long.
		}
		results = append(results, result)
	}
	return results
}

// withTimeout returns in time even if fn cannot, as when it reads from a disk that hangs.
func withTimeout[T any](ctx context.Context, timeout time.Duration, fn func(context.Context) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	var value, zero T
	done := make(chan error, 1)
	go func() {
		defer func() {
			cause := recover()
			if cause != nil {
				done <- fmt.Errorf("a health check hit a bug: %v", cause)
			}
		}()
		var err error
		value, err = fn(ctx)
		done <- err
	}()
	select {
	case err := <-done:
		if err != nil && ctx.Err() != nil {
			return zero, ctx.Err() // A driver may describe the timeout in its own way.
		}
		return value, err
	case <-ctx.Done():
		return zero, ctx.Err()
	}
}
