<?php

declare(strict_types=1);

namespace CaddyEpay;

/** An order as the rule needs it. Read it under the lock that is held until the decision is stored. */
final class Order
{
    /** Awaits payment, also after a refused attempt. */
    public const OPEN = 'open';
    /** Money has come that a person must look at: an earlier decision was Decision::HOLD. */
    public const HELD = 'held';
    /** Paid in any way, or further on: being prepared, shipped, refunded. */
    public const PAID = 'paid';
    public const CANCELED = 'canceled';

    /** What Reference::make gives for it. */
    public string $reference;
    public string $state;
    /** Its total now, in $currency. */
    public string $amount;
    public string $currency;
    /** The invoice of its latest attempt; "" if it is now to be paid in some other way. */
    public string $invoice = '';
    /** The invoice that marked it paid, if one did. */
    public string $paidInvoice = '';
    /** Whether the buyer left it unpaid, and went on to another order. */
    public bool $abandoned = false;
    /** @var list<string> The ids of the events whose decisions are stored. */
    public array $eventIds = [];

    public function __construct(string $reference, string $state, float $amount, string $currency)
    {
        $this->reference = $reference;
        $this->state = $state;
        $this->amount = Money::format($amount);
        $this->currency = strtoupper($currency);
    }
}
