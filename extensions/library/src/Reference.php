<?php

declare(strict_types=1);

namespace CaddyEpay;

/**
 * The `order` that Caddy knows an order by, such as "1042-9f86d08188".
 *
 * An id starts over after a reinstall and on a staging copy, so a digest of something that does not is added.
 */
final class Reference
{
    /** $key is random and the order's own, or the installation's. It cannot be read from the result. */
    public static function make(int $orderId, string $key): string
    {
        return $orderId . '-' . substr(hash('sha256', "$orderId:$key"), 0, 10);
    }

    /** Which order to load; null if the reference is not one of ours. The rule compares the rest. */
    public static function orderId(string $reference): ?int
    {
        return preg_match('/^([1-9]\d{0,17})-[0-9a-f]{10}$/D', $reference, $match) ? (int) $match[1] : null;
    }
}
