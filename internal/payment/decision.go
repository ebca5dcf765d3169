package payment

import (
	"slices"
	"time"
)

// Decision collects what the rules cause besides changes to payments. The ledger
// stores all of it in the same transaction as those changes.
type Decision struct {
	Now time.Time
	// NextIdentity gives a rule that adds a payment an unused invoice number and token.
	NextIdentity func() Identity

	Added   []Addition
	History []HistoryEntry
	Events  []Event
	Flagged []Flag
	// ReturnedUnconfirmed are the payments that expired although their buyer had come back from ePay's success page.
	ReturnedUnconfirmed []*Payment
}

// Identity is what a new payment gets from outside the rules.
type Identity struct {
	Merchant Merchant
	Invoice  string
	Token    string
}

// Addition is a new payment and the order that it has joined.
type Addition struct {
	Payment *Payment
	Order   *Order
}

// Event is a change that the shop must be told about.
type Event struct {
	// Type is "payment." and a status, or EventRefunded.
	Type string
	// Payment is a copy of the payment as it was at that moment.
	Payment Payment
}

// The types of event that have rules of their own.
const (
	EventPaid     = "payment.paid"
	EventRefunded = "payment.refunded"
)

// Flag is a new reason for an operator to look at a payment, with the payment's state at that moment.
type Flag struct {
	New                    Concerns
	Invoice, Order         string
	Status                 Status
	Known, Late, Duplicate bool
}

// HistoryEntry is one thing that happened to a payment.
type HistoryEntry struct {
	Payment *Payment
	Kind    HistoryKind
	Text    string
}

// HistoryKind says what happened to a payment. The spellings are stored.
type HistoryKind string

// The kinds of history entry. Each comment says what happened, and then what the entry's text holds.
const (
	HistoryOpened         HistoryKind = "opened"        // the buyer first opened the payment's page
	HistoryChosen         HistoryKind = "chosen"        // the buyer chose a method: the method
	HistoryTurnedBack     HistoryKind = "turned_back"   // the buyer left ePay without paying
	HistoryReturned       HistoryKind = "returned"      // the buyer came back before ePay's notification
	HistoryCode           HistoryKind = "code"          // ePay gave a code: the code
	HistoryCodeFailed     HistoryKind = "code_failed"   // ePay first failed to give a code: the reason
	HistoryWithdrawn      HistoryKind = "withdrawn"     // ePay withdrew the code
	HistoryNotified       HistoryKind = "notified"      // ePay sent a notification: its line
	HistoryCanceled       HistoryKind = "canceled"      // it was canceled: who asked
	HistoryReplaced       HistoryKind = "replaced"      // another invoice took its place: that invoice
	HistoryExtended       HistoryKind = "extended"      // its deadline was moved: the new deadline
	HistoryExpiredLocally HistoryKind = "lapsed"        // we expired it, because ePay sent nothing
	HistoryReused         HistoryKind = "reused"        // its order was asked for again with other details
	HistoryReviewed       HistoryKind = "reviewed"      // it was reviewed: by whom
	HistoryDismissed      HistoryKind = "dismissed"     // an operator gave up on an event: the event's id
	HistoryErased         HistoryKind = "erased"        // its personal details were erased: who asked
	HistoryRefunded       HistoryKind = "refunded"      // a refund was recorded: see RefundHistory
	HistoryRefundVoided   HistoryKind = "refund_voided" // a refund was taken back: see RefundHistory
)

// AddHistory adds an entry to p's history.
func (d *Decision) AddHistory(p *Payment, kind HistoryKind, text string) {
	d.History = append(d.History, HistoryEntry{Payment: p, Kind: kind, Text: text})
}

// AddHistoryOnce adds an entry unless p has one of that kind, so that a buyer who
// reloads a page cannot make the ledger grow.
func (d *Decision) AddHistoryOnce(p *Payment, kind HistoryKind, text string) {
	if !slices.Contains(p.RecordedOnce, kind) {
		p.RecordedOnce = append(slices.Clip(p.RecordedOnce), kind)
		d.AddHistory(p, kind, text)
	}
}

// flag reports the concerns even if p has them already, because each new occurrence needs attention.
func (d *Decision) flag(p *Payment, c Concerns) {
	if c == 0 {
		return
	}
	p.Concerns |= c
	d.Flagged = append(d.Flagged, Flag{
		New: c, Invoice: p.Invoice, Order: p.Order, Status: p.Status, Known: p.Known, Late: p.Late, Duplicate: p.Duplicate,
	})
}
