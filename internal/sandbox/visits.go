package sandbox

// TurnBack notes that a buyer left an invoice's page. ePay then refuses the invoice
// a second time, if the buyer had logged in, though it can still be paid. The
// sandbox takes every buyer who saw its page to have logged in, until it restarts.
func (s *Sandbox) TurnBack(invoice string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, shown := s.turnedBack[invoiceKey(invoice)]; shown {
		s.turnedBack[invoiceKey(invoice)] = true
	}
}

// admit reports whether an invoice's page may be shown, and notes that it was.
func (s *Sandbox) admit(invoice string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, decided := s.book.find(invoice); decided || s.turnedBack[invoiceKey(invoice)] {
		return false
	}
	if len(s.turnedBack) >= maxEntries {
		clear(s.turnedBack)
	}
	s.turnedBack[invoiceKey(invoice)] = false
	return true
}
