<?php

declare(strict_types=1);

namespace CaddyEpay;

/** One attempt to pay an order, from the API or an event. What is null there is "" here. */
final class Payment
{
    public string $invoice;
    public string $order;
    public string $method;
    public string $status;
    public string $orderStatus;
    public string $amount;
    public string $paidAmount;
    public string $currency;
    public string $code;
    /** The card transaction's number and authorization code. */
    public string $stan;
    public string $bcode;
    /** The sum of the refunds that stand; "" from a Caddy that cannot record refunds. */
    public string $refundedAmount;
    /** @var list<Refund> */
    public array $refunds;
    public string $checkoutUrl;
    /** A Unix time, or 0. */
    public int $expiresAt;
    public string $environment;
    public string $merchant;
    public bool $late;
    public bool $duplicate;

    /** @param array<string, mixed> $fields */
    public function __construct(array $fields)
    {
        $text = static fn (string $name): string => is_string($fields[$name] ?? null) ? $fields[$name] : '';
        $this->invoice = $text('invoice');
        $this->order = $text('order');
        $this->method = $text('method');
        $this->status = $text('status');
        $this->orderStatus = $text('order_status');
        $this->amount = $text('amount');
        $this->paidAmount = $text('paid_amount');
        $this->currency = $text('currency');
        $this->code = $text('code');
        $this->stan = $text('stan');
        $this->bcode = $text('bcode');
        $this->refundedAmount = $text('refunded_amount');
        $refunds = array_values(array_filter((array) ($fields['refunds'] ?? []), 'is_array'));
        $this->refunds = array_map(static fn (array $refund): Refund => new Refund($refund), $refunds);
        $this->checkoutUrl = $text('checkout_url');
        $this->expiresAt = (int) strtotime($text('expires_at'));
        $this->environment = $text('environment');
        $this->merchant = $text('min') ?: $text('email');
        $this->late = ($fields['late'] ?? false) === true;
        $this->duplicate = ($fields['duplicate'] ?? false) === true;
    }

    /** A Unix time as a clock in Bulgaria shows it, which is where a code is paid. */
    public static function deadline(int $time): string
    {
        return (new \DateTimeImmutable("@$time"))->setTimezone(new \DateTimeZone('Europe/Sofia'))->format('d.m.Y H:i');
    }
}
