package payment

import (
	"cmp"
	"strings"
	"unicode"
	"unicode/utf8"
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

// bankText reads text that reaches a bank in CP1251. It is refused rather than
// mended, since it says who is paid and for what.
func bankText(v value, m Method, limit int) string {
	s := Fold(v.text())
	if v.present() && s == "" {
		v.fail("must not be blank")
	}
	if utf8.RuneCountInString(s) > limit {
		v.fail("must be at most %d characters", limit)
	}
	for _, r := range s {
		if !inCP1251(r) {
			v.fail("holds %q, which CP1251, the encoding ePay uses here, lacks", r)
		} else if m == Deposit && !isDigit(r) && !unicode.In(r, unicode.Cyrillic, unicode.Latin) && !strings.ContainsRune(" -,.", r) {
			v.fail("holds %q, but a deposit slip takes only Cyrillic and Latin letters, digits, spaces, hyphens, commas and full stops", r)
		}
	}
	return s
}

func readAccount(v value, m Method) *Recipient {
	var r Recipient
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
func readPurpose(o object, m Method, shared Purpose, needsStatement bool) Purpose {
	statement := o.take("statement")
	if needsStatement && shared.Statement == "" {
		statement.required()
	}
	sixDigits := func(s string) bool { return len(s) == 6 && IsDigits(s) }
	return Purpose{
		Statement:   cmp.Or(bankText(statement, m, MaxStatementLength), shared.Statement),
		PaymentType: cmp.Or(o.take("payment_type").code(sixDigits, "must be six digits"), shared.PaymentType),
		Document:    cmp.Or(readDocumentField(o.take("document")), shared.Document),
	}
}

func readBudget(o object, t *Terms, amount value) {
	t.Recipient = readAccount(o.take("recipient"), Budget)
	t.Debtor = readDebtor(o.take("debtor"))
	lines := o.take("lines")
	shared := readPurpose(o, Budget, Purpose{}, lines.empty())
	if lines.empty() {
		t.Purpose = shared
		return
	}
	faults := len(*o.errs)
	var sum Amount
	t.Lines = []Line{}
	lines.each(MaxLines, func(item value) {
		item.object(func(o object) {
			line := Line{o.take("amount").required().amount(), readPurpose(o, Budget, shared, true)}
			t.Lines = append(t.Lines, line)
			sum += line.Amount
		})
	})
	switch {
	case len(*o.errs) > faults:
	case sum > MaxAmount:
		lines.fail("must add up to at most %s", MaxAmount)
	case amount.present() && t.Amount != sum:
		amount.fail("must be what the lines add up to, %s, or be left out", sum)
	}
	t.Amount = sum
}

// readDebtor never repeats a number in its messages: they reach logs.
func readDebtor(v value) *Debtor {
	var d Debtor
	if v.empty() {
		v.fail("is required, with name and one of egn, lnc and bulstat")
		return nil
	}
	v.object(func(o object) {
		d.Name = bankText(o.take("name").required(), Budget, MaxDebtorLength)
		d.EGN = o.take("egn").code(validEGN, "must be ten digits that start with a date of birth and whose check digit holds")
		d.LNC = o.take("lnc").code(validLNC, "must be ten digits whose check digit holds")
		d.BULSTAT = o.take("bulstat").code(validBULSTAT, "must be 9 or 13 digits whose check digits hold")
		if all := d.EGN + d.LNC + d.BULSTAT; all == "" || all != cmp.Or(d.EGN, d.LNC, d.BULSTAT) {
			v.fail("must have exactly one of egn, lnc and bulstat")
		}
	})
	return &d
}

func readDocumentField(v value) *Document {
	if v.empty() {
		return nil
	}
	var d Document
	v.object(func(o object) {
		number, date, start, end := o.take("number"), o.take("date"), o.take("period_start"), o.take("period_end")
		d = Document{
			Kind:   o.take("kind").required().oneOf("", "1", "2", "3", "4", "5", "6", "9"),
			Number: bankText(number, Budget, MaxDocumentLength),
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
