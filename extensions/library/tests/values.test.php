<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\Message;
use CaddyEpay\Money;
use CaddyEpay\Payment;
use CaddyEpay\Reference;

return [
    'pasted settings are read as meant' => static function (): void {
        same((array) settings(['merchant' => 'D100000000']), (array) settings([
            'address' => ' https://shop.example.bg/epay/v1/ ',
            'api_key' => 'export EPAY_API_KEY="' . API_KEY . "\"\n",
            'webhook_secret' => 'EPAY_WEBHOOK_SECRET_SHOP24_BG=' . WEBHOOK_SECRET,
            'environment' => 'Sandbox',
            'merchant' => "d100\u{a0}000 000",
        ]));
        same([], settings()->faults());
    },
    'each bad setting is named' => static function (): void {
        $bad = [
            ['address', 'shop.example.bg'], ['address', "https://a.bg/x\n}"], ['api_key', 'short'],
            ['api_key', API_KEY . "\r\nX: y"], ['api_key', str_repeat('k', 513)], ['environment', 'live'],
            ['webhook_secret', str_repeat('A', 64)], ['webhook_secret', 'whsec_c2hvcnQ='], ['merchant', '{env.X}'],
        ];
        foreach ($bad as [$field, $value]) {
            same([$field], array_keys(settings([$field => $value])->faults()));
        }
    },
    'only production has no warning' => static function (): void {
        same(null, settings(['environment' => 'production'])->warning());
        contains('demo', settings(['environment' => 'demo'])->warning()->in('en'));
        contains('sandbox', settings()->warning()->in('en'));
    },
    'a reference names its order, and differs with the key' => static function (): void {
        same(1042, Reference::orderId(Reference::make(1042, 'a')));
        same(false, Reference::make(1042, 'a') === Reference::make(1042, 'b'));
        same([null, null, null], array_map([Reference::class, 'orderId'], ['', '1042', "1-aaaaaaaaaa\n"]));
    },
    'only what ePay takes is payable' => static function (): void {
        same([true, true], [Money::isPayable(0.02, 'eur'), Money::isPayable(999999999.99, 'USD')]);
        same([false, false], [Money::isPayable(0.01, 'EUR'), Money::isPayable(1e9, 'EUR')]);
        same(false, Money::isPayable(5, 'GBP'));
        same('1234.57', Money::format(1234.565));
    },
    'a deadline is in Bulgarian time' => static function (): void {
        same('01.07.2027 15:00', Payment::deadline(strtotime('2027-07-01T12:00:00Z')));
    },
    'a locale picks the language' => static function (): void {
        $languages = array_map([Message::class, 'language'], ['bg_BG', 'BG-bg', 'en-gb', 'bgc', '../x']);
        same(['bg', 'bg', 'en', 'en', 'en'], $languages);
    },
    'both languages have the same sentences and blanks' => static function (): void {
        $blanks = static function (string $sentence): array {
            preg_match_all('/\{\w+\}/', $sentence, $found);
            return $found[0];
        };
        $folder = __DIR__ . '/../lang';
        same(array_map($blanks, require "$folder/en.php"), array_map($blanks, require "$folder/bg.php"));
    },
    'the WooCommerce plugin has Bulgarian for each of its strings' => static function (): void {
        $plugin = __DIR__ . '/../../woocommerce';
        $source = implode(array_map('file_get_contents', glob("$plugin/includes/*.php")));
        preg_match_all("/__\(\s*'([^']+)'/", $source, $found);
        $translated = array_keys((require "$plugin/languages/caddy-epay-bg_BG.l10n.php")['messages']);
        contains('Settings', implode($found[1]));
        same([], array_values(array_diff($found[1], $translated)));
    },
];
