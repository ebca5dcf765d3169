<?php

declare(strict_types=1);

namespace CaddyEpay;

/** A refund that is recorded in Caddy. Recording moves no money. */
final class Refund
{
    public string $reference;
    public string $amount;
    /** It was recorded by mistake, and has been taken back. */
    public bool $isVoided;

    /** @param array<string, mixed> $fields */
    public function __construct(array $fields)
    {
        $this->reference = is_string($fields['reference'] ?? null) ? $fields['reference'] : '';
        $this->amount = is_string($fields['amount'] ?? null) ? $fields['amount'] : '';
        $this->isVoided = isset($fields['voided_at']);
    }
}
