<?php

declare(strict_types=1);

namespace CaddyEpay;

/**
 * What Receiver needs of a shop platform. A method that cannot store its work throws, and the event then comes again.
 *
 * Receiver calls the methods from find() to cancelPending() inside locked(), in the order in which they stand here.
 */
interface OrderStore
{
    /** Runs $work while no other request works on this order's payments. The id is 0 if the event names no order. */
    public function locked(int $orderId, callable $work): void;

    /** The order as it is stored now, or null. Its eventIds must hold $eventId if record() has stored that id. */
    public function find(int $orderId, string $eventId): ?Order;

    /** Tells the owner, once for each event however often it is called. The id is 0 if no order was found. */
    public function alert(int $orderId, Decision $decision, Event $event): void;

    /** Does $decision->action to the order. It is called for Decision::NOTE too, but never for Decision::IGNORE. */
    public function apply(int $orderId, Decision $decision, Event $event): void;

    /** Adds $decision->note to the order, and stores the event's id last. */
    public function record(int $orderId, Decision $decision, Event $event): void;

    /** Cancels the order's other attempts. If Caddy cannot do that now, it tries again later and does not throw. */
    public function cancelPending(int $orderId): void;

    /** Keeps the invoice of the latest connection test whose event came, in this installation's own storage. */
    public function saveTestInvoice(string $invoice): void;

    /** What saveTestInvoice() has kept, or "". Another request writes it, so read past any cache. */
    public function testInvoice(): string;

    /** @param string $level "info", "error", or "warning" for a refused request, which anyone can send. */
    public function log(string $level, string $line): void;
}
