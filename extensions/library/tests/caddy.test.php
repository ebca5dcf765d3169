<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\ApiError;
use CaddyEpay\Caddyfile;
use CaddyEpay\Client;
use CaddyEpay\ConnectionTest;

$connectionTest = static function (Site $site, array $changes, float $wait, ?MemoryStore $store = null): array {
    $settings = settings($changes + ['address' => $site->url]);
    $lines = ConnectionTest::run($settings, new Client($settings), $store ?? $site->store(), $wait);
    $names = array_map(fn (array $line): string => "$line[0] {$line[1]->key}", $lines);
    return array_values(array_diff($names, ['warn test_finding']));
};

$tests = [
    'the connection test names each mistake' => fn () => Site::with('', function (Site $site) use ($connectionTest) {
        $outcomes = [
            [[], ['ok test_api', 'ok test_link', 'ok test_events']],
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
        same(['ok test_api', 'ok test_link', 'ok test_events'], $connectionTest($site, [], 60));
    }),
    'the block for a Caddy elsewhere works as it is' => fn () => Site::with('', function ($site) use ($connectionTest) {
        same(['ok test_api', 'ok test_link', 'ok test_events'], $connectionTest($site, [], 60));
    }, Caddyfile::ELSEWHERE),
    'a link that leads to the shop fails the test' => fn () => Site::with(
        '',
        fn ($site) => same(['ok test_api', 'fail test_bad_link', 'ok test_events'], $connectionTest($site, [], 60)),
        Caddyfile::ELSEWHERE,
        fn (string $block, Site $site) => preg_replace('/public_url .*/', "public_url $site->shopUrl", $block)
    ),
    'a link that cannot be reached is a warning' => fn () => Site::with(
        '',
        fn (Site $site) => same('warn test_link_unchecked', $connectionTest($site, [], 60)[1]),
        Caddyfile::HERE,
        fn ($block) => preg_replace('/public_url .*/', 'public_url http://127.0.0.1:' . Site::freePort(), $block)
    ),
    'an event that another installation took fails the test' => fn () => Site::with(
        '',
        fn (Site $site) => same('fail test_other_shop', $connectionTest($site, [], 60, new MemoryStore())[2])
    ),
    'a copy changes nothing until it has a sandbox of its own' => fn () => Site::with('', function (Site $site): void {
        $original = ['address' => $site->url];
        $client = new Client(settings($original));
        $live = $client->start(['order' => '7-aaaaaaaaaa', 'amount' => '22.80']);
        $copies = [
            'copy_notice' => copied($original),
            'api_foreign' => copied($original, ['merchant' => '1000000001']),
        ];
        foreach ($copies as $advice => $settings) {
            $copy = new Client($settings);
            $changes = [
                fn () => $copy->start(['order' => $live->order, 'amount' => '1.00']),
                fn () => $copy->cancelPending($live->order),
                fn () => $copy->recordRefund($live->invoice, 'r', '1.00'),
                fn () => $copy->voidRefund($live->invoice, 'r'),
            ];
            foreach ($changes as $change) {
                same($advice, thrown(ApiError::class, $change)->advice->key);
            }
        }
        same('pending', $client->payment($live->invoice)->status);
        $withSandbox = new Client(copied(['environment' => 'production'], $original + ['environment' => 'sandbox']));
        same([$live->invoice], $withSandbox->cancelPending($live->order));
    }),
    'a Caddy without refunds is told from an unknown invoice' => static function (): void {
        $answers = ['api_no_refunds' => [200, '{"invoice": "1"}'], 'api_refused' => [404, '{"detail": "no payment"}']];
        foreach ($answers as $advice => $answer) {
            $caddy = fn (string $method): array => $method === 'GET' ? $answer : [404, '{"detail": "not found"}'];
            $record = fn () => (new Client(settings(), $caddy))->recordRefund('1', 'r', '1.00');
            same($advice, thrown(ApiError::class, $record)->advice->key);
        }
    },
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
        fn (Site $site) => same('fail test_no_events', $connectionTest($site, [], 1)[2])
    );
}
return $tests;
