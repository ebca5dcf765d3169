package ledger

import (
	"context"
	"slices"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
	"github.com/caddy-epay/caddy-epay/internal/payment"
)

// Packet is a verified notification, exactly as it came.
type Packet struct{ Encoded, Checksum string }

// Record stores a notification with every change and event that it causes, and
// returns when that is synced to disk.
//
// A long notification is stored a chunk of lines at a time, so that buyers are served meanwhile. If
// that is interrupted, ePay sends it all again, and the lines that were stored change nothing.
func (a *Account) Record(ctx context.Context, packet Packet, lines []payment.StatusUpdate) error {
	var packetID int64
	for chunk := range slices.Chunk(lines, chunkSize) {
		isFirstChunk := packetID == 0
		j := &job{account: a, rows: len(chunk)}
		for _, line := range chunk {
			if line.MayAddInvoice() {
				j.newInvoices++
			}
		}
		j.load = func(tx *transaction) {
			for _, line := range chunk {
				tx.loadInvoice(line.Invoice)
			}
		}
		j.decide = func(tx *transaction) error {
			if isFirstChunk {
				packetID = tx.addPacket(packet)
			}
			for _, line := range chunk {
				tx.applyLine(line, packetID)
			}
			return nil
		}
		if err := a.submit(ctx, j); err != nil {
			return err
		}
	}
	return nil
}

var insertPacket = &database.Insert{Table: "epay_packets", Columns: []string{"id", "merchant", "at", "encoded", "checksum"}}

func (tx *transaction) addPacket(p Packet) (id int64) {
	b := tx.batch
	b.lastPacket++
	b.queue.insert(insertPacket, b.lastPacket, tx.account.id, millis(tx.now), p.Encoded, p.Checksum)
	tx.setTimeTally(tallyNotified)
	return b.lastPacket
}

func (tx *transaction) applyLine(line payment.StatusUpdate, packet int64) {
	if tx.payment(line.Invoice) == nil {
		if line.Status == "" {
			return // neither the invoice nor the status is known, so only the packet is kept
		}
		tx.order("").AddUnknown(tx.decision, tx.account.Merchant, line.Invoice)
		tx.applyDecision(packet)
	}
	r := tx.payment(line.Invoice)
	r.order.ApplyNotification(tx.decision, r.Payment, line, tx.account.Relaying)
	tx.applyDecision(packet)
}

// Line is a line of a verified notification, and the packet that it came in.
type Line struct {
	Text   string
	packet int64
}

// Lines lists, oldest first, the lines that ePay has sent about an event's invoice.
func (a *Account) Lines(ctx context.Context, e Event) (lines []Line, err error) {
	err = a.read(ctx, func(from database.Row) error {
		var line Line
		err := from.Scan(&line.Text, &line.packet)
		lines = append(lines, line)
		return err
	}, "SELECT text, packet FROM epay_history WHERE payment = ? AND kind = 'notified' ORDER BY number", e.payment)
	return lines, err
}

// Packet reads the notification that a line came in.
func (a *Account) Packet(ctx context.Context, line Line) (p Packet, err error) {
	err = a.read(ctx, database.Into(&p.Encoded, &p.Checksum), "SELECT encoded, checksum FROM epay_packets WHERE id = ?",
		line.packet)
	return p, err
}
