<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\Event;
use CaddyEpay\Order;
use CaddyEpay\Payment;
use CaddyEpay\Rule;

// Each case: the event's status, what differs in its payment and in the order (null: none), and the decision.
$cases = [
    'paid' => ['paid', [], [], 'pay paid'],
    'paid after its attempt ended' => ['paid', ['late' => true], [], 'pay paid_late'],
    'an older attempt is paid' => ['paid', ['late' => true], ['invoice' => '2'], 'pay paid_late cancel'],
    'paid once canceled' => ['paid', [], ['state' => Order::CANCELED], 'pay paid_canceled alert'],
    'the same event again' => ['paid', [], ['state' => Order::PAID, 'eventIds' => ['evt_1']], 'note repeat'],
    'again, after a crash' => ['paid', [], ['state' => Order::PAID, 'paidInvoice' => '1'], 'note repeat'],
    'a held one again' => ['paid', ['amount' => '1.00'], ['eventIds' => ['evt_1']], 'note repeat'],
    'paid twice' => ['paid', [], ['state' => Order::PAID, 'paidInvoice' => '2'], 'note duplicate alert'],
    'paid in another way first' => ['paid', [], ['state' => Order::PAID], 'note duplicate alert'],
    'cash on delivery meanwhile' => [
        'paid', ['late' => true], ['state' => Order::PAID, 'invoice' => ''], 'note other_method alert instead',
    ],
    'cash on delivery, and paid twice' => [
        'paid', ['duplicate' => true], ['state' => Order::PAID, 'invoice' => ''], 'note duplicate alert',
    ],
    'another gateway has been paid' => [
        'paid', [], ['state' => Order::PAID, 'invoice' => '', 'paidInvoice' => 'ch_1'], 'note duplicate alert',
    ],
    'paid once abandoned' => ['paid', ['late' => true], ['abandoned' => true], 'pay paid_abandoned alert'],
    'the right total after a wrong one' => ['paid', [], ['state' => Order::HELD], 'pay paid_again alert'],
    'Caddy knows of an earlier payment' => ['paid', ['duplicate' => true], [], 'pay paid_again alert'],
    'the total rose by a cent' => ['paid', [], ['amount' => '22.81'], 'hold other_total alert'],
    'the total fell' => ['paid', [], ['amount' => '2.80', 'invoice' => '2'], 'hold other_total alert cancel'],
    'another currency' => ['paid', ['currency' => 'BGN'], [], 'hold other_total alert'],
    'underpaid' => ['paid', ['paid_amount' => '20.00'], [], 'hold underpaid alert'],
    'an unreadable amount' => ['paid', ['paid_amount' => null], [], 'hold unreadable alert'],
    'another environment' => ['paid', ['environment' => 'demo'], [], 'note foreign alert'],
    'another merchant' => ['paid', ['min' => '1000000001'], [], 'note foreign alert'],
    'no merchant' => ['paid', ['min' => null], [], 'note foreign alert'],
    'a deleted order' => ['paid', [], null, 'ignore no_order alert'],
    'the same id in another installation' => ['paid', ['order' => '7-bbbbbbbbbb'], [], 'ignore no_order alert'],
    'an invoice of other code' => ['paid', ['order' => null, 'amount' => null], null, 'ignore no_order alert'],
    'refused' => ['denied', [], [], 'fail denied'],
    'expired' => ['expired', [], [], 'cancel expired'],
    'canceled in Caddy' => ['canceled', [], [], 'cancel canceled'],
    'canceled by the shop' => ['canceled', [], ['state' => Order::CANCELED], 'note canceled'],
    'refused once canceled' => ['denied', [], ['state' => Order::CANCELED], 'note denied'],
    'Caddy has a newer attempt' => ['canceled', ['order_status' => 'pending'], [], 'note outdated'],
    'the shop has a newer attempt' => ['expired', [], ['invoice' => '2'], 'note outdated'],
    'the buyer chose another way' => ['expired', [], ['invoice' => ''], 'note outdated'],
    'another attempt is paid' => ['expired', ['order_status' => 'paid'], [], 'note outdated'],
    'an old expiry of a paid order' => ['expired', [], ['state' => Order::PAID, 'paidInvoice' => '2'], 'note outdated'],
    'expired once moved on by hand' => ['expired', [], ['state' => Order::PAID], 'note expired_in_hand alert'],
    'canceled once moved on by hand' => ['canceled', [], ['state' => Order::PAID], 'note ended_in_hand alert'],
    'moved on, with a newer attempt' => ['canceled', [], ['state' => Order::PAID, 'invoice' => '2'], 'note outdated'],
    'moved on by cash on delivery' => ['canceled', [], ['state' => Order::PAID, 'invoice' => ''], 'note outdated'],
    'an expiry of a held order' => ['expired', [], ['state' => Order::HELD], 'note outdated'],
    'an expiry again, for a reopened order' => ['expired', [], ['eventIds' => ['evt_1']], 'note repeat'],
    'an expiry in another environment' => ['expired', ['environment' => 'demo'], [], 'note foreign'],
    'an expiry of no order' => ['expired', [], null, 'ignore ignored'],
    'a refund' => [
        'refunded', ['status' => 'paid', 'refunds' => [['reference' => 'r', 'amount' => '1.00', 'voided_at' => null]]],
        ['state' => Order::PAID, 'paidInvoice' => '1'], 'note refunded',
    ],
    'a refund pays no open order' => [
        'refunded', ['status' => 'paid', 'paid_amount' => '22.80', 'refunds' => [[]]], [], 'note refunded',
    ],
    'a refund taken back' => ['refunded', ['refunds' => [['voided_at' => '2027-01-01']]], [], 'note no_refunds'],
    'a refund of no order' => ['refunded', [], null, 'ignore ignored'],
    'a type that is yet to come' => ['disputed', [], [], 'ignore ignored'],
];

$tests = [];
foreach ($cases as $name => [$status, $paymentChanges, $orderChanges, $want]) {
    $tests[$name] = static function () use ($status, $paymentChanges, $orderChanges, $want): void {
        $payment = new Payment($paymentChanges + [
            'invoice' => '1', 'order' => '7-aaaaaaaaaa', 'status' => $status, 'order_status' => $status,
            'amount' => '22.80', 'paid_amount' => $status === 'paid' ? '22.80' : null, 'currency' => 'EUR',
            'environment' => 'sandbox', 'min' => '1000000000',
        ]);
        $order = new Order('7-aaaaaaaaaa', Order::OPEN, 20.1 + 2.7, 'eur');
        foreach (($orderChanges ?? []) + ['invoice' => '1'] as $field => $value) {
            $order->$field = $value;
        }
        $event = new Event('evt_1', "payment.$status", $payment);
        $decision = Rule::decide(settings(), $event, $orderChanges === null ? null : $order);

        same($want, "$decision->action " . substr($decision->note->key, strlen('note_'))
            . ($decision->alert ? ' alert' : '') . ($decision->cancelPending ? ' cancel' : '')
            . ($decision->paidInstead ? ' instead' : ''));
        same(false, strpbrk($decision->note->in('en') . $decision->note->in('bg'), '{}'));
    };
}
return $tests;
