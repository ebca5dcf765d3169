<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\Caddyfile;

return [
    'the block follows the settings and holds no secret' => static function (): void {
        $settings = settings(['address' => 'http://127.0.0.1/pay', 'environment' => 'demo', 'merchant' => 'a@b.bg']);
        same(
            'epay { email a@b.bg secret {env.EPAY_SECRET} environment demo public_url https://b.bg:8443 upstream '
                . '/shop/?x=y webhook_secret {env.EPAY_WEBHOOK_SECRET} api_key {env.EPAY_API_KEY} base_path /pay } ',
            preg_replace('/\s+/', ' ', Caddyfile::block($settings, 'https://b.bg:8443/shop/?x=y'))
        );
    },
    'a Caddy elsewhere gets a whole site' => static function (): void {
        $settings = settings(['address' => 'https://pay.bg/books', 'environment' => 'production']);
        $eventUrl = 'https://www.b.bg/?x=y';
        same(
            'https://pay.bg { epay /books/* { min 1000000000 secret {env.EPAY_SECRET_B_BG} environment production '
                . 'public_url https://pay.bg upstream https://www.b.bg/?x=y acknowledge strict webhook_secret '
                . '{env.EPAY_WEBHOOK_SECRET_B_BG} api_key {env.EPAY_API_KEY_B_BG} base_path /books } respond 404 } ',
            preg_replace('/\s+/', ' ', Caddyfile::block($settings, $eventUrl, Caddyfile::ELSEWHERE))
        );
        same('https://pay.bg/books/notify', Caddyfile::notificationUrl($settings, $eventUrl, Caddyfile::ELSEWHERE));
        same('https://www.b.bg/books/notify', Caddyfile::notificationUrl($settings, $eventUrl, Caddyfile::HERE));
        contains("| sed 's/=/_B_BG=/' |", Caddyfile::keygenCommand($eventUrl, Caddyfile::SHARED));
    },
    'no two shops get the same variable' => static function (): void {
        $shops = ['my.shop.bg', 'my-shop.bg', 'my.shop.bg:8443', 'my.shop.bg/a', 'my.shop.bg.a', 'книги.бг', 'чай.бг'];
        $name = fn (string $shop) => Caddyfile::variable('api_key', "https://$shop/index.php?a=b", Caddyfile::SHARED);
        $names = array_map($name, $shops);
        same('EPAY_API_KEY_MY_SHOP_BG', $names[0]);
        same($names, array_unique(preg_grep('/^[A-Z0-9_]+$/D', $names)));
    },
    'the place is guessed from the address, and must fit it' => static function (): void {
        $eventUrl = 'https://www.shop.example.bg/?x=y';
        $places = [
            'https://shop.example.bg' => 'here', 'http://127.0.0.1:8080' => 'here', 'http://caddy' => 'here',
            'https://pay.example.bg' => 'elsewhere',
        ];
        foreach ($places as $address => $place) {
            same($place, Caddyfile::guessPlace(settings(['address' => $address]), $eventUrl));
            same(null, Caddyfile::placeFault(settings(['address' => $address]), $eventUrl, $place));
        }
        same('fault_place', Caddyfile::placeFault(settings(), $eventUrl, Caddyfile::ELSEWHERE)->key);
        contains('https://ADDRESS-OF-CADDY {', Caddyfile::block(settings(), $eventUrl, Caddyfile::ELSEWHERE));
    },
];
