package sandbox

// TurnBack notes that a buyer left an invoice's page. If the buyer had logged in, ePay
// refuses to show that invoice again, although it can still be paid. The sandbox assumes
// that every buyer who saw the page had logged in. It forgets this when it restarts.
func (s *Sandbox) TurnBack(invoice string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, shown := s.turnedBack[invoiceKey(invoice)]; shown {
		s.turnedBack[invoiceKey(invoice)] = true
	}
}

// mayShowPage reports whether an invoice's page may be shown, and notes that it was.
func (s *Sandbox) mayShowPage(invoice string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, decided := s.state.find(invoice)
	if decided || s.turnedBack[invoiceKey(invoice)] {
		return false
	}
	if len(s.turnedBack) >= maxEntries {
		clear(s.turnedBack)
	}
	s.turnedBack[invoiceKey(invoice)] = false
	return true
}
