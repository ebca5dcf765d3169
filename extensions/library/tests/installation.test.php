<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\Installation;

$remembered = (new Installation('https://shop.example.bg/', ''))->remember(settings());

return [
    'another spelling is the same address' => static function () use ($remembered): void {
        foreach (['http://shop.example.bg', 'HTTPS://WWW.Shop.Example.bg:443/'] as $url) {
            same(false, (new Installation($url, $remembered))->hasOtherAddress());
        }
    },
    'another host, port or folder is not' => static function () use ($remembered): void {
        foreach (['test.shop.example.bg', 'shop.example.bg:8080', 'shop.example.bg/staging'] as $address) {
            same(true, (new Installation("https://$address", $remembered))->hasOtherAddress());
        }
    },
    'replacing the address in a database misses what is remembered' => static function () use ($remembered): void {
        same(false, strpos($remembered, 'example'));
    },
    'a shop that is not set up remembers nothing, and is no copy' => static function (): void {
        $installation = new Installation('https://shop.example.bg', '');
        same('', $installation->remember(settings(['api_key' => ''])));
        same(null, settings(['installation' => $installation])->copyNotice());
    },
    'only a sandbox of its own frees a copy' => static function (): void {
        $live = ['environment' => 'production'];
        $otherKey = ['api_key' => str_repeat('x', 24)];
        contains('set up at shop.example.bg, and is now at copy.example.bg', copied($live)->copyNotice()->in('en'));
        same([true, true], [copied($live, $otherKey)->isCopy(), copied($live, ['environment' => 'demo'])->isCopy()]);
        same(false, copied($live, ['environment' => 'sandbox'])->isCopy());
        same([true, false], [copied([])->isCopy(), copied([], $otherKey)->isCopy()]);
    },
];
