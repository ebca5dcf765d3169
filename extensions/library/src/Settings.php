<?php

declare(strict_types=1);

namespace CaddyEpay;

/** What a shop knows of its Caddy. ePay's secret word is not among it. */
final class Settings
{
    public const ENVIRONMENTS = ['sandbox', 'demo', 'production'];
    public const MAX_LENGTH = 512;

    /** Where the API is, without /v1. */
    public string $address;
    public string $apiKey;
    public string $webhookSecret;
    public string $environment;
    /** The customer number at ePay, or the merchant's e-mail address there. */
    public string $merchant;
    public ?Installation $installation;

    /** An address without a path, such as Settings::origin($shopUrl), gets Caddy's default base path. */
    public function __construct(
        string $address,
        string $apiKey,
        string $webhookSecret,
        string $environment,
        string $merchant,
        ?Installation $installation = null
    ) {
        $this->installation = $installation;
        $address = (string) preg_replace('~/v1$~', '', rtrim(trim($address), '/'));
        $this->address = preg_match('~^https?://[^/]+$~i', $address) ? "$address/epay" : $address;
        $this->apiKey = self::unwrap($apiKey);
        $this->webhookSecret = self::unwrap($webhookSecret);
        $this->environment = strtolower(trim($environment));
        $merchant = (string) preg_replace('/\s+/u', '', $merchant);
        $this->merchant = strpos($merchant, '@') === false ? strtoupper($merchant) : $merchant;
    }

    /** The scheme, host and port of a URL. */
    public static function origin(string $url): string
    {
        return preg_match('~^https?://[^/?#]+~i', trim($url), $match) ? $match[0] : '';
    }

    /**
     * What is missing or malformed, by field. A shop offers no method until this is empty.
     *
     * @return array<string, Message>
     */
    public function faults(): array
    {
        $valid = [
            'address' => self::fits('~^https?://[^\s/?#@{}"]+(/[\w./\~-]*)?$~iD', $this->address),
            'api_key' => self::fits('/^[\x20-\x7e]{24,}$/D', $this->apiKey),
            'webhook_secret' => Signature::key($this->webhookSecret) !== '',
            'environment' => in_array($this->environment, self::ENVIRONMENTS, true),
            'merchant' => self::fits('/^([A-Z0-9]{1,32}|[\w.+-]+@[\w-]+(\.[\w-]+)+)$/D', $this->merchant),
        ];
        $faults = [];
        foreach (array_keys($valid, false, true) as $field) {
            $faults[$field] = new Message("fault_$field");
        }
        return $faults;
    }

    /** Whether the shop may be a copy that would act on the real shop's payments. It then changes nothing in Caddy. */
    public function isCopy(): bool
    {
        return $this->installation !== null
            && $this->installation->hasOtherAddress()
            && !$this->installation->hasOwnSandbox($this);
    }

    /** What to tell the owner of such a shop; null for any other. */
    public function copyNotice(): ?Message
    {
        if (!$this->isCopy()) {
            return null;
        }
        $addresses = ['was' => $this->installation->setUpAt, 'is' => $this->installation->address];
        return new Message('copy_notice', $addresses);
    }

    /** Whether a payment is of this environment and merchant. */
    public function expects(Payment $payment): bool
    {
        return $payment->environment === $this->environment && strcasecmp($payment->merchant, $this->merchant) === 0;
    }

    /** What to show the owner and buyers while no real money moves; null in production. */
    public function warning(): ?Message
    {
        if ($this->environment === 'production') {
            return null;
        }
        return new Message($this->environment === 'demo' ? 'warning_demo' : 'warning_sandbox');
    }

    /** Owners paste the whole line that `caddy epay keygen` printed as often as its value. */
    private static function unwrap(string $pasted): string
    {
        return trim((string) preg_replace('/^(export\s+)?EPAY_[A-Z0-9_]+=/', '', trim($pasted)), "\"' ");
    }

    private static function fits(string $pattern, string $value): bool
    {
        return strlen($value) <= self::MAX_LENGTH && preg_match($pattern, $value) === 1;
    }
}
