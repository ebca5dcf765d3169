package request

import (
	"slices"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// Limits on discounts.
const (
	MaxDiscounts = 20
	MaxBINs      = 100
)

// methodFields are the fields that only some methods take.
var methodFields = []struct {
	name    string
	methods []payment.Method
}{
	{"discounts", []payment.Method{payment.Epay, payment.Card}},
	{"hold", []payment.Method{payment.Epay, payment.Card, payment.Transfer}},
	{"recipient", []payment.Method{payment.Transfer, payment.Deposit, payment.Budget}},
	{"statement", []payment.Method{payment.Deposit, payment.Budget}},
	{"payment_type", []payment.Method{payment.Deposit, payment.Budget}},
	{"debtor", []payment.Method{payment.Budget}},
	{"document", []payment.Method{payment.Budget}},
	{"lines", []payment.Method{payment.Budget}},
}

func readTerms(o object, d Defaults) payment.Terms {
	amount, currency, method := o.take("amount"), o.take("currency"), o.take("method")
	t := payment.Terms{
		Method:   payment.Method(method.oneOf("epay", "epay", "card", "easypay", "budget", "transfer", "deposit")),
		Amount:   amount.amount(),
		Currency: currency.oneOf(d.Currency, payment.Currencies...),
	}
	// An offer always has a method that is paid at ePay's site, and takes the fields of those.
	fieldsOf, refusal := t.Method, "is not taken by the method "+string(t.Method)
	if offer := o.take("offer"); !offer.empty() {
		if method.present() {
			offer.fail("cannot be given together with method")
		}
		t.Method, t.Offer = "", readOffer(offer)
		fieldsOf, refusal = payment.Card, "is not taken together with offer"
	}
	for _, f := range methodFields {
		if slices.Contains(f.methods, fieldsOf) {
			continue
		}
		v := o.take(f.name)
		if fieldsOf != "" && !v.empty() && string(v.raw) != "false" {
			v.fail("%s", refusal)
		}
	}
	if t.Method.Unsigned() && t.Currency != "EUR" {
		currency.fail("must be EUR for %s, as ePay's form has no field for a currency", t.Method)
	}
	t.Discounts = readDiscounts(o.take("discounts"), t.Amount)
	hold := o.take("hold")
	t.Hold = readHold(hold)
	if t.Hold != nil && slices.Contains(t.Offer, payment.EasyPay) {
		hold.fail("is not taken with easypay on offer, as a code cannot be held")
	}
	switch t.Method {
	case payment.Transfer:
		t.Recipient = readCustomer(o.take("recipient"), d.MIN)
	case payment.Deposit:
		t.Recipient = readAccount(o.take("recipient"), t.Method)
		t.Purpose = readPurpose(o, t.Method, payment.Purpose{}, true)
	case payment.Budget:
		readBudget(o, &t, amount)
	default:
	}
	if t.Lines == nil {
		amount.required()
	}
	return t
}

func readOffer(v value) (offer []payment.Method) {
	v.each(10, func(item value) {
		if m := payment.Method(item.oneOf("", "epay", "card", "easypay")); !slices.Contains(offer, m) {
			offer = append(offer, m)
		}
	})
	if len(offer) < 2 {
		v.fail("must list two or more of epay, card and easypay; for one, use method")
	}
	return offer
}

func readDiscounts(v value, full payment.Amount) (discounts []payment.Discount) {
	seen := map[string]bool{}
	v.each(MaxDiscounts, func(item value) {
		item.object(func(o object) {
			amount, bins := o.take("amount").required(), o.take("bins")
			d := payment.Discount{Amount: amount.amount()}
			if full != 0 && d.Amount >= full {
				amount.fail("must be below the payment's amount, %s: it is what the buyer then pays", full)
			}
			if bins.empty() {
				bins.fail("must list at least one BIN")
			}
			bins.each(MaxBINs, func(v value) {
				bin := v.code(func(s string) bool { return textutil.IsDigits(s) && len(s) >= 6 && len(s) <= 8 },
					"must be the first 6 to 8 digits of a card number")
				if seen[bin] {
					v.fail("is listed twice")
				}
				seen[bin] = true
				d.BINs = append(d.BINs, bin)
			})
			discounts = append(discounts, d)
		})
	})
	return discounts
}

func readHold(v value) (hold *payment.Hold) {
	switch strings.ToLower(strings.Trim(string(v.raw), `"`)) {
	case "", "false", "0", "[]":
		return nil
	case "true", "1":
		return &payment.Hold{}
	}
	if v.raw[0] != '{' {
		v.fail(`must be true, false or {"start_date": "2027-01-15"}`)
		return nil
	}
	v.object(func(o object) { hold = &payment.Hold{StartDate: o.take("start_date").date()} })
	return hold
}

func readCustomer(v value, own string) *payment.Recipient {
	r := &payment.Recipient{MIN: own}
	v.object(func(o object) {
		if number := o.take("min"); number.present() {
			r.MIN = number.code(IsMIN, "must be an ePay customer number, such as 1000000000")
		} else if own == "" {
			number.fail("is required, since the merchant is named by email")
		}
	})
	return r
}
