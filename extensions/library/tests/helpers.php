<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\Installation;
use CaddyEpay\Settings;

const API_KEY = 'an-api-key-for-tests-only-0123456789';
const WEBHOOK_SECRET = 'whsec_YSB3ZWJob29rIHNlY3JldCBmb3IgdGVzdHMgb25seSE=';

function settings(array $changes = []): Settings
{
    return new Settings(...array_values(array_merge([
        'address' => 'https://shop.example.bg',
        'api_key' => API_KEY,
        'webhook_secret' => WEBHOOK_SECRET,
        'environment' => 'sandbox',
        'merchant' => '1000000000',
        'installation' => null,
    ], $changes)));
}

/** The settings of a shop that was set up with $original, then copied to another address and given $changes. */
function copied(array $original, array $changes = []): Settings
{
    $remembered = (new Installation('https://shop.example.bg', ''))->remember(settings($original));
    $installation = new Installation('https://copy.example.bg', $remembered);
    return settings($changes + $original + ['installation' => $installation]);
}

function same($want, $got): void
{
    if ($want !== $got) {
        throw new \LogicException('want ' . json_encode($want) . ', got ' . json_encode($got));
    }
}

function contains(string $part, string $text): void
{
    if (strpos($text, $part) === false) {
        throw new \LogicException("\"$part\" is missing from: $text");
    }
}

function thrown(string $class, callable $work): \Throwable
{
    try {
        $work();
    } catch (\RuntimeException $error) {
        same($class, get_class($error));
        return $error;
    }
    throw new \LogicException("no $class was thrown");
}

/** The headers with which Caddy would send a body, as $_SERVER has them. */
function signed(string $body, int $time, string $secret = WEBHOOK_SECRET): array
{
    $digest = hash_hmac('sha256', "evt_1.$time.$body", base64_decode(substr($secret, 6)), true);
    return [
        'HTTP_WEBHOOK_ID' => 'evt_1',
        'HTTP_WEBHOOK_TIMESTAMP' => (string) $time,
        'HTTP_WEBHOOK_SIGNATURE' => 'v1,' . base64_encode($digest),
    ];
}
