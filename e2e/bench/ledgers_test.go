package bench

import (
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/e2e/internal/rig"
	"github.com/caddy-epay/caddy-epay/internal/ledger"
	"github.com/caddy-epay/caddy-epay/internal/outbox"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// stocked names the ledgers that a run starts from.
type stocked struct {
	// small and large have had all their events delivered; backlog is large with none delivered.
	small, large, backlog string
	// newest is the large one's last payment.
	newest *payment.Payment
}

// stock fills ledgers through the ledger's own code, which is quicker than HTTP.
// Each payment has a random order and one event; nine in ten are paid.
func stock(b *testing.B) (s stocked) {
	dir := rig.TempDir(b)
	s.small, s.large, s.backlog = filepath.Join(dir, "small.db"), filepath.Join(dir, "large.db"), filepath.Join(dir, "backlog.db")
	edit(b, s.backlog, func(a *ledger.Account) { addPayments(b, a, largeLedger/10) })
	copyFile(b, s.backlog, s.small)
	edit(b, s.backlog, func(a *ledger.Account) { s.newest = addPayments(b, a, largeLedger-largeLedger/10) })
	copyFile(b, s.backlog, s.large)
	edit(b, s.small, func(a *ledger.Account) { deliverAll(b, a) })
	edit(b, s.large, func(a *ledger.Account) { deliverAll(b, a) })
	return s
}

func edit(b *testing.B, file string, fn func(*ledger.Account)) {
	l, err := ledger.Open(b.Context(), file)
	rig.Must(b, err)
	fn(l.Account(payment.Merchant{Environment: "production", MIN: rig.MIN}))
	rig.Must(b, l.Close())
}

func addPayments(b *testing.B, a *ledger.Account, n int) (newest *payment.Payment) {
	const together = 500
	for done := 0; done < n && !b.Failed(); done += together {
		made := make([]*payment.Payment, together)
		var wg sync.WaitGroup
		for i := range made {
			wg.Go(func() {
				creation, err := a.Create(b.Context(), payment.Request{
					Order: rand.Text(), ExpiresAt: time.Now().Add(time.Hour),
					Terms:   payment.Terms{Method: payment.Card, Amount: 2280, Currency: "EUR"},
					Details: payment.Details{Description: "Two books", Language: "bg", ReturnURL: "/thanks", BaseURL: "https://shop.example.bg/epay"},
				})
				if made[i] = creation.Payment; err != nil {
					b.Error(err)
				}
			})
		}
		wg.Wait()
		var reports []payment.StatusUpdate
		for i, p := range made {
			r := payment.StatusUpdate{Invoice: p.Invoice, Status: payment.Denied, Line: "INVOICE=" + p.Invoice + ":STATUS=DENIED"}
			if i%10 != 0 {
				r.Status, r.Line = payment.Paid, "INVOICE="+p.Invoice+":STATUS=PAID:PAY_TIME=20261221121500:STAN=094338:BCODE=A1B2C3"
				r.Receipt = payment.Receipt{PaidAt: time.Now().Add(-time.Duration(n-done) * time.Minute / 2), STAN: fmt.Sprintf("%06d", (done+i)%1e6), BCODE: "A1B2C3"}
			}
			reports, newest = append(reports, r), p
		}
		err := a.Record(b.Context(), ledger.Packet{}, reports)
		rig.Must(b, err)
	}
	return newest
}

func deliverAll(b *testing.B, a *ledger.Account) {
	deliver(b, a, true)
	deliver(b, a, false)
}

func deliver(b *testing.B, a *ledger.Account, urgent bool) {
	for {
		events, err := a.Claim(b.Context(), ledger.Claim{State: outbox.New, Urgent: urgent, Limit: 2000, Lease: time.Hour})
		rig.Must(b, err)
		if len(events) == 0 {
			return
		}
		var outcomes []ledger.Outcome
		for _, e := range events {
			outcomes = append(outcomes, ledger.Outcome{Event: e, Attempt: &outbox.Attempt{At: time.Now(), Status: 204}})
		}
		rig.Must(b, a.Finish(b.Context(), outcomes))
	}
}

// copyFile syncs the copy, so that writing it out does not slow what follows.
func copyFile(b *testing.B, from, to string) {
	in, err := os.Open(from)
	rig.Must(b, err)
	out, err := os.Create(to)
	rig.Must(b, err)
	_, err = io.Copy(out, in)
	for _, err := range []error{err, out.Sync(), out.Close(), in.Close()} {
		rig.Must(b, err)
	}
}

func fsyncRate(b *testing.B) float64 {
	f, err := os.Create(filepath.Join(rig.TempDir(b), "sync"))
	rig.Must(b, err)
	n, start, block := 0, time.Now(), make([]byte, 4096)
	for ; time.Since(start) < time.Second; n++ {
		_, err := f.Write(block)
		rig.Must(b, err)
		rig.Must(b, f.Sync())
	}
	rig.Must(b, f.Close())
	return float64(n) / time.Since(start).Seconds()
}
