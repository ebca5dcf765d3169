package sandbox

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"
)

var (
	discountPattern = regexp.MustCompile(`^(\d{6,8}(?:,\d{6,8})*):(.*)$`)

	errPast = errors.New("EXP_TIME has passed")
)

// A checkout is one of the four forms that a browser can post, after it was checked.
type checkout struct {
	flow      string // "epay", "card", "transfer" or "deposit"
	english   bool
	invoice   string
	details   []detail
	discounts []discount
	okURL     string
	cancelURL string
}

// A discount is what a card that starts with bin pays.
type discount struct {
	bin    string
	amount money
}

// signed reports whether the form is one whose result ePay notifies.
func (c *checkout) signed() bool {
	return c.flow == "epay" || c.flow == "card"
}

// readCheckout recognizes the flow by the form's fields. With an error it still
// returns the language and the cancel URL, which the error page needs.
func (s *Sandbox) readCheckout(body string, english bool) (checkout, error) {
	c := checkout{english: english}
	form, err := parseForm(body)
	if err != nil {
		return c, err
	}
	c.okURL, c.cancelURL = form.link("URL_OK"), form.link("URL_CANCEL")
	form.require("PAGE")
	known := func(language string) bool {
		return strings.EqualFold(language, "bg") || strings.EqualFold(language, "en")
	}
	language := form.check("LANG", known, "must be bg or en")
	if language != "" {
		c.english = strings.EqualFold(language, "en")
	}
	page := form.oneOf("PAGE", "paylogin", "credit_paydirect")
	switch {
	case page == "credit_paydirect":
		c.flow = "card"
	case form.has("IBAN") || form.has("MERCHANT"):
		c.flow, c.details = "deposit", readDeposit(form)
		err = c.finish(form)
		return c, err
	case form.has("MIN") && !form.has("ENCODED"):
		c.flow, c.details = "transfer", readTransfer(form)
		err = c.finish(form)
		return c, err
	default:
		c.flow = "epay"
	}
	packet, err := s.unseal(form)
	if err == nil {
		err = c.readPacket(packet, s.now())
	}
	return c, err
}

func (c *checkout) finish(f *fields) error {
	err := f.finish()
	c.details = append(c.details, f.warning())
	return err
}

func (c *checkout) readPacket(packet *fields, now time.Time) error {
	packet.require("INVOICE")
	c.invoice = packet.invoice()
	amount, deadline := packet.amount("AMOUNT"), packet.deadline()
	c.details = append([]detail{
		{"amount", packet.price(amount)},
		{"description", packet.text("DESCR", packet.encoding(), maxDescription)},
		{"invoice", c.invoice},
		{"deadline", deadline.Format(timeLayout)},
	}, readHold(packet)...)
	c.discounts = readDiscounts(packet, amount)
	if err := c.finish(packet); err != nil {
		return err
	}
	if !now.Before(deadline) {
		return errPast
	}
	return nil
}

func readDiscounts(packet *fields, full money) []discount {
	var discounts []discount
	for _, text := range packet.takeAll("DISCOUNT") {
		parts := discountPattern.FindStringSubmatch(text)
		if parts == nil {
			packet.reject("DISCOUNT", "must be written bin,bin:amount with BINs of 6 to 8 digits")
			continue
		}
		amount := parseMoney(parts[2])
		if amount == 0 || amount >= full {
			packet.reject("DISCOUNT", "must end in an amount above 0.01 and below AMOUNT")
		}
		for bin := range strings.SplitSeq(parts[1], ",") {
			if slices.ContainsFunc(discounts, func(d discount) bool { return d.bin == bin }) {
				packet.reject("DISCOUNT", "names a BIN twice")
				break
			}
			discounts = append(discounts, discount{bin, amount})
		}
	}
	return discounts
}

func readHold(f *fields) []detail {
	held, start := f.oneOf("HOLD", "1") != "", f.date("HOLD_START_DATE")
	switch {
	case held && start.IsZero():
		return []detail{{"hold", "✓"}}
	case held:
		return []detail{{"hold", start.Format(dateLayout)}}
	case !start.IsZero():
		f.reject("HOLD_START_DATE", "needs HOLD=1")
	}
	return nil
}

func readTransfer(form *fields) []detail {
	total := "TOTAL"
	if !form.has(total) && form.has("AMOUNT") {
		total = "AMOUNT"
	}
	form.require("MIN")
	return append([]detail{
		{"amount", form.amount(total).String()},
		{"recipient", form.check("MIN", minPattern.MatchString, "must be a customer number")},
		{"description", form.text("DESCR", form.encoding(), maxDescription)},
		{"invoice", form.invoice()},
	}, readHold(form)...)
}

func readDeposit(form *fields) []detail {
	form.require("MERCHANT", "STATEMENT")
	return append([]detail{
		{"amount", form.amount("TOTAL").String()},
		{"recipient", form.slipText("MERCHANT")},
		{"statement", form.slipText("STATEMENT")},
		{"payment_type", form.paymentType("PSTATEMENT")},
	}, form.account()...)
}
