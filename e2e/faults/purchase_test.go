package faults

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
)

// ownSteps take a purchase one step on, or leave it to be tried again.
var ownSteps = map[string]func(*sender, string, *purchase){
	checkout: (*sender).checkOut,
	// Its own number makes a repeat harmless even when the first has expired by then.
	brief: func(s *sender, url string, p *purchase) {
		if s.call(p, http.MethodPost, url, "payments",
			p.request(p.amount, `,"expires_in":2,"invoice":`+p.invoice)) != nil {
			p.steps = p.steps[1:]
		}
	},
	lapse: func(s *sender, url string, p *purchase) {
		if now := s.call(p, http.MethodGet, url, "payments/"+p.invoice, ""); now != nil && now.Status != "pending" {
			s.ended(p, "expired")
		}
	},
	cancel: func(s *sender, url string, p *purchase) {
		if s.call(p, http.MethodPost, url, "payments/"+p.invoice+"/cancel", "") != nil {
			s.ended(p, "canceled")
		}
	},
	replace: func(s *sender, url string, p *purchase) {
		if made := s.call(p, http.MethodPost, url, "payments", p.request("1"+p.amount, "")); made != nil {
			s.ended(p, replace)
			p.invoice, p.amount = made.Invoice, made.Amount
		}
	},
}

func (p *purchase) request(amount, more string) string {
	return fmt.Sprintf(`{"order":%q,"amount":%q%s}`, p.order, amount, more)
}

func (s *sender) checkOut(url string, p *purchase) {
	if made := s.call(p, http.MethodPost, url, "payments", p.request(p.amount, "")); made != nil {
		p.invoice, p.steps = made.Invoice, p.steps[1:]
	}
}

// call returns nil when the call is to be made again.
func (s *sender) call(p *purchase, method, url, route, body string) *payment {
	reply, err := callAPI(method, url, route, body)
	if err != nil || reply.Status == http.StatusServiceUnavailable {
		return nil
	}
	var answer payment
	if json.Unmarshal([]byte(reply.Body), &answer) != nil || reply.Status/100 != 2 {
		// A faulty binary may forget an invoice, which the audit is left to find.
		if !strings.HasPrefix(s.t.Name(), "TestControl") {
			s.t.Errorf("%s of %s got %d %s", p.steps[0], p.order, reply.Status, reply.Body)
		}
		p.steps = nil
		return nil
	}
	s.issued(answer.Invoice)
	return &answer
}

func (s *sender) ended(p *purchase, status string) {
	p.status = status
	s.owe(p.report)
	p.steps, p.sequence = p.steps[1:], p.sequence+1
}
