package faults

import (
	"fmt"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
)

func TestNodesThatStartTogetherShareOneCheckout(t *testing.T) {
	t.Parallel()
	db, _ := newPostgres(t)
	s := newStage(t, db, 3)
	s.start()
	for i := range count(10, 200) {
		order := fmt.Sprint("A-", i)
		purchases := make([]purchase, len(s.nodes))
		var asking sync.WaitGroup
		for _, n := range s.nodes {
			purchases[n.number] = purchase{report{"", "paid", order, "9.90", 1}, []string{checkout}}
			asking.Go(func() { s.epay.checkOut(n.url, &purchases[n.number]) })
		}
		asking.Wait()
		paid := purchases[0].report
		for _, p := range purchases {
			if p.invoice == "" || p.invoice != paid.invoice {
				t.Fatalf("the nodes gave one order these invoices: %v", purchases)
			}
		}
		for _, n := range s.nodes {
			asking.Go(func() {
				if !s.epay.notify(n.url, paid) {
					t.Errorf("node %d gave no OK for %s", n.number, order)
				}
			})
		}
		asking.Wait()
		s.epay.owe(paid)
	}
	s.verify()
}

func TestBuyerWaitsOnOneNodeForPaymentReportedToAnother(t *testing.T) {
	t.Parallel()
	db, _ := newPostgres(t)
	s := newStage(t, db, 3)
	for _, n := range s.nodes {
		// Longer than the client waits, so only the shop's answer can end the wait.
		n.Configure(s.site(n, "return_wait 5m"))
	}
	s.start()
	s.shop.behave(func(v visit) {
		time.Sleep(300 * time.Millisecond) // A buyer let go too soon gets ahead of this.
		accept(v)
	})
	for i, first := range s.nodes {
		second, third := s.nodes[(i+1)%3], s.nodes[(i+2)%3]
		order := fmt.Sprint("A-", i)
		p := s.create(first, fmt.Sprintf(`{"order":%q,"amount":"22.80","return_url":"/thanks"}`, order))

		var buyer sync.WaitGroup
		t.Cleanup(buyer.Wait)
		buyer.Go(func() {
			reply, err := rig.Try(http.MethodGet, third.url+"/epay/return/"+path.Base(p.CheckoutURL), "")
			if s.shop.commits() != i+1 {
				t.Errorf("the buyer of %s came back before the shop knew", order)
			}
			to, _ := url.Parse(reply.Header.Get("Location"))
			if err != nil || reply.Status != http.StatusSeeOther || to == nil || to.Path != "/thanks" || to.Query().Get("invoice") != p.Invoice {
				t.Errorf("the buyer of %s got %d to %v, %v", order, reply.Status, to, err)
			}
		})
		time.Sleep(300 * time.Millisecond) // The buyer usually arrives first.
		s.epay.mustNotify(second.url, report{p.Invoice, "paid", order, "22.80", 1})
		buyer.Wait()
	}
	s.verify()
}

func TestDeadNodesClaimPassesToAnotherWithin30Seconds(t *testing.T) {
	t.Parallel()
	db, _ := newPostgres(t)
	s := newStage(t, db, 3)
	type attempt struct {
		node int
		at   time.Time
	}
	attempts := make(chan attempt, 16)
	next := func(what string) attempt {
		rig.Eventually(t, what, func() bool { return len(attempts) > 0 })
		return <-attempts
	}
	s.shop.behave(func(v visit) {
		number, _ := strconv.Atoi(v.request.PathValue("node"))
		attempts <- attempt{number, time.Now()}
		if v.attempt == 1 {
			hang(v)
		}
		accept(v)
	})
	s.start()
	s.epay.mustNotify(s.nodes[0].url, s.epay.foreignPayment())

	holder := s.nodes[next("the first attempt").node]
	s.kill(holder)
	died := time.Now()
	took := next("another node's attempt").at.Sub(died)
	t.Logf("the claim passed on after %.1f s", took.Seconds())
	if took > 30*time.Second {
		t.Error("that is later than the 30 s promised")
	}
	s.start(holder)
	s.verify()
}
