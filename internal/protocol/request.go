package protocol

import (
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/encoding/charmap"

	"github.com/caddy-epay/caddy-epay/internal/payment"
	"github.com/caddy-epay/caddy-epay/internal/textutil"
)

// Field is one key of a packet or a form.
type Field struct{ Name, Value string }

type fields []Field

// add leaves out an empty value. Every value is folded once more here, at the
// one door into a packet, so that no caller can sign a line break.
func (f *fields) add(name, value string) {
	value = textutil.OneLine(value)
	if value != "" {
		*f = append(*f, Field{name, value})
	}
}

func (f *fields) addDate(name string, d payment.Date) {
	if day, err := time.Parse(time.DateOnly, string(d)); err == nil {
		f.add(name, day.Format("02.01.2006"))
	}
}

// addExpiry writes a time with no zone. When summer time ends an hour happens
// twice, and a deadline in its second pass could be taken for one in its first,
// which may be over already. So that deadline moves to the hour's end.
func (f *fields) addExpiry(t time.Time) {
	t = t.In(payment.Sofia)
	if t.Add(-time.Hour).Hour() == t.Hour() {
		t = t.Truncate(time.Hour).Add(time.Hour)
	}
	f.add("EXP_TIME", t.Format("02.01.2006 15:04:05"))
}

func (f *fields) addHold(h *payment.Hold) {
	if h != nil {
		f.add("HOLD", "1")
		f.addDate("HOLD_START_DATE", h.StartDate)
	}
}

func (f *fields) addAccount(r *payment.Recipient) {
	f.add("MERCHANT", r.Name)
	f.add("IBAN", r.IBAN)
	f.add("BIC", r.BIC)
}

// addPurpose writes one budget debt; suffix numbers it among several.
func (f *fields) addPurpose(p payment.Purpose, suffix string) {
	f.add("PSTATEMENT"+suffix, p.PaymentType)
	f.add("STATEMENT"+suffix, p.Statement)
	d := p.Document
	if d == nil {
		d = &payment.Document{Kind: "9"}
	}
	f.add("DOC_NO"+suffix, d.Kind+d.Number)
	f.addDate("DOC_DATE"+suffix, d.Date)
	f.addDate("DATE_BEGIN"+suffix, d.PeriodStart)
	f.addDate("DATE_END"+suffix, d.PeriodEnd)
}

func (f fields) utf8() []byte {
	var b []byte
	for _, field := range f {
		b = append(b, field.Name+"="+field.Value+"\n"...)
	}
	return b
}

func (f fields) cp1251() []byte {
	var b []byte
	for _, r := range string(f.utf8()) {
		c, ok := charmap.Windows1251.EncodeRune(r)
		if !ok {
			c = '?'
		}
		b = append(b, c)
	}
	return b
}

func identity(p *payment.Payment) fields {
	var f fields
	f.add("MIN", p.Merchant.MIN)
	f.add("EMAIL", p.Merchant.Email)
	f.add("INVOICE", p.Invoice)
	return f
}

// signedFields are what every signed request for money starts with. The
// currency is always named, as ePay's default is unknown.
func signedFields(p *payment.Payment) fields {
	f := identity(p)
	if len(p.Lines) > 0 {
		f.add("TOTAL", p.Amount.String())
	} else {
		f.add("AMOUNT", p.Amount.String())
	}
	f.add("CURRENCY", p.Currency)
	f.addExpiry(p.ExpiresAt)
	f.add("DESCR", p.Description)
	return f
}

func checkoutPacket(p *payment.Payment) []byte {
	f := signedFields(p)
	f.add("ENCODING", "utf-8")
	for _, d := range p.Discounts {
		f.add("DISCOUNT", strings.Join(d.BINs, ",")+":"+d.Amount.String())
	}
	f.addHold(p.Hold)
	return f.utf8()
}

func codePacket(p *payment.Payment) []byte {
	f := signedFields(p)
	if p.Method != payment.Budget {
		return f.cp1251()
	}
	f.addAccount(p.Recipient)
	f.add("OBLIG_PERSON", p.Debtor.Name)
	f.add("EGN", p.Debtor.EGN)
	f.add("LNC", p.Debtor.LNC)
	f.add("BULSTAT", p.Debtor.BULSTAT)
	if len(p.Lines) == 0 {
		f.addPurpose(p.Purpose, "")
	}
	for i, line := range p.Lines {
		n := strconv.Itoa(i + 1)
		f.add("SUM"+n, line.Amount.String())
		f.addPurpose(line.Purpose, n)
	}
	return f.cp1251()
}

// Form is what a buyer's browser posts to ePay.
type Form struct {
	Action  string
	Charset string
	Fields  []Field
}

// Form builds the form for a payment that is not paid by code. origin is
// ePay's, or what stands in for it.
func (g *Gateway) Form(p *payment.Payment, origin string) Form {
	form := Form{Action: origin + "/", Charset: "utf-8"}
	var f fields
	if p.Method == payment.Card {
		f.add("PAGE", "credit_paydirect")
		f.add("LANG", p.Language)
	} else {
		f.add("PAGE", "paylogin")
		if p.Language == "en" {
			form.Action += "en/"
		}
	}
	switch p.Method {
	case payment.Transfer:
		f.add("MIN", p.Recipient.MIN)
		f.add("INVOICE", p.Invoice)
		f.add("TOTAL", p.Amount.String())
		f.add("DESCR", p.Description)
		f.add("ENCODING", "utf-8")
		f.addHold(p.Hold)
	case payment.Deposit:
		form.Charset = "windows-1251"
		f.addAccount(p.Recipient)
		f.add("TOTAL", p.Amount.String())
		f.add("STATEMENT", p.Statement)
		f.add("PSTATEMENT", p.PaymentType)
	default:
		e := g.Sealer.Seal(checkoutPacket(p))
		f.add("ENCODED", e.Encoded)
		f.add("CHECKSUM", e.Checksum)
	}
	f.add("URL_OK", p.URL("return"))
	f.add("URL_CANCEL", p.URL("cancel"))
	form.Fields = f
	return form
}
