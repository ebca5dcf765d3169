// Package sandbox plays ePay's side of every flow, so that a shop can be built
// and tested without an account. It owns the simulated checkout and desk pages,
// the code service and the notifications that follow them.
//
// It shares no protocol code with the rest of the plugin. If it did, a mistake in
// that code would be on both sides, and every test would still pass.
package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
)

// Merchant is the one account that the sandbox knows.
type Merchant struct {
	MIN, Email, Secret string
	// Notifications go to NotifyURL through Transport until a request reveals the server's own address.
	NotifyURL string
	Transport http.RoundTripper
}

// Sandbox is a simulated ePay. Its methods are safe for concurrent use.
type Sandbox struct {
	log      *zap.Logger
	now      func() time.Time
	merchant atomic.Pointer[Merchant]
	target   atomic.Pointer[target]

	mu    sync.Mutex
	state *state
	// turnedBack holds the invoices whose page was shown. It is true if the buyer then left without paying.
	turnedBack map[string]bool

	wake chan struct{}
	stop context.CancelFunc
	done chan struct{}
}

var errNoMerchant = errors.New("the sandbox has no merchant yet")

// Open replays stateFile, creating it if need be, and starts resending the
// notifications that have not been answered OK.
func Open(stateFile string, log *zap.Logger) (*Sandbox, error) {
	return open(stateFile, log, time.Now)
}

func open(stateFile string, log *zap.Logger, now func() time.Time) (*Sandbox, error) {
	st, err := openState(stateFile, log)
	if err != nil {
		return nil, fmt.Errorf("sandbox state: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Sandbox{
		log:   log,
		now:   now,
		state: st,
		wake:  make(chan struct{}, 1),
		stop:  stop,
		done:  make(chan struct{}),

		turnedBack: map[string]bool{},
	}
	s.target.Store(st.target)
	go s.run(ctx)
	return s, nil
}

// Close stops the resend loop. What is still unanswered is sent after the next Open.
func (s *Sandbox) Close() error {
	s.stop()
	<-s.done
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state.close()
}

// Configure sets the merchant. Nothing is accepted or sent before the first call.
func (s *Sandbox) Configure(m Merchant) {
	previous := s.merchant.Swap(&m)
	if previous == nil {
		s.wakeResendLoop()
	}
}

// Receipt holds what Trigger may change in a PAID notification. The zero value means the full amount, now.
type Receipt struct {
	PaidAt time.Time
	// BIN is that of a card that got a discount, and Cents is what it paid.
	BIN   string
	Cents int64
}

// Trigger ends an invoice with the outcome "pay", "deny" or "expire", and returns
// once the notification is answered OK. After an error in sending it, the
// notification is resent like any other.
//
// The invoice may be one that the sandbox never saw or one that has ended, which
// lets a shop rehearse unknown, repeated and late payments.
func (s *Sandbox) Trigger(ctx context.Context, invoice, outcome string, receipt Receipt) error {
	status, ok := outcomes[outcome]
	if !ok {
		return fmt.Errorf("outcome %q is not one of pay, deny, expire", outcome)
	}
	if !invoicePattern.MatchString(invoice) {
		return fmt.Errorf("invoice %s", invoiceRule)
	}
	e, err := s.overrideStatus(invoice, status, receipt)
	if err != nil {
		return err
	}
	defer s.wakeResendLoop()
	if err := s.notify(ctx, []entry{e}); err != nil {
		return fmt.Errorf("the notification has no OK yet and will be resent: %w", err)
	}
	return nil
}

// overrideStatus sets an invoice's status, even if it has ended. The resend loop
// skips the invoice while the caller makes the first attempt.
func (s *Sandbox) overrideStatus(invoice, status string, receipt Receipt) (entry, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	e, seen := s.state.find(invoice)
	if !seen {
		e = entry{Invoice: invoice}
	}
	if e.Status != status {
		if e.Status != "" && !e.Answered {
			return e, fmt.Errorf("invoice %s is still waiting for an OK to its %s notification", invoice, e.Status)
		}
		e.end(status, cmp.Or(receipt.PaidAt, s.now()), discount{receipt.BIN, money(receipt.Cents)})
	}
	e.Answered = false
	e.notBefore = s.now().Add(notifyTimeout)
	return e, s.save(e)
}

// save stores an entry together with this server's address, so that after a restart
// notifications can be sent before any request arrives. The caller holds s.mu.
func (s *Sandbox) save(e entry) error {
	if err := s.state.put(e, s.target.Load()); err != nil {
		return fmt.Errorf("sandbox state: %w", err)
	}
	s.wakeResendLoop()
	return nil
}

func (s *Sandbox) wakeResendLoop() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}
