package billing

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/pgtest"
)

func TestTheUnpaidListOnSQLite(t *testing.T) { checkUnpaidList(newSchool(t)) }

func TestTheUnpaidListOnPostgreSQL(t *testing.T) {
	cluster, err := pgtest.New()
	if errors.Is(err, pgtest.ErrMissing) {
		t.Skip(err)
	}
	t.Cleanup(must(cluster, err).Remove)
	checkUnpaidList(openSchool(t, must(cluster.NewDatabase())))
}

func checkUnpaidList(s *school) {
	t := s.t
	bill := func(name, fields string) *payment.Payment {
		return s.create(`"order":"Май_%` + name + `","metadata":{"name":"Яна","class":3,"Status":"x"},` + fields)
	}
	const discount = `"amount":10,"discounts":[{"bins":["456789"],"amount":9}]`
	bill("a-pending", `"amount":1,"method":"easypay"`)
	s.notify(bill("b-denied", `"amount":2`), "DENIED")
	s.notify(bill("c-expired", `"amount":3`), "EXPIRED")
	must(s.service.Cancel(t.Context(), bill("d-canceled", `"amount":4`).Invoice, "test"))
	beforeTheRise := bill("e-raised", `"amount":30`)
	bill("e-raised", `"amount":35`)
	s.notify(beforeTheRise, "PAID")
	s.notify(bill("f-short", `"amount":10`), "PAID:AMOUNT=4.00:BIN=456789")
	bill("g-leva", `"amount":7,"currency":"BGN"`)

	s.notify(bill("paid", `"amount":10`), "PAID")
	s.notify(bill("discount", discount), "PAID:AMOUNT=9.00:BIN=456789")
	s.notify(bill("second-try", `"amount":10`), "DENIED")
	s.notify(bill("second-try", `"amount":10`), "PAID")
	bill("lowered", `"amount":60`)
	s.notify(bill("lowered", `"amount":30`), "PAID")
	s.create(`"order":"Май-%other prefix","amount":100`)
	s.create(`"amount":1000`)

	debts := must(Unpaid(t.Context(), s.account, "Май_%", "https://new.example.bg/pay", time.Now()))
	table := debts.Table()
	equal(t, "header", strings.Join(table.Header, " "), "order amount currency description expires_at Status 2 class name invoice link code status")
	equal(t, "statuses", columnOf(table, "status"), "pending denied expired canceled underpaid underpaid pending")
	equal(t, "owed", columnOf(table, "amount"), "1.00 2.00 3.00 4.00 5.00 6.00 7.00")
	equal(t, "totals", fmt.Sprint(debts.Totals(), debts.DeadLinks()), "[{BGN 1 7.00} {EUR 6 21.00}] 3")
	equal(t, "the first", fmt.Sprintln(debts[0].Code, debts[0].Metadata, debts[0].Link[:31]),
		"0000000001 map[Status:x class:3 name:Яна] https://new.example.bg/pay/pay/\n")
	equal(t, "without a prefix", len(must(Unpaid(t.Context(), s.account, "", "", time.Now()))), 8)

	nextWeek := must(Unpaid(t.Context(), s.account, "Май_%a", "", time.Now().AddDate(0, 0, 7)))
	equal(t, "past its deadline", nextWeek[0].Status+nextWeek[0].Code, "expired")

	// The table gives new links to those whose links have ended, and to nobody else.
	var file bytes.Buffer
	must(0, debts[1:6].Table().Write(&file, Workbook))
	equal(t, "imported again", s.compare(file.String()).Summary(), Summary{Rows: 5, New: 3, Paid: 2, NewAmount: 900})
	withPrefix := options
	withPrefix.Prefix = "Май_"
	_, err := Read(file.Bytes(), withPrefix, time.Now())
	equal(t, "with the prefix again", causes(t, err), "0 prefix_twice")
}
