<?php

declare(strict_types=1);

namespace CaddyEpay;

/** What a shop does about an event. Store the event's id last, so that work cut short is done again. */
final class Decision
{
    /** The event is about no order of this shop. $note is for the log, and for the e-mail if $alert. */
    public const IGNORE = 'ignore';
    /** The order gets the note and keeps its status. */
    public const NOTE = 'note';
    public const PAY = 'pay';
    /** Money came, but not the order's total: neither ship nor cancel. The order is Order::HELD from now on. */
    public const HOLD = 'hold';
    /** The payment was refused; the buyer may try again. */
    public const FAIL = 'fail';
    /** The payment expired or was canceled: release the stock. */
    public const CANCEL = 'cancel';

    public string $action;
    public Message $note;
    /** Money is at stake: e-mail the note to the owner. */
    public bool $alert;
    /** Another attempt could still be paid: call Client::cancelPending. */
    public bool $cancelPending = false;
    /** The money is for an order that went ahead by another method: stop asking the buyer to pay that way. */
    public bool $paidInstead = false;

    public function __construct(string $action, Message $note, bool $alert = false)
    {
        $this->action = $action;
        $this->note = $note;
        $this->alert = $alert;
    }
}
