package ledger

import (
	"context"
	"slices"

	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Packet is a verified notification as it came.
type Packet struct{ Encoded, Checksum string }

// Record stores a notification with every change and event that it causes, and
// returns once that is synced.
//
// A long one is stored a chunk of lines at a time, so that buyers are served meanwhile.
// If that breaks off, ePay sends it all again, and the lines that were stored are repeats.
func (a *Account) Record(ctx context.Context, packet Packet, reports []payment.StatusUpdate) error {
	var packetID int64
	for lines := range slices.Chunk(reports, chunk) {
		first := packetID == 0
		j := &job{account: a, rows: len(lines), load: func(s *scope) {
			for _, line := range lines {
				s.wantInvoice(line.Invoice)
			}
		}, decide: func(s *scope) error {
			if first {
				packetID = s.addPacket(packet)
			}
			for _, line := range lines {
				s.report(line, packetID)
			}
			return nil
		}}
		if err := a.submit(ctx, j); err != nil {
			return err
		}
	}
	return nil
}

func (s *scope) addPacket(p Packet) int64 {
	s.lastPacket++
	s.each(nil, "INSERT INTO epay_packets (id, merchant, at, encoded, checksum) VALUES (?, ?, ?, ?, ?)",
		s.lastPacket, s.account.id, millis(s.now), p.Encoded, p.Checksum)
	s.mark(tallyNotified)
	return s.lastPacket
}

func (s *scope) report(line payment.StatusUpdate, packet int64) {
	d, r := &s.decision, s.payment(line.Invoice)
	if r == nil && line.Status == "" {
		return
	}
	if r == nil {
		s.adopt(payment.NewUnknown(s.account.Merchant, line.Invoice, s.now))
		r = s.payment(line.Invoice)
	}
	r.order.ApplyNotification(d, &r.Payment, line, s.account.Relaying)
	for _, note := range d.History {
		s.addHistory(note, packet)
	}
	d.History = d.History[:0]
	s.absorb()
}

// Line is a line of a verified notification, and the packet that it came in.
type Line struct {
	Text   string
	packet int64
}

// Lines lists, oldest first, what ePay has said of an event's invoice.
func (a *Account) Lines(ctx context.Context, e Event) (lines []Line, err error) {
	err = a.read(ctx, func(from row) error {
		var line Line
		err := from.Scan(&line.Text, &line.packet)
		lines = append(lines, line)
		return err
	}, "SELECT text, packet FROM epay_history WHERE payment = ? AND kind = 'notified' ORDER BY number", e.payment)
	return lines, err
}

// Packet reads the notification that a line came in.
func (a *Account) Packet(ctx context.Context, line Line) (p Packet, err error) {
	err = a.read(ctx, into(&p.Encoded, &p.Checksum), "SELECT encoded, checksum FROM epay_packets WHERE id = ?",
		line.packet)
	return p, err
}
