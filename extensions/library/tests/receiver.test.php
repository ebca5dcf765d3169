<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\Order;
use CaddyEpay\Receiver;
use CaddyEpay\Refusal;
use CaddyEpay\Settings;

// The contract between Receiver and a platform's OrderStore: which calls come, in what order, and under the lock.
$deliver = static function (MemoryStore $store, string $type, array $changes = [], ?Settings $settings = null): void {
    $body = json_encode(['id' => 'evt_1', 'type' => $type, 'data' => $changes + [
        'invoice' => '1', 'order' => '7-aaaaaaaaaa', 'amount' => '22.80', 'paid_amount' => '22.80',
        'currency' => 'EUR', 'environment' => 'sandbox', 'min' => '1000000000',
    ]]);
    (new Receiver($settings ?? settings(), $store))->receive(signed($body, 1800000000), $body, 1800000000);
};

$sequences = [
    'a payment' => ['payment.paid', [], 'locked 7, find 7, apply 7, record 7'],
    'an older attempt paid short' => [
        'payment.paid', ['invoice' => '2', 'paid_amount' => '1.00'],
        'locked 7, find 7, alert 7, apply 7, record 7, cancelPending 7',
    ],
    'a refund' => ['payment.refunded', [], 'locked 7, find 7, apply 7, record 7'],
    'money for a deleted order' => ['payment.paid', ['order' => '8-aaaaaaaaaa'], 'locked 8, find 8, alert 0, log info'],
    'money for another shop' => ['payment.paid', ['order' => '7-bbbbbbbbbb'], 'locked 7, find 7, alert 0, log info'],
    'a ping' => ['ping', ['order' => null], 'locked 0, log info'],
];
$tests = [];
foreach ($sequences as $name => [$type, $changes, $want]) {
    $tests["the calls for $name"] = static function () use ($deliver, $type, $changes, $want): void {
        $store = new MemoryStore();
        $deliver($store, $type, $changes);
        same($want, implode(', ', $store->calls));
    };
}

foreach (['locked', 'find', 'alert', 'apply', 'record'] as $method) {
    $tests["a crash in $method loses neither money nor alert"] = static function () use ($deliver, $method): void {
        $store = new MemoryStore();
        [$store->order->state, $store->crashAt] = [Order::CANCELED, $method];
        thrown(\RuntimeException::class, fn () => $deliver($store, 'payment.paid'));
        same([], $store->order->eventIds);
        $deliver($store, 'payment.paid');
        same([Order::PAID, ['evt_1']], [$store->order->state, $store->order->eventIds]);
        same(['evt_1' => 'note_paid_canceled'], $store->alerts);
    };
}

$tests['a repeat pays once'] = static function () use ($deliver): void {
    $store = new MemoryStore();
    $deliver($store, 'payment.paid');
    $deliver($store, 'payment.paid');
    same(['note_paid', 'note_repeat'], $store->notes);
};

$refusals = [401 => settings(['webhook_secret' => 'whsec_' . str_repeat('A', 32)]), 409 => copied([])];
foreach ($refusals as $status => $settings) {
    $tests["an event refused with $status touches nothing"] = static function () use ($deliver, $status, $settings) {
        $store = new MemoryStore();
        same($status, thrown(Refusal::class, fn () => $deliver($store, 'payment.paid', [], $settings))->getCode());
        same([], $store->calls);
    };
}
return $tests;
