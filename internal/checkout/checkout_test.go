package checkout

import (
	"context"
	"errors"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"

	"go.uber.org/zap"

	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/protocol"
	"github.com/caddy-epay/caddy-epay/internal/request"
)

// world is a real ledger on a simulated clock, with a model of ePay.
type world struct {
	*testing.T
	service *Service
	epay    *modelEpay
}

func play(t *testing.T, test func(*world)) {
	synctest.Test(t, func(t *testing.T) {
		w := &world{T: t, epay: newModelEpay(1)}
		l, err := ledger.Open(t.Context(), filepath.Join(t.TempDir(), "ledger.db"))
		if err != nil {
			t.Fatal(err)
		}
		w.service = &Service{
			Account: l.Account(payment.Merchant{MIN: "1"}), Log: zap.NewNop(),
			Gateway: &protocol.Gateway{Origin: "http://epay.invalid", Sealer: w.epay, Transport: w.epay},
		}
		ctx, stop := context.WithCancel(t.Context())
		var background sync.WaitGroup
		background.Go(func() { w.service.RunCodeUpdates(ctx) })
		test(w)
		stop()
		background.Wait()
		w.epay.calls.Wait()
		w.check(l.Close())
	})
}

func (w *world) check(err error) {
	w.Helper()
	if err != nil {
		w.Error(err)
	}
}

func (w *world) start(fields string) (*payment.Payment, error) {
	p, _, err := w.service.Start(w.Context(), []byte("{"+fields+"}"), request.Defaults{Currency: "EUR"}, "https://shop.invalid/epay")
	return p, err
}

func (w *world) notify(invoice string, status payment.Status) {
	update := payment.StatusUpdate{Invoice: invoice, Status: status}
	w.check(w.service.Account.Record(w.Context(), ledger.Packet{}, []payment.StatusUpdate{update}))
}

func (w *world) eventsByOrder() map[string][]outbox.Message {
	byOrder := map[string][]outbox.Message{}
	for filter := (outbox.Filter{States: outbox.AllStates, Limit: 1000}); ; {
		events, next, err := w.service.Account.Events(w.Context(), filter)
		w.check(err)
		if len(events) == 0 {
			return byOrder
		}
		for _, e := range events {
			m, err := e.Message()
			w.check(err)
			byOrder[*m.Data.Order] = append(byOrder[*m.Data.Order], m)
		}
		filter.After = next
	}
}

func TestReplacingAPaymentWithdrawsItsCodeBeforeTheAnswer(t *testing.T) {
	play(t, func(w *world) {
		w.epay.reliable = true
		first, err := w.start(`"order":"A","amount":5,"method":"easypay"`)
		w.check(err)
		wasPayable := !w.epay.payableUntil(first).IsZero()
		_, err = w.start(`"order":"A","amount":6`)
		w.check(err)
		if !wasPayable || !w.epay.payableUntil(first).IsZero() {
			w.Errorf("payable before: %t, and afterwards until %v", wasPayable, w.epay.payableUntil(first))
		}
	})
}

func TestACancelThatEpayRefusesLeavesThePaymentPendingAndIsNotRepeated(t *testing.T) {
	play(t, func(w *world) {
		w.epay.reliable = true
		p, err := w.start(`"order":"A","amount":5,"method":"easypay"`)
		w.check(err)
		w.epay.charge(p) // Its notification has not come yet.
		if _, err := w.service.Cancel(w.Context(), p.Invoice, "API"); err == nil {
			w.Error("a paid code was canceled")
		}
		p, err = w.service.Account.Payment(w.Context(), p.Invoice)
		if err != nil || p.Status != payment.Pending || !p.CodeUpdateAt.IsZero() {
			w.Errorf("it is %s, with an update at %v: %v", p.Status, p.CodeUpdateAt, err)
		}
	})
}

func TestASiteThatOnlyRelaysStartsNoPayment(t *testing.T) {
	play(t, func(w *world) {
		w.service.Closed = true
		if _, err := w.start(`"amount":5`); !errors.Is(err, ErrClosed) {
			w.Errorf("got %v", err)
		}
	})
}
