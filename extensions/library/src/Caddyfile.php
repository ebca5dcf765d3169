<?php

declare(strict_types=1);

namespace CaddyEpay;

/** The block that an owner pastes into the shop's site. It names the secrets and holds none. */
final class Caddyfile
{
    /** $eventUrl is the whole address at which the shop takes events. */
    public static function block(Settings $settings, string $eventUrl): string
    {
        $faults = $settings->faults();
        $origin = Settings::origin($eventUrl);
        $merchant = isset($faults['merchant']) ? 'YOUR-CUSTOMER-NUMBER' : $settings->merchant;
        $environment = isset($faults['environment']) ? 'sandbox' : $settings->environment;
        $options = [
            strpos($merchant, '@') === false ? 'min' : 'email' => $merchant,
            'secret' => $environment === 'sandbox' ? 'any-word-will-do' : '{env.EPAY_SECRET}',
            'environment' => $environment,
            'public_url' => $origin,
            'upstream' => '/' . ltrim(substr($eventUrl, strlen($origin)), '/'),
            'webhook_secret' => '{env.EPAY_WEBHOOK_SECRET}',
            'api_key' => '{env.EPAY_API_KEY}',
        ];
        $basePath = substr($settings->address, strlen(Settings::origin($settings->address)));
        if (!isset($faults['address']) && $basePath !== '/epay') {
            $options['base_path'] = $basePath;
        }
        $block = "epay {\n";
        foreach ($options as $name => $value) {
            $block .= sprintf("\t%-14s %s\n", $name, $value);
        }
        return "$block}\n";
    }
}
