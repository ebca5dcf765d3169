<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\ApiError;
use CaddyEpay\Client;
use CaddyEpay\ConnectionTest;

$connectionTest = static function (Site $site, array $changes, float $wait): array {
    $settings = settings($changes + ['address' => $site->url]);
    $lines = ConnectionTest::run($settings, new Client($settings), $wait);
    $names = array_map(fn (array $line): string => "$line[0] {$line[1]->key}", $lines);
    return array_values(array_diff($names, ['warn test_finding']));
};

$tests = [
    'the connection test names each mistake' => fn () => Site::with('', function (Site $site) use ($connectionTest) {
        $outcomes = [
            [[], ['ok test_api', 'ok test_events']],
            [['api_key' => ''], ['fail fault_api_key']],
            [['api_key' => str_repeat('x', 24)], ['fail api_key']],
            [['environment' => 'production'], ['fail api_foreign']],
            [['merchant' => '1000000001'], ['fail api_foreign']],
            [['address' => "$site->url/elsewhere"], ['fail api_absent']],
            [['address' => 'http://127.0.0.1:' . Site::freePort()], ['fail api_away']],
        ];
        foreach ($outcomes as [$changes, $want]) {
            same($want, $connectionTest($site, $changes, 60));
        }
    }),
    'a byte-order mark does not spoil an answer' => fn () => Site::with('bom', function ($site) use ($connectionTest) {
        same(['ok test_api', 'ok test_events'], $connectionTest($site, [], 60));
    }),
    'payments are started, repeated and canceled by order' => fn () => Site::with('', function (Site $site): void {
        $client = new Client(settings(['address' => $site->url]));
        $request = ['order' => '7-aaaaaaaaaa', 'amount' => '22.80', 'method' => 'easypay', 'description' => "Я\xff"];
        $code = $client->start($request);
        $other = $client->start(['order' => '8-aaaaaaaaaa', 'amount' => '1.00']);
        same([10, true], [strlen($code->code), $code->expiresAt > time()]);
        contains("$site->url/epay/pay/", $other->checkoutUrl);
        same($code->invoice, $client->start($request)->invoice);

        same([], $client->cancelPending(''));
        same([$code->invoice], $client->cancelPending($code->order));
        same([], $client->cancelPending($code->order));
        same([$other->invoice], $client->cancelPending($other->order));

        $error = thrown(ApiError::class, fn () => $client->start(['amount' => '0.00']));
        same([422, 'buyer_unavailable'], [$error->getCode(), $error->forBuyer()->key]);
        contains('amount', $error->getMessage());
    }),
    'a payment is found though its event is refused' => fn () => Site::with('other_secret', function (Site $site) {
        $client = new Client(settings(['address' => $site->url]));
        $code = $client->start(['order' => '7-aaaaaaaaaa', 'amount' => '22.80', 'method' => 'easypay']);
        same(null, $client->findPaid($code->order));
        $site->pay($code->code);
        // The desk notifies Caddy after it has answered.
        $deadline = time() + 60;
        while (!$client->findPaid($code->order) && time() < $deadline) {
            usleep(20000);
        }
        same([$code->invoice, false], [$client->findPaid($code->order)->invoice, $client->isDelivered($code->invoice)]);
        same([null, null], [$client->findPaid('8-aaaaaaaaaa'), $client->findPaid('')]);
    }),
];
foreach (['other_secret', 'crash', 'bom&other_secret', 'bom&crash'] as $mishap) {
    $tests["an event is not acknowledged with $mishap"] = fn () => Site::with(
        $mishap,
        fn (Site $site) => same('fail test_no_events', $connectionTest($site, [], 1)[1])
    );
}
return $tests;
