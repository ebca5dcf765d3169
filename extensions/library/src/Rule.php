<?php

declare(strict_types=1);

namespace CaddyEpay;

/** Turns a verified event and its order into a decision. It does no I/O. */
final class Rule
{
    private const PAID = 'payment.paid';
    private const REFUNDED = 'payment.refunded';
    private const ENDINGS = [
        'payment.denied' => [Decision::FAIL, 'denied'],
        'payment.expired' => [Decision::CANCEL, 'expired'],
        'payment.canceled' => [Decision::CANCEL, 'canceled'],
    ];

    /** $order is the one that Reference::orderId names, or null if there is none. */
    public static function decide(Settings $settings, Event $event, ?Order $order): Decision
    {
        $isPaid = $event->type === self::PAID;
        $isRefund = $event->type === self::REFUNDED;
        if ($order !== null && $order->reference !== $event->payment->order) {
            $order = null;
        }
        if ($order === null || (!$isPaid && !$isRefund && !isset(self::ENDINGS[$event->type]))) {
            [$action, $note, $alert] = [Decision::IGNORE, $isPaid ? 'no_order' : 'ignored', $isPaid];
        } elseif (in_array($event->id, $order->eventIds, true)) {
            [$action, $note, $alert] = [Decision::NOTE, 'repeat', false];
        } elseif (!$settings->expects($event->payment)) {
            [$action, $note, $alert] = [Decision::NOTE, 'foreign', $isPaid];
        } elseif ($isRefund) {
            // Only a note: a refund made in the shop for it would be recorded in Caddy again.
            $note = self::refunds($event->payment) === '' ? 'no_refunds' : 'refunded';
            [$action, $alert] = [Decision::NOTE, false];
        } else {
            [$action, $note, $alert] = $isPaid ? self::paid($event->payment, $order) : self::ended($event, $order);
        }
        $decision = new Decision($action, new Message("note_$note", self::facts($settings, $event, $order)), $alert);
        $decision->cancelPending = in_array($action, [Decision::PAY, Decision::HOLD], true)
            && $order->invoice !== $event->payment->invoice;
        $decision->paidInstead = $note === 'other_method';
        return $decision;
    }

    /** @return array{string, string, bool} The action, the note, and whether to alert. */
    private static function paid(Payment $payment, Order $order): array
    {
        if ($order->paidInvoice === $payment->invoice) {
            return [Decision::NOTE, 'repeat', false];
        }
        if ($order->state === Order::PAID) {
            // Cash on delivery moves an order on before any money has come.
            $isFirst = $order->invoice === '' && $order->paidInvoice === '' && !$payment->duplicate;
            return [Decision::NOTE, $isFirst ? 'other_method' : 'duplicate', true];
        }
        if ($payment->amount !== $order->amount || $payment->currency !== $order->currency) {
            return [Decision::HOLD, 'other_total', true];
        }
        if ($payment->paidAmount !== $payment->amount) {
            return [Decision::HOLD, $payment->paidAmount === '' ? 'unreadable' : 'underpaid', true];
        }
        if ($payment->duplicate || $order->state === Order::HELD) {
            return [Decision::PAY, 'paid_again', true];
        }
        if ($order->state === Order::CANCELED) {
            return [Decision::PAY, 'paid_canceled', true];
        }
        if ($order->abandoned) {
            return [Decision::PAY, 'paid_abandoned', true];
        }
        return [Decision::PAY, $payment->late ? 'paid_late' : 'paid', false];
    }

    /** @return array{string, string, bool} */
    private static function ended(Event $event, Order $order): array
    {
        $payment = $event->payment;
        [$action, $note] = self::ENDINGS[$event->type];
        // order_status was true when the event was made; only the shop knows of an attempt begun since.
        $isLatest = $payment->invoice === $order->invoice && $payment->orderStatus === $payment->status;
        if ($isLatest && $order->state === Order::PAID && $order->paidInvoice === '') {
            // A person moved it on, and may be about to ship what nobody will pay for.
            return [Decision::NOTE, $note === 'expired' ? 'expired_in_hand' : 'ended_in_hand', true];
        }
        if (!$isLatest || in_array($order->state, [Order::PAID, Order::HELD], true)) {
            return [Decision::NOTE, 'outdated', false];
        }
        return [$order->state === Order::CANCELED ? Decision::NOTE : $action, $note, false];
    }

    /** The refunds that stand, as a list for a note. */
    private static function refunds(Payment $payment): string
    {
        $standing = array_filter($payment->refunds, static fn (Refund $refund): bool => !$refund->isVoided);
        $describe = static fn (Refund $refund): string => "$refund->amount $payment->currency ($refund->reference)";
        return implode(', ', array_map($describe, $standing));
    }

    /** @return array<string, string> */
    private static function facts(Settings $settings, Event $event, ?Order $order): array
    {
        $payment = $event->payment;
        return [
            'type' => $event->type,
            'invoice' => $payment->invoice ?: '-',
            'order' => $payment->order ?: '-',
            'amount' => trim("$payment->amount $payment->currency") ?: '?',
            'paid' => trim(($payment->paidAmount ?: $payment->amount) . " $payment->currency") ?: '?',
            'refunded' => "$payment->refundedAmount $payment->currency",
            'refunds' => self::refunds($payment),
            'total' => $order === null ? '' : "$order->amount $order->currency",
            'theirs' => "$payment->environment, $payment->merchant",
            'ours' => "$settings->environment, $settings->merchant",
        ];
    }
}
