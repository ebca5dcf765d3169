<?php

// What the manual's Laravel snippet leaves to the shop.

declare(strict_types=1);

function current_order(): object
{
    return (object) ['id' => 'A-1', 'total' => 19.9 * 3, 'title' => 'Под игото'];
}

function apply_event(array $event): void
{
    if ($event['type'] === 'payment.paid' && $event['data']['amount'] === '59.70') {
        touch(__DIR__ . '/paid');
    }
}

function order_status(): string
{
    return is_file(__DIR__ . '/paid') ? 'paid' : 'unpaid';
}
