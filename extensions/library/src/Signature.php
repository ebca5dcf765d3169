<?php

declare(strict_types=1);

namespace CaddyEpay;

/** Checks the Standard Webhooks signature of an event. */
final class Signature
{
    public const TOLERANCE_SECONDS = 300;

    /** The bytes of a whsec_… secret; "" if it is not one. */
    public static function key(string $secret): string
    {
        if (strlen($secret) > Settings::MAX_LENGTH || strncmp($secret, 'whsec_', 6) !== 0) {
            return '';
        }
        $key = (string) base64_decode(substr($secret, 6), true);
        return strlen($key) >= 16 ? $key : '';
    }

    /**
     * @param array<string, mixed> $server $_SERVER
     * @throws Refusal
     */
    public static function verify(string $secret, array $server, string $body, int $now): void
    {
        $key = self::key($secret);
        if ($key === '') {
            throw new Refusal('the shop has no webhook secret: enter it in the ePay settings', 401);
        }
        $id = (string) ($server['HTTP_WEBHOOK_ID'] ?? '');
        $time = (string) ($server['HTTP_WEBHOOK_TIMESTAMP'] ?? '');
        $signatures = (string) ($server['HTTP_WEBHOOK_SIGNATURE'] ?? '');
        if ($id === '' || $signatures === '' || !preg_match('/^\d{1,12}$/D', $time)) {
            throw new Refusal('the request is not signed', 401);
        }
        $expected = 'v1,' . base64_encode(hash_hmac('sha256', "$id.$time.$body", $key, true));
        if (!array_filter(explode(' ', $signatures), static fn (string $one): bool => hash_equals($expected, $one))) {
            throw new Refusal('the signature is wrong: the shop and Caddy have different webhook secrets', 401);
        }
        if (abs($now - (int) $time) > self::TOLERANCE_SECONDS) {
            throw new Refusal('the signature is over five minutes from now: check both clocks', 401);
        }
    }
}
