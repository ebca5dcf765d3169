package payment_test

import (
	"errors"
	"testing"
	"time"

	. "github.com/caddy-epay/caddy-epay/internal/payment"
)

func TestStatusRules(t *testing.T) {
	ends := []Status{Denied, Expired, Canceled}
	for _, c := range []struct {
		from, reports []Status
		changes, late bool
	}{
		{[]Status{Pending}, append(ends, Paid), true, false},
		{ends, []Status{Paid}, true, true},
		{ends, ends, false, false},
		{[]Status{Paid, Untracked}, append(ends, Paid), false, false},
		{Statuses, []Status{""}, false, false},
	} {
		for _, from := range c.from {
			for _, reported := range c.reports {
				p, want := Payment{Status: from}, from
				if c.changes {
					want = reported
				}
				if changed := p.Apply(StatusUpdate{Status: reported}, nil); changed != c.changes || p.Status != want || p.Late != c.late {
					t.Errorf("%s then %q: got %s, changed %v, late %v", from, reported, p.Status, changed, p.Late)
				}
			}
		}
	}
}

func TestPaidAmountIsTheFullOneUnlessEpayNamesAnother(t *testing.T) {
	for want, report := range map[Amount]StatusUpdate{
		2280: {Status: Paid},
		2000: {Status: Paid, Discounted: true, Receipt: Receipt{PaidAmount: 2000}},
		0:    {Status: Paid, Discounted: true},
	} {
		p := Payment{Status: Pending, Request: Request{Terms: Terms{Amount: 2280}}}
		if p.Apply(report, nil); p.PaidAmount != want {
			t.Errorf("got %d, want %d", p.PaidAmount, want)
		}
	}
}

func TestOrderStatus(t *testing.T) {
	for want, statuses := range map[Status][]Status{
		Paid: {Expired, Paid, Pending}, Pending: {Pending, Denied}, Denied: {Canceled, Denied}, Untracked: {Canceled, Untracked},
	} {
		var order []*Payment
		for _, s := range statuses {
			order = append(order, &Payment{Status: s})
		}
		if got := OrderStatus(order); got != want {
			t.Errorf("%v: got %s", statuses, got)
		}
	}
}

func TestRepeatRules(t *testing.T) {
	stored := func(status Status, amount Amount, left time.Duration) *Payment {
		return &Payment{Known: true, Status: status, Request: Request{Order: "A", ExpiresAt: testNow.Add(left), Terms: Terms{Amount: amount}}}
	}
	request := Request{Order: "A", Terms: Terms{Amount: 500}, Details: Details{Description: "not a term"}}
	otherOrder, held := stored(Pending, 500, time.Hour), stored(Pending, 500, time.Hour)
	otherOrder.Order, held.Hold = "B", &Hold{}
	for name, c := range map[string]struct {
		invoice, inOrder *Payment
		want             string
	}{
		"invoice, same terms":        {stored(Expired, 500, 0), nil, "existing"},
		"invoice, other terms":       {stored(Pending, 600, time.Hour), nil, "conflict"},
		"invoice of another order":   {otherOrder, nil, "conflict"},
		"invoice issued elsewhere":   {&Payment{Status: Paid}, nil, "conflict"},
		"pending order, same terms":  {nil, stored(Pending, 500, time.Hour), "existing"},
		"pending order, other terms": {nil, stored(Pending, 600, time.Hour), "replaces"},
		"pending order, with a hold": {nil, held, "replaces"},
		"pending order past expiry":  {nil, stored(Pending, 500, 0), "new"},
		"paid order, same terms":     {nil, stored(Paid, 500, -time.Hour), "existing"},
		"paid order, other terms":    {nil, stored(Paid, 600, time.Hour), "conflict"},
		"denied order":               {nil, stored(Denied, 500, time.Hour), "new"},
	} {
		var order []*Payment
		if c.inOrder != nil {
			order = append(order, c.inOrder)
		}
		existing, replaced, err := request.FindRepeat(c.invoice, order, testNow)
		got := "new"
		if _, conflict := errors.AsType[*ConflictError](err); conflict {
			got = "conflict"
		} else if existing != nil {
			got = "existing"
		} else if len(replaced) > 0 {
			got = "replaces"
		}
		if got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
