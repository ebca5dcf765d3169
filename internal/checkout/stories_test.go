package checkout

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// story is the life of one order, for a shop's last item. The buyer, the shop and ePay act at random, often at the same time.
type story struct {
	*world
	order string

	mu sync.Mutex
	// seen are the invoices that the buyer has had in front of them, and can still try to pay.
	seen []*payment.Payment
	log  []string
}

func (s *story) note(format string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.log = append(s.log, time.Now().Format("04:05.000 ")+fmt.Sprintf(format, args...))
}

func (s *story) show(p *payment.Payment) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p != nil {
		s.seen = append(s.seen, p)
	}
}

// pick returns one of the invoices that were seen, usually the latest.
func (s *story) pick(r *rand.Rand) *payment.Payment {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.seen[max(r.IntN(len(s.seen)), len(s.seen)-1-r.IntN(2)*len(s.seen))]
}

func (s *story) ask(r *rand.Rand) {
	terms := []string{`"offer":["card","easypay"]`, `"offer":["card","easypay"]`, `"method":"easypay"`, `"method":"card"`}[r.IntN(4)]
	p, err := s.start(fmt.Sprintf(`"order":%q,"amount":%d,"expires_in":"3d",%s`, s.order, 5+r.IntN(4)/3, terms))
	s.note("the shop asks for %s: %v", terms, err)
	s.show(p)
}

func (s *story) act(r *rand.Rand) {
	ctx, p := s.Context(), s.pick(r)
	switch r.IntN(12) {
	case 0, 1, 2:
		method := []payment.Method{payment.Card, payment.EasyPay}[r.IntN(2)]
		chosen, err := s.service.Choose(ctx, p.Invoice, method)
		if err == nil {
			chosen, err = s.service.WithCode(ctx, chosen)
		}
		s.note("the buyer chooses %s on %s: %v", method, p.Invoice, err)
		s.show(chosen)
	case 3, 4:
		if s.epay.charge(p) {
			s.note("the buyer pays %s", p.Invoice)
			time.Sleep(time.Duration(r.IntN(20)) * time.Second)
			s.notify(p.Invoice, payment.Paid)
		}
	case 5, 6:
		if p.Method == payment.Card {
			s.note("the card is refused on %s", p.Invoice)
			s.notify(p.Invoice, payment.Denied)
		}
	case 7:
		impatient, leave := context.WithTimeout(ctx, time.Duration(1+r.IntN(6000))*time.Millisecond)
		defer leave()
		_, err := s.service.Cancel(impatient, p.Invoice, "API")
		s.note("the shop canceled %s: %v", p.Invoice, err)
	case 8, 9:
		_, err := s.service.Extend(ctx, p.Invoice, fmt.Appendf(nil, `{"expires_in":"%dd"}`, 4+r.IntN(9)))
		s.note("the shop extended %s: %v", p.Invoice, err)
	default:
		s.ask(r)
	}
}

func (s *story) run(seed uint64) {
	s.ask(rand.New(rand.NewPCG(seed, 0)))
	var actions sync.WaitGroup
	for i := range uint64(7) {
		r := rand.New(rand.NewPCG(seed, i+1))
		time.Sleep(time.Duration(r.IntN(6)*r.IntN(1500)) * time.Millisecond)
		actions.Go(func() { s.act(r) })
	}
	actions.Wait()
}

// checkStock plays the events to a shop that sells the item to someone else once it hears that the order has ended.
func checkStock(invoices []*payment.Payment, events []outbox.Message) error {
	// The shop reopens an order by asking again. An invoice that we made belongs to the request before it.
	request, requests := map[string]int{}, 0
	for _, p := range invoices {
		if p.Renewals == 0 {
			requests++
		}
		request[p.Invoice] = requests
	}
	freedUpTo, sold := 0, false
	for _, e := range events {
		p := e.Data
		if e.Type == payment.EventPaid {
			if (sold || request[p.Invoice] <= freedUpTo) && !p.Late && !p.Duplicate {
				return fmt.Errorf("invoice %s sold the item twice, with no flag", p.Invoice)
			}
			sold = true
		} else if p.OrderStatus != payment.Pending && p.OrderStatus != payment.Paid {
			freedUpTo = max(freedUpTo, request[p.Invoice])
		}
	}
	return nil
}

func (s *story) checkCodes(invoices []*payment.Payment) error {
	owed, _ := payment.Owed(invoices)
	payable := 0
	for _, p := range invoices {
		var want time.Time
		if p.Code != "" && p.Status == payment.Pending && owed > 0 {
			want = p.ExpiresAt.Truncate(time.Second)
			payable++
		}
		if got := s.epay.payableUntil(p); !got.Equal(want) {
			return fmt.Errorf("the code of %s invoice %s is payable at ePay until %v, want %v", p.Status, p.Invoice, got, want)
		}
	}
	if payable > 1 {
		return fmt.Errorf("%d codes are payable", payable)
	}
	return nil
}

func (s *story) checkPages(invoices []*payment.Payment) error {
	payableByNewest := false
	for _, p := range invoices {
		current, err := s.service.Account.Latest(s.Context(), p)
		if err != nil {
			return err
		}
		step, _ := payment.NextStep(payment.Visit{Linked: p, Current: current}, time.Now())
		lets := slices.Contains([]payment.Step{payment.ShowChoice, payment.ShowForm, payment.ShowCode, payment.ShowDeniedRetry}, step)
		saysPaid := step == payment.ShowPaid || step == payment.ShowOrderPaid
		if lets && p.OrderStatus != payment.Pending || saysPaid != (p.OrderStatus == payment.Paid) {
			return fmt.Errorf("the link of %s shows %s, but the API says that the order is %s", p.Invoice, step, p.OrderStatus)
		}
		payableByNewest = lets
	}
	if invoices[0].OrderStatus == payment.Pending && !payableByNewest {
		return fmt.Errorf("the order is pending, but its newest link cannot be paid")
	}
	return nil
}

// e2e/faults puts faults into the rules, and checks that this test then fails.
func TestTheShopTheBuyerAndEpayAgreeInEveryStory(t *testing.T) {
	play(t, func(w *world) {
		stories := make([]*story, 2000)
		var running sync.WaitGroup
		for i := range stories {
			stories[i] = &story{world: w, order: fmt.Sprint("order-", i)}
			running.Go(func() { stories[i].run(uint64(i)) })
		}
		running.Wait()
		time.Sleep(4 * time.Hour) // for things to settle

		events, happened, failures := w.eventsByOrder(), map[string]int{}, 0
		for _, s := range stories {
			invoices, err := w.service.Account.Order(w.Context(), s.order)
			w.check(err)
			err = errors.Join(checkStock(invoices, events[s.order]), s.checkCodes(invoices), s.checkPages(invoices))
			if err != nil && failures < 3 {
				failures++
				w.Errorf("%s: %v\n%s", s.order, err, strings.Join(s.log, "\n"))
			}
			for _, p := range invoices {
				for name, did := range map[string]bool{
					"late": p.Late, "duplicate": p.Duplicate, "refused": p.Follows != "", "extended code": p.Extended && p.Code != "",
					"withdrawn code": p.Status == payment.Canceled && p.Code != "",
				} {
					if did {
						happened[name]++
					}
				}
			}
		}
		if len(happened) != 5 {
			w.Errorf("the stories are too tame: %v", happened)
		}
	})
}
