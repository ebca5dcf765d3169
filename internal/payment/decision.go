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
	History []Note
	// Events are copies of a payment, one as of each change of its status.
	Events  []Payment
	Flagged []Flag
	// Unheard are the payments that lapsed although their buyer had come back as if paid.
	Unheard []*Payment
}

// Note is an entry for a payment's history.
type Note struct {
	Payment *Payment
	Kind    Kind
	Text    string
}

// Flag is a new reason for concern, with how its payment then stood.
type Flag struct {
	New                    Concerns
	Invoice, Order         string
	Status                 Status
	Known, Late, Duplicate bool
}

// Kind says what happened to a payment. The spellings are stored.
type Kind string

// The kinds of history entry, with what the entry's text holds.
const (
	NoteOpened     Kind = "opened"      // the buyer first opened the pay page
	NoteChosen     Kind = "chosen"      // the method that the buyer chose
	NoteTurnedBack Kind = "turned_back" // the buyer left ePay without paying
	NoteReturned   Kind = "returned"    // the buyer came back before ePay's word
	NoteCode       Kind = "code"        // the code
	NoteCodeFailed Kind = "code_failed" // why ePay gave no code, the first time
	NoteWithdrawn  Kind = "withdrawn"   // ePay agreed to withdraw the code
	NoteNotified   Kind = "notified"    // the line as ePay sent it
	NoteCanceled   Kind = "canceled"    // who asked
	NoteReplaced   Kind = "replaced"    // the invoice that replaced it
	NoteExtended   Kind = "extended"    // the new expiry
	NoteLapsed     Kind = "lapsed"      // we expired it, as ePay said nothing
	NoteReused     Kind = "reused"      // its order was asked for again with other details
	NoteReviewed   Kind = "reviewed"    // who reviewed it
	NoteDismissed  Kind = "dismissed"   // the event that an operator gave up
	NoteErased     Kind = "erased"      // who asked
)

// Note adds an entry to p's history.
func (d *Decision) Note(p *Payment, kind Kind, text string) {
	d.History = append(d.History, Note{p, kind, text})
}

// NoteOnce adds an entry unless p has one of that kind, so that a buyer who
// reloads cannot grow the ledger.
func (d *Decision) NoteOnce(p *Payment, kind Kind, text string) {
	if !slices.Contains(p.Noted, kind) {
		p.Noted = append(slices.Clip(p.Noted), kind)
		d.Note(p, kind, text)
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
func (o *Order) move(d *Decision, p *Payment, r Report) bool {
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
