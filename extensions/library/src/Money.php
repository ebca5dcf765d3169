<?php

declare(strict_types=1);

namespace CaddyEpay;

/** Amounts as the API spells them. */
final class Money
{
    public const CURRENCIES = ['EUR', 'BGN', 'USD'];

    /** Whether ePay takes this total. */
    public static function isPayable(float $amount, string $currency): bool
    {
        $rounded = round($amount, 2);
        return in_array(strtoupper($currency), self::CURRENCIES, true) && $rounded >= 0.02 && $rounded < 1e9;
    }

    public static function format(float $amount): string
    {
        return number_format($amount, 2, '.', '');
    }
}
