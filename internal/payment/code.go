package payment

import "time"

// A code must be payable at ePay only while the ledger wants it to be. CodeDeadline says what the
// ledger wants. Every call that changes a deadline at ePay is stored before it is made
// (StartCodeCall), and compared with CodeDeadline after it has ended (FinishCodeCall). If the two
// may differ, CodeUpdateAt is set, and a background loop sends CodeDeadline until ePay agrees.

var never time.Time

// ASAP is a due time that has always come, whatever the clock says.
var ASAP = time.UnixMilli(1)

// Withdrawn is the deadline of a code that must not be payable.
var Withdrawn = time.Unix(1, 0).UTC()

const (
	// codeCallTime is longer than any call to ePay. If nothing is heard of a call by then, its process has died.
	codeCallTime = 30 * time.Second
	// codeRepeatAfter is how long a call that we gave up on may still be on its way to ePay.
	codeRepeatAfter = 10 * time.Minute
	// maxRefusedDeadlines ends the attempts to keep a code payable. Attempts to withdraw one go on.
	maxRefusedDeadlines = 3
)

// CodeDeadline is the deadline that ePay should have for p's code.
func (o *Order) CodeDeadline(p *Payment) time.Time {
	if p.Status == Pending && !o.paidInFull() {
		return p.ExpiresAt
	}
	return Withdrawn
}

// SetCode keeps the code that ePay gave. If p has a code already, that one stays.
func (o *Order) SetCode(d *Decision, p *Payment, code string) {
	if p.Code != "" {
		return
	}
	p.Code = code
	d.AddHistory(p, HistoryCode, code)
	// The payment may have ended or been extended while ePay was being asked.
	if p.Status != Paid && (p.Extended || o.CodeDeadline(p).Equal(Withdrawn)) {
		p.scheduleCodeUpdate()
	}
}

// scheduleCodeUpdate is called when CodeDeadline changes.
func (p *Payment) scheduleCodeUpdate() {
	if p.Code != "" {
		p.CodeUpdateAt = ASAP
		p.CodeAttempts = 0
	}
}

// noteCodeEnded stops the updates of a code that ePay has reported as paid or expired.
// An expired code could still be revived by an extension that is on its way, so those updates go on.
func (p *Payment) noteCodeEnded(now time.Time) {
	if p.Status == Paid || !p.CodeLatestDeadline.After(now) {
		p.CodeUpdateAt = never
	}
}

// CodeCall is one request to ePay to give a code a deadline.
type CodeCall struct {
	// Payment is a copy, as it was when the call was stored.
	Payment  Payment
	Deadline time.Time
	// before is the payment as it was before the call was stored.
	before Payment
}

// StartCodeCall stores that ePay is about to be sent a deadline. If the call is never
// finished, the background loop takes over.
func (p *Payment) StartCodeCall(now, deadline time.Time) CodeCall {
	before := *p
	// An earlier call with another deadline could reach ePay after this one.
	if !p.CodeSentDeadline.IsZero() && !p.CodeSentDeadline.Equal(deadline) {
		p.CodeNeedsRepeat = true
	}
	p.CodeSentDeadline = deadline.UTC()
	if deadline.After(now) && deadline.After(p.CodeLatestDeadline) {
		p.CodeLatestDeadline = deadline.UTC()
	}
	p.CodeUpdateAt = now.Add(codeCallTime)
	return CodeCall{Payment: *p, Deadline: deadline, before: before}
}

// StartDueCodeCall starts the background loop's call for p, if one is due. It schedules the next
// attempt first, so that a crash cannot lose it: after 5 seconds, doubling up to 10 minutes.
// The attempts end when the code has run out by itself.
func (o *Order) StartDueCodeCall(now time.Time, p *Payment) (call CodeCall, due bool) {
	if p.CodeUpdateAt.IsZero() || p.CodeUpdateAt.After(now) {
		return CodeCall{}, false
	}
	hasRunOut := !now.Before(p.ExpiresAt) && !now.Before(p.CodeLatestDeadline)
	if hasRunOut || p.Status == Paid {
		p.CodeUpdateAt = never
		return CodeCall{}, false
	}
	call = p.StartCodeCall(now, o.CodeDeadline(p))
	p.CodeUpdateAt = now.Add(min(5*time.Second<<min(p.CodeAttempts, 7), 10*time.Minute))
	p.CodeAttempts++
	call.Payment = *p
	return call, true
}

// CodeAnswer is how a call to ePay ended.
type CodeAnswer int

// The ways in which a call ends.
const (
	CodeAccepted   CodeAnswer = iota
	CodeRefused               // ePay answered with an error, and made no change
	CodeUnanswered            // it is not known whether ePay made the change
)

// FinishCodeCall decides, after a call has ended, whether ePay needs another.
func (o *Order) FinishCodeCall(d *Decision, p *Payment, call CodeCall, answer CodeAnswer) {
	sent, wanted := call.Deadline, o.CodeDeadline(p)
	isCurrent := sent.Equal(wanted) && sent.Equal(p.CodeSentDeadline)
	switch {
	case p.Status == Paid:
		p.CodeUpdateAt = never
	case answer == CodeRefused && call.wasAlone(p):
		// ePay agreed with us before the call, and has changed nothing.
		p.CodeUpdateAt, p.CodeSentDeadline, p.CodeNeedsRepeat = never, call.before.CodeSentDeadline, call.before.CodeNeedsRepeat
	case !isCurrent:
		p.scheduleCodeUpdate()
	case answer == CodeAccepted:
		p.noteCodeAccepted(d)
	case answer == CodeRefused && !wanted.Equal(Withdrawn) && p.CodeAttempts >= maxRefusedDeadlines:
		// ePay will not keep the code alive. It reports the code as expired or paid by itself.
		p.CodeUpdateAt = never
	}
	// In the other cases, the attempt that was scheduled at the start of the call stays.
}

// wasAlone reports whether no other call or update of p's code was open when this call began, or has come since.
func (c CodeCall) wasAlone(p *Payment) bool {
	nothingSince := p.CodeUpdateAt.UnixMilli() == c.Payment.CodeUpdateAt.UnixMilli() && p.CodeSentDeadline.Equal(c.Deadline)
	return c.before.CodeUpdateAt.IsZero() && nothingSince
}

func (p *Payment) noteCodeAccepted(d *Decision) {
	if p.CodeSentDeadline.Equal(Withdrawn) {
		d.AddHistoryOnce(p, HistoryWithdrawn, "")
	}
	p.CodeAttempts = 0
	switch {
	case p.CodeNeedsRepeat:
		p.CodeNeedsRepeat = false
		p.CodeRepeatAt = d.Now.Add(codeRepeatAfter).UTC().Truncate(time.Second)
		p.CodeUpdateAt = p.CodeRepeatAt
	case p.CodeRepeatAt.After(d.Now):
		p.CodeUpdateAt = p.CodeRepeatAt
	default:
		p.CodeUpdateAt = never
	}
}

// CancelWithdrawn is Cancel for a payment whose code ePay has just withdrawn.
func (o *Order) CancelWithdrawn(d *Decision, p *Payment, by string) (*Payment, error) {
	canceled, err := o.Cancel(d, p, by)
	o.FinishCodeCall(d, p, CodeCall{Deadline: Withdrawn}, CodeAccepted)
	// ePay may report the withdrawn code as expired before we get here. The caller has what it asked for.
	if err != nil && canceled.Status == Expired {
		canceled.Closed = true
		d.AddHistory(canceled, HistoryCanceled, by)
		return canceled, nil
	}
	return canceled, err
}
