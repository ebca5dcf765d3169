package sandbox

import (
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"slices"
)

// showCheckout checks a form and offers its outcomes. The page carries
// the form, and decideCheckout checks it again.
func (s *Sandbox) showCheckout(v *pageRequest) {
	body, ok := v.body(maxRequestSize)
	if !ok {
		return
	}
	c, err := s.readCheckout(body, v.english)
	v.english = c.english
	if err != nil {
		v.refuse(http.StatusBadRequest, err, c.cancelURL)
		return
	}
	p := page{
		Title:   c.flow,
		Note:    "unsigned_note",
		Details: c.details,
		Post:    "/decide?lang=" + v.lang(),
		// In base64, bytes in CP1251 survive a page in UTF-8.
		Request: base64.RawURLEncoding.EncodeToString([]byte(body)),
		Actions: []string{"pay", "deny"},
		Back:    c.cancelURL,
	}
	if c.signed() {
		if !s.mayShowPage(c.invoice) {
			v.refuse(http.StatusConflict, errUsed, c.cancelURL)
			return
		}
		p.Note, p.Actions = "", append(p.Actions, "expire")
	}
	for _, d := range c.discounts {
		p.Discounts = append(p.Discounts, detail{d.bin, d.amount.String()})
	}
	v.show(http.StatusOK, p)
}

// decideCheckout acts on the button that was pressed. The browser is redirected at
// once, so it may reach the shop before the notification does, as with ePay.
func (s *Sandbox) decideCheckout(v *pageRequest) {
	body, ok := v.body(2 * maxRequestSize)
	if !ok {
		return
	}
	choice, formErr := url.ParseQuery(body)
	request, requestErr := base64.RawURLEncoding.DecodeString(choice.Get("request"))
	status := outcomes[choice.Get("action")]
	if formErr != nil || requestErr != nil || status == "" {
		v.refuse(http.StatusBadRequest, errors.New("the form must hold the request and an action: pay, deny or expire"), "")
		return
	}
	c, err := s.readCheckout(string(request), v.english)
	if err == nil && c.signed() {
		err = s.recordDecision(c, status, choice.Get("bin"))
	}
	next := c.cancelURL
	if status == statusPaid {
		next = c.okURL
	}
	switch {
	case errors.Is(err, errUsed):
		v.refuse(http.StatusConflict, err, c.cancelURL)
	case err != nil:
		v.refuse(http.StatusBadRequest, err, c.cancelURL)
	case next == "":
		v.show(http.StatusOK, page{Title: c.flow, Status: status, Details: c.details})
	default:
		v.redirect(next)
	}
}

// recordDecision stores a decided checkout. The same button pressed twice is one decision.
func (s *Sandbox) recordDecision(c checkout, status, bin string) error {
	var used discount
	if bin != "" {
		i := slices.IndexFunc(c.discounts, func(d discount) bool { return d.bin == bin })
		if i < 0 {
			return errors.New("no DISCOUNT names that BIN")
		}
		used = c.discounts[i]
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	first, seen := s.state.find(c.invoice)
	if seen {
		if first.Code == "" && first.Status == status {
			return nil
		}
		return errUsed
	}
	e := entry{Invoice: c.invoice}
	e.end(status, s.now(), used)
	return s.save(e)
}
