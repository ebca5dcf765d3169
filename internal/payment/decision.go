package payment

import (
	"slices"
	"time"
)

// Order is an order's invoices, oldest first. An invoice with no order is an order of its own.
//
// Its methods are the commands. Each changes the invoices in place and adds what
// follows to a Decision. One that returns an error has changed nothing, unless it says so.
type Order struct{ Invoices []*Payment }

// Decision collects what commands cause besides the changes to payments.
type Decision struct {
	Now time.Time
	// Added are the new payments.
	Added   []*Payment
	History []HistoryEntry
	// Events are copies of a payment, one as of each change of its status.
	Events  []Payment
	Flagged []Flag
	// ReturnedUnconfirmed are the payments that lapsed although their buyer had come back as if paid.
	ReturnedUnconfirmed []*Payment
}

// HistoryEntry is an entry for a payment's history.
type HistoryEntry struct {
	Payment *Payment
	Kind    HistoryKind
	Text    string
}

// Flag is a new reason for concern, with how its payment then stood.
type Flag struct {
	New                    Concerns
	Invoice, Order         string
	Status                 Status
	Known, Late, Duplicate bool
}

// HistoryKind says what happened to a payment. The spellings are stored.
type HistoryKind string

// The kinds of history entry, with what the entry's text holds.
const (
	HistoryOpened         HistoryKind = "opened"      // the buyer first opened the pay page
	HistoryChosen         HistoryKind = "chosen"      // the method that the buyer chose
	HistoryTurnedBack     HistoryKind = "turned_back" // the buyer left ePay without paying
	HistoryReturned       HistoryKind = "returned"    // the buyer came back before ePay's word
	HistoryCode           HistoryKind = "code"        // the code
	HistoryCodeFailed     HistoryKind = "code_failed" // why ePay gave no code, the first time
	HistoryWithdrawn      HistoryKind = "withdrawn"   // ePay agreed to withdraw the code
	HistoryNotified       HistoryKind = "notified"    // the line as ePay sent it
	HistoryCanceled       HistoryKind = "canceled"    // who asked
	HistoryReplaced       HistoryKind = "replaced"    // the invoice that replaced it
	HistoryExtended       HistoryKind = "extended"    // the new expiry
	HistoryExpiredLocally HistoryKind = "lapsed"      // we expired it, as ePay said nothing
	HistoryReused         HistoryKind = "reused"      // its order was asked for again with other details
	HistoryReviewed       HistoryKind = "reviewed"    // who reviewed it
	HistoryDismissed      HistoryKind = "dismissed"   // the event that an operator gave up
	HistoryErased         HistoryKind = "erased"      // who asked
)

// AddHistory adds an entry to p's history.
func (d *Decision) AddHistory(p *Payment, kind HistoryKind, text string) {
	d.History = append(d.History, HistoryEntry{p, kind, text})
}

// AddHistoryOnce adds an entry unless p has one of that kind, so that a buyer who
// reloads cannot grow the ledger.
func (d *Decision) AddHistoryOnce(p *Payment, kind HistoryKind, text string) {
	if !slices.Contains(p.RecordedOnce, kind) {
		p.RecordedOnce = append(slices.Clip(p.RecordedOnce), kind)
		d.AddHistory(p, kind, text)
	}
}

// flag tells of a concern even if p already has it, as each time it is news.
func (d *Decision) flag(p *Payment, c Concerns) {
	if c != 0 {
		p.Concerns |= c
		d.Flagged = append(d.Flagged, Flag{c, p.Invoice, p.Order, p.Status, p.Known, p.Late, p.Duplicate})
	}
}

// settle gives every invoice the order's status.
func (o *Order) settle() {
	status := OrderStatus(o.Invoices)
	for _, p := range o.Invoices {
		p.OrderStatus = status
	}
}

// move is the one way in which a status changes, so each change has one event.
func (o *Order) move(d *Decision, p *Payment, r StatusUpdate) bool {
	if !p.Apply(r, o.Invoices) {
		return false
	}
	for _, other := range o.Invoices {
		p.Sequence = max(p.Sequence, other.Sequence)
	}
	p.Sequence++
	o.settle()
	d.Events = append(d.Events, *p)
	return true
}
