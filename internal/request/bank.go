package request

import (
	"cmp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// Limits on bank and budget fields. Only the debtor's is ePay's own; names and
// statements follow a SEPA transfer's.
const (
	MaxLines           = 50
	MaxDebtorLength    = 26
	MaxNameLength      = 70
	MaxStatementLength = 140
	MaxDocumentLength  = 35
)

// bankText reads text that reaches a bank in CP1251. Other characters are refused and
// not replaced, because it says who is paid and for what.
func bankText(v value, m payment.Method, limit int) string {
	s := textutil.OneLine(v.text())
	if v.present() && s == "" {
		v.fail("must not be blank")
	}
	if utf8.RuneCountInString(s) > limit {
		v.fail("must be at most %d characters", limit)
	}
	for _, r := range s {
		if !textutil.InCP1251(r) {
			v.fail("holds %q, which CP1251, the encoding ePay uses here, lacks", r)
		} else if m == payment.Deposit && !textutil.IsDigit(r) && !unicode.In(r, unicode.Cyrillic, unicode.Latin) && !strings.ContainsRune(" -,.", r) {
			v.fail("holds %q, but a deposit slip takes only Cyrillic and Latin letters, digits, spaces, hyphens, commas and full stops", r)
		}
	}
	return s
}

func readAccount(v value, m payment.Method) *payment.Recipient {
	var r payment.Recipient
	if v.empty() {
		v.fail("is required, with name, iban and bic")
		return nil
	}
	v.object(func(o object) {
		r.Name = bankText(o.take("name").required(), m, MaxNameLength)
		r.IBAN = o.take("iban").required().code(validIBAN, "must be a Bulgarian IBAN: 22 characters, with check digits that hold")
		r.BIC = o.take("bic").required().code(bicShape.MatchString, "must be a BIC of 8 or 11 characters")
	})
	return &r
}

// readPurpose takes from shared what o leaves out.
func readPurpose(o object, m payment.Method, shared payment.Purpose, needsStatement bool) payment.Purpose {
	statement := o.take("statement")
	if needsStatement && shared.Statement == "" {
		statement.required()
	}
	sixDigits := func(s string) bool { return len(s) == 6 && textutil.IsDigits(s) }
	return payment.Purpose{
		Statement:   cmp.Or(bankText(statement, m, MaxStatementLength), shared.Statement),
		PaymentType: cmp.Or(o.take("payment_type").code(sixDigits, "must be six digits"), shared.PaymentType),
		Document:    cmp.Or(readDocumentField(o.take("document")), shared.Document),
	}
}

func readBudget(o object, t *payment.Terms, amount value) {
	t.Recipient = readAccount(o.take("recipient"), payment.Budget)
	t.Debtor = readDebtor(o.take("debtor"))
	lines := o.take("lines")
	shared := readPurpose(o, payment.Budget, payment.Purpose{}, lines.empty())
	if lines.empty() {
		t.Purpose = shared
		return
	}
	faults := len(*o.errs)
	var sum payment.Amount
	t.Lines = []payment.Line{}
	lines.each(MaxLines, func(item value) {
		item.object(func(o object) {
			line := payment.Line{Amount: o.take("amount").required().amount(), Purpose: readPurpose(o, payment.Budget, shared, true)}
			t.Lines = append(t.Lines, line)
			sum += line.Amount
		})
	})
	switch {
	case len(*o.errs) > faults:
	case sum > payment.MaxAmount:
		lines.fail("must add up to at most %s", payment.MaxAmount)
	case amount.present() && t.Amount != sum:
		amount.fail("must be what the lines add up to, %s, or be left out", sum)
	}
	t.Amount = sum
}

// readDebtor never repeats a number in its messages: they reach logs.
func readDebtor(v value) *payment.Debtor {
	var d payment.Debtor
	if v.empty() {
		v.fail("is required, with name and one of egn, lnc and bulstat")
		return nil
	}
	v.object(func(o object) {
		d.Name = bankText(o.take("name").required(), payment.Budget, MaxDebtorLength)
		d.EGN = o.take("egn").code(validEGN, "must be ten digits that start with a date of birth and whose check digit holds")
		d.LNC = o.take("lnc").code(validLNC, "must be ten digits whose check digit holds")
		d.BULSTAT = o.take("bulstat").code(validBULSTAT, "must be 9 or 13 digits whose check digits hold")
		if all := d.EGN + d.LNC + d.BULSTAT; all == "" || all != cmp.Or(d.EGN, d.LNC, d.BULSTAT) {
			v.fail("must have exactly one of egn, lnc and bulstat")
		}
	})
	return &d
}

func readDocumentField(v value) *payment.Document {
	if v.empty() {
		return nil
	}
	var d payment.Document
	v.object(func(o object) {
		number, date, start, end := o.take("number"), o.take("date"), o.take("period_start"), o.take("period_end")
		d = payment.Document{
			Kind:   o.take("kind").required().oneOf("", "1", "2", "3", "4", "5", "6", "9"),
			Number: bankText(number, payment.Budget, MaxDocumentLength),
			Date:   date.date(), PeriodStart: start.date(), PeriodEnd: end.date(),
		}
		need := func(field value, kinds string) {
			if d.Kind != "" && strings.Contains(kinds, d.Kind) && !field.present() {
				field.fail("is required for a document of kind %s", d.Kind)
			}
		}
		need(number, "123456")
		need(date, "236")
		need(start, "1245")
		need(end, "1245")
		if start.present() || end.present() {
			start.required()
			end.required()
		}
		if d.PeriodEnd != "" && d.PeriodEnd < d.PeriodStart {
			end.fail("must not be before period_start")
		}
	})
	return &d
}
