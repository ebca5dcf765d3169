package payment

import "time"

// Route is the way by which a buyer has come to us.
type Route int

// The buyer's routes.
const (
	ByLink       Route = iota // the payment's link
	ByAgainLink               // the link, by its "Try again" button
	ByChooseLink              // the link, asking for the list of methods
	ByChosenLink              // the link, straight after choosing a method
	ByReturn                  // from ePay's success page, which proves nothing about the payment
	ByCancel                  // from ePay, after turning back there
)

// Visit is everything that decides what a buyer sees next.
type Visit struct {
	Route Route
	// Linked is the invoice that the address names. Current is the one to which its link now leads, which may be the same.
	Linked, Current *Payment
	// Owed is what is left to pay of an order that has a paid invoice.
	Owed Amount
	// ShopIsDown says that the shop does not have the result yet, and that we could not reach it.
	ShopIsDown bool
}

// Step is what a buyer sees next. The spellings of the results are also the answers of a link's ?state.
type Step string

// The steps that lead on.
const (
	ShowChoice    Step = "choice"
	ShowForm      Step = "form"
	ShowCode      Step = "code"
	RenewInvoice  Step = "renew" // ePay would not take the invoice again, so a new one must be made first
	GoToLink      Step = "link"
	GoToReturnURL Step = "return_url"
	GoToCancelURL Step = "cancel_url"
)

// The results.
const (
	ShowPaid        Step = "paid"
	ShowReceipt     Step = "receipt" // paid, but the shop's own page would not open
	ShowOrderPaid   Step = "order_paid"
	ShowUnderpaid   Step = "underpaid"
	ShowWaiting     Step = "pending"
	ShowUnconfirmed Step = "unconfirmed" // waiting, with a way to try again
	ShowUntracked   Step = "untracked"
	ShowOverdue     Step = "overdue"
	ShowExpired     Step = "expired"
	ShowCanceled    Step = "canceled"
	ShowDenied      Step = "denied"
	ShowExhausted   Step = "exhausted"
	// After these two the buyer can try again on our pages, and after ShowLeftForGood only in the shop.
	ShowDeniedRetry Step = "denied_retry"
	ShowLeft        Step = "left"
	ShowLeftForGood Step = "left_for_good"
)

// NextStep decides what a buyer sees next, and which invoice that is about.
func NextStep(v Visit, now time.Time) (Step, *Payment) {
	switch v.Route {
	case ByReturn:
		return v.afterReturn(now)
	case ByCancel:
		return v.afterCancel(now)
	default:
		if (v.Route == ByLink || v.Route == ByChosenLink) && v.endedByEpay(now) {
			return v.retryPage(), v.Linked // the buyer first reads what happened
		}
		return v.atLink(now), v.Current
	}
}

func (v Visit) atLink(now time.Time) Step {
	p := v.Current
	switch {
	case p.Status == Untracked && !p.Payable(now):
		return ShowExpired
	case !p.Payable(now):
		return v.result(p, now)
	case p.Offer != nil:
		return v.atOffer()
	case p.Renewable(now):
		return RenewInvoice
	case p.Method.UsesCode():
		return ShowCode
	}
	return ShowForm
}

// atOffer never sends the bare link on to ePay, so that Back and a second visit lead to the choice.
func (v Visit) atOffer() Step {
	p := v.Current
	switch {
	case v.Route == ByChooseLink:
		return ShowChoice
	case p.Method.UsesCode():
		return ShowCode
	case v.Route == ByChosenLink && p.Method != "" && !p.TurnedBack:
		return ShowForm
	case !p.ReturnedAt.IsZero():
		return ShowUnconfirmed
	}
	return ShowChoice
}

func (v Visit) afterReturn(now time.Time) (Step, *Payment) {
	p := v.Linked
	// The shop cannot offer another try at an operator's link, because it may not know the order.
	goesToShop := p.ReturnURL != "" && (p.Source != FromLink || p.Status == Paid)
	switch {
	case goesToShop && p.Status == Paid && v.ShopIsDown:
		return ShowReceipt, p
	case goesToShop:
		return GoToReturnURL, p
	case v.endedByEpay(now):
		return v.retryPage(), v.Linked
	}
	return v.result(v.Current, now), v.Current
}

// afterCancel is careful, because a buyer who paid and then pressed Back
// comes this way too, and shops cancel the order at their cancel_url.
func (v Visit) afterCancel(now time.Time) (Step, *Payment) {
	p := v.Linked
	switch {
	case p.Status == Paid:
		return v.afterReturn(now)
	case p.OrderStatus == Paid:
		return v.result(p, now), p
	case p.Status == Pending && !p.ReturnedAt.IsZero() && p.Payable(now):
		return ShowUnconfirmed, p
	case p.Status == Pending && !p.ReturnedAt.IsZero():
		return ShowOverdue, p
	case p.CancelURL != "":
		return GoToCancelURL, p
	case p.Payable(now) && p.TurnedBack && !p.Renewable(now):
		return ShowLeftForGood, p
	case p.Payable(now):
		return ShowLeft, p
	case v.endedByEpay(now):
		return v.retryPage(), v.Linked
	case p.RenewedAs != "" && !p.Erased:
		return GoToLink, p
	}
	return v.result(p, now), p
}

// endedByEpay reports whether ePay ended the buyer's last try, and they have not started the next one.
func (v Visit) endedByEpay(now time.Time) bool {
	p := v.Current
	started := p.Offer != nil && p.Method != "" || p.Code != "" || p.TurnedBack || !p.ReturnedAt.IsZero()
	return p.Invoice != v.Linked.Invoice && p.Follows != "" && p.Payable(now) && !started
}

func (v Visit) retryPage() Step {
	if v.Current.Follows == Denied {
		return ShowDeniedRetry
	}
	return ShowLeft
}

// result says how an invoice stands. For a link that can no longer be paid, it gives the real reason.
func (v Visit) result(p *Payment, now time.Time) Step {
	refusedOnOurPages := p.Status == Denied && p.allowsRetry() && p.CancelURL == ""
	switch {
	case p.Status == Paid:
		return ShowPaid
	case p.OrderStatus == Paid && v.Owed > 0:
		return ShowUnderpaid
	case p.OrderStatus == Paid:
		return ShowOrderPaid
	case p.Status == Untracked:
		return ShowUntracked
	case p.Status == Pending && p.Payable(now):
		return ShowWaiting
	case p.Status == Pending:
		return ShowOverdue
	case p.Status == Canceled, p.Closed && p.RenewedAs == "":
		return ShowCanceled
	case p.Status == Expired, refusedOnOurPages && !now.Before(p.ExpiresAt):
		return ShowExpired
	case refusedOnOurPages && p.Renewals >= MaxRenewals:
		return ShowExhausted
	}
	return ShowDenied
}

// State is what a link answers to a page that is waiting. The page reloads when it is no longer "pending".
func (v Visit) State(now time.Time) string {
	p := v.Current
	switch {
	case v.endedByEpay(now):
		return string(p.Follows)
	case p.Offer != nil && p.Invoice != v.Linked.Invoice:
		return "replaced" // so that another tab stops showing a code that was withdrawn
	}
	return string(v.result(p, now))
}
