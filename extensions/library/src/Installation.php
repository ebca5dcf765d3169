<?php

declare(strict_types=1);

namespace CaddyEpay;

/**
 * Tells the shop that was set up from a copy of it. A copy has the same keys and orders, and only its address differs.
 *
 * The platform stores what remember() returns, and passes it back as $remembered.
 */
final class Installation
{
    /** The shop's address now, as address() spells it. */
    public string $address;
    /** The address at which it was set up; "" if none is remembered yet. */
    public string $setUpAt = '';
    private string $connectionDigest = '';

    /** $shopUrl must come from the shop's configuration, and not from the request. */
    public function __construct(string $shopUrl, string $remembered)
    {
        $this->address = self::address($shopUrl);
        if (preg_match('/^((?:[0-9a-f]{2})+)-([0-9a-f]+)$/D', $remembered, $match)) {
            $this->setUpAt = (string) hex2bin($match[1]);
            $this->connectionDigest = $match[2];
        }
    }

    /** A shop's URL without what can change while it stays the same shop: the scheme, "www." and the usual ports. */
    public static function address(string $url): string
    {
        $address = (string) preg_replace('~^(https?://)?(www\.)?~', '', strtolower(trim($url)));
        return rtrim((string) preg_replace('~^([^/]+):(80|443)(?=/|$)~', '$1', $address), '/');
    }

    public function hasOtherAddress(): bool
    {
        return $this->setUpAt !== '' && $this->setUpAt !== $this->address;
    }

    /** Whether these settings name a sandbox, and not the one that the original shop may be using. */
    public function hasOwnSandbox(Settings $settings): bool
    {
        return $settings->environment === 'sandbox' && self::digest($settings) !== $this->connectionDigest;
    }

    /** Store this when the owner confirms a move, and after each save of the settings unless hasOtherAddress(). */
    public function remember(Settings $settings): string
    {
        // Tools that copy a shop replace its address all through the database. They do not find it in hex.
        return $settings->faults() ? '' : bin2hex($this->address) . '-' . self::digest($settings);
    }

    private static function digest(Settings $settings): string
    {
        return substr(hash('sha256', "$settings->environment\n$settings->merchant\n$settings->apiKey"), 0, 16);
    }
}
