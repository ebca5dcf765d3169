<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\Event;
use CaddyEpay\Refusal;

$body = '{"id":"evt_1","type":"payment.paid","data":{"invoice":"007","min":null,"email":"A@example.bg"}}';
$now = 1800000000;
$good = signed($body, $now);
$long = str_pad($body, Event::MAX_BYTES + 1);

$tests = [
    'a signed event is read' => static function () use ($body, $now): void {
        $event = Event::verified(settings(), signed($body, $now - 300), $body, $now);
        same(['evt_1', 'payment.paid', '007'], [$event->id, $event->type, $event->payment->invoice]);
        same('A@example.bg', $event->payment->merchant);
    },
    'one of several signatures is enough' => static function () use ($body, $now, $good): void {
        $good['HTTP_WEBHOOK_SIGNATURE'] = "v1,b2xk {$good['HTTP_WEBHOOK_SIGNATURE']}";
        same('evt_1', Event::verified(settings(), $good, $body, $now)->id);
    },
    'a ping needs no payment' => static function () use ($now): void {
        $ping = '{"id":"evt_1","type":"ping","data":null}';
        same('', Event::verified(settings(), signed($ping, $now), $ping, $now)->payment->order);
    },
    'a shop without a secret refuses an empty key too' => static function () use ($body, $now): void {
        $settings = settings(['webhook_secret' => '']);
        $verify = fn () => Event::verified($settings, signed($body, $now, 'whsec_'), $body, $now);
        contains('no webhook secret', thrown(Refusal::class, $verify)->getMessage());
    },
];

$refusals = [
    'no signature' => [[], $body, 401, 'not signed'],
    'a changed body' => [$good, "$body ", 401, 'signature is wrong'],
    'a changed id' => [['HTTP_WEBHOOK_ID' => 'evt_2'] + $good, $body, 401, 'signature is wrong'],
    'another secret' => [signed($body, $now, 'whsec_' . str_repeat('A', 32)), $body, 401, 'signature is wrong'],
    'an old signature' => [signed($body, $now - 301), $body, 401, 'clocks'],
    'a signature from the future' => [signed($body, $now + 301), $body, 401, 'clocks'],
    'a long body' => [signed($long, $now), $long, 413, '64 KiB'],
    'JSON that is no event' => [signed('"id"', $now), '"id"', 400, 'not an event'],
];
foreach ($refusals as $name => [$server, $sent, $status, $reason]) {
    $tests["refused: $name"] = static function () use ($server, $sent, $status, $reason, $now): void {
        $refusal = thrown(Refusal::class, fn () => Event::verified(settings(), $server, $sent, $now));
        same($status, $refusal->getCode());
        contains($reason, $refusal->getMessage());
    };
}
return $tests;
