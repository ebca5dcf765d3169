<?php

declare(strict_types=1);

namespace CaddyEpay;

/** What an owner pastes into the Caddyfile, and the addresses that follow from it. It holds no secret. */
final class Caddyfile
{
    /** Caddy is the web server of this shop, and of no other that takes ePay. */
    public const HERE = 'here';
    /** Caddy is the web server of this shop and of others. */
    public const SHARED = 'shared';
    /** Caddy has a host name of its own, and the shop has another web server. */
    public const ELSEWHERE = 'elsewhere';
    public const PLACES = [self::HERE, self::SHARED, self::ELSEWHERE];

    private const DEFAULT_BASE_PATH = '/epay';

    /**
     * A directive for the shop's site, or a whole site if Caddy is elsewhere.
     *
     * @param string $eventUrl The whole address at which the shop takes events.
     * @param string $place One of PLACES.
     */
    public static function block(Settings $settings, string $eventUrl, string $place = self::HERE): string
    {
        $faults = $settings->faults();
        $isElsewhere = $place === self::ELSEWHERE;
        $publicBase = self::publicBase($settings, $eventUrl, $place);
        $publicOrigin = Settings::origin($publicBase);
        $basePath = self::path($publicBase);
        $merchant = isset($faults['merchant']) ? 'YOUR-CUSTOMER-NUMBER' : $settings->merchant;
        $environment = isset($faults['environment']) ? 'sandbox' : $settings->environment;
        $secret = static fn (string $option): string => '{env.' . self::variable($option, $eventUrl, $place) . '}';
        $options = array_filter([
            strpos($merchant, '@') === false ? 'min' : 'email' => $merchant,
            'secret' => $environment === 'sandbox' ? 'any-word-will-do' : $secret('secret'),
            'environment' => $environment,
            'public_url' => $publicOrigin,
            'upstream' => $isElsewhere ? $eventUrl : '/' . ltrim(self::path($eventUrl), '/'),
            // A URL's default would take a hosting company's "please wait" text, or a crash, for an acknowledgement.
            'acknowledge' => $isElsewhere ? 'strict' : '',
            'webhook_secret' => $secret('webhook_secret'),
            'api_key' => $secret('api_key'),
            'base_path' => $basePath === self::DEFAULT_BASE_PATH ? '' : $basePath,
        ], 'strlen');

        // Shops that share Caddy's host name are told apart by their paths.
        $lines = [$isElsewhere && isset($options['base_path']) ? "epay $basePath/* {" : 'epay {'];
        foreach ($options as $name => $value) {
            $lines[] = sprintf("\t%-14s %s", $name, $value);
        }
        $lines[] = '}';
        if (!$isElsewhere) {
            return implode("\n", $lines) . "\n";
        }
        // Without the 404, Caddy would answer a mistyped notification URL with an empty 200.
        return "$publicOrigin {\n\t" . implode("\n\t", $lines) . "\n\trespond 404\n}\n";
    }

    /** The address that the owner gives to ePay. */
    public static function notificationUrl(Settings $settings, string $eventUrl, string $place): string
    {
        return self::publicBase($settings, $eventUrl, $place) . '/notify';
    }

    /** A payment's page in the dashboard, which opens only if the block has the `dashboard` option. */
    public static function dashboardUrl(Settings $settings, string $eventUrl, string $place, string $invoice): string
    {
        return self::publicBase($settings, $eventUrl, $place) . '/dashboard/payments/' . rawurlencode($invoice);
    }

    /** The environment variable for "secret", "webhook_secret" or "api_key". Shops that share a Caddy share none. */
    public static function variable(string $option, string $eventUrl, string $place): string
    {
        return 'EPAY_' . strtoupper($option) . self::suffix($eventUrl, $place);
    }

    /** The shell command that makes the two keys under the names that the block uses, shows them and saves them. */
    public static function keygenCommand(string $eventUrl, string $place): string
    {
        $suffix = self::suffix($eventUrl, $place);
        $rename = $suffix === '' ? '' : " | sed 's/=/$suffix=/'";
        return "caddy epay keygen$rename | sudo tee -a /etc/caddy-epay/epay.env";
    }

    /** The likely place for settings that name none. An IP address or localhost is a private way to the same site. */
    public static function guessPlace(Settings $settings, string $eventUrl): string
    {
        $host = static fn (string $url): string => Installation::address((string) parse_url($url, PHP_URL_HOST));
        $caddyHost = $host($settings->address);
        $isPublicName = preg_match('/\.[a-z][\w-]*$/D', $caddyHost) === 1;
        return $isPublicName && $caddyHost !== $host($eventUrl) ? self::ELSEWHERE : self::HERE;
    }

    /** Why the address of Caddy does not fit the chosen place; null if it does. */
    public static function placeFault(Settings $settings, string $eventUrl, string $place): ?Message
    {
        $origin = static fn (string $url): string => Installation::address(Settings::origin($url));
        $isOwnAddress = isset($settings->faults()['address']) || $origin($settings->address) === $origin($eventUrl);
        return $place === self::ELSEWHERE && $isOwnAddress ? new Message('fault_place') : null;
    }

    /** Where buyers and ePay reach the plugin's routes. */
    private static function publicBase(Settings $settings, string $eventUrl, string $place): string
    {
        if ($place === self::ELSEWHERE) {
            $isMissing = self::placeFault($settings, $eventUrl, $place) !== null;
            return $isMissing ? 'https://ADDRESS-OF-CADDY/epay' : $settings->address;
        }
        $basePath = isset($settings->faults()['address']) ? self::DEFAULT_BASE_PATH : self::path($settings->address);
        return Settings::origin($eventUrl) . $basePath;
    }

    private static function path(string $url): string
    {
        return (string) substr($url, strlen(Settings::origin($url)));
    }

    /** "_SHOP_EXAMPLE_BG" for shop.example.bg. */
    private static function suffix(string $eventUrl, string $place): string
    {
        if ($place === self::HERE) {
            return '';
        }
        $shop = Installation::address((string) preg_replace('~(/index\.php)?(\?.*)?$~', '', $eventUrl));
        // Without the digest, my-shop.bg and my.shop.bg would get the same name.
        $digest = preg_match('/^[a-z0-9.]+$/D', $shop) ? '' : '_' . substr(hash('sha256', $shop), 0, 4);
        return strtoupper('_' . trim((string) preg_replace('/[^a-z0-9]+/', '_', $shop), '_') . $digest);
    }
}
