<?php

declare(strict_types=1);

namespace CaddyEpay;

/** What Caddy tells the shop. */
final class Event
{
    public const MAX_BYTES = 65536;

    public string $id;
    public string $type;
    public Payment $payment;

    public function __construct(string $id, string $type, Payment $payment)
    {
        $this->id = $id;
        $this->type = $type;
        $this->payment = $payment;
    }

    /** The current request's body, read just far enough for verified() to see that it is too long. */
    public static function requestBody(): string
    {
        return (string) file_get_contents('php://input', false, null, 0, self::MAX_BYTES + 1);
    }

    /**
     * @param array<string, mixed> $server $_SERVER
     * @throws Refusal
     */
    public static function verified(Settings $settings, array $server, string $body, int $now): self
    {
        if (strlen($body) > self::MAX_BYTES) {
            throw new Refusal('the body is larger than 64 KiB', 413);
        }
        Signature::verify($settings->webhookSecret, $server, $body, $now);
        $fields = json_decode($body, true);
        if (!is_string($fields['id'] ?? null) || !is_string($fields['type'] ?? null)) {
            throw new Refusal('the body is not an event', 400);
        }
        $data = $fields['data'] ?? null;
        return new self($fields['id'], $fields['type'], new Payment(is_array($data) ? $data : []));
    }
}
