<?php

declare(strict_types=1);

namespace CaddyEpay;

/**
 * Tries both directions, as a wrong webhook secret would otherwise show only after a buyer has paid.
 *
 * It starts a payment and cancels it, which asks nothing of ePay, and waits for the shop to acknowledge that event.
 */
final class ConnectionTest
{
    public const OK = 'ok';
    public const WARN = 'warn';
    public const FAIL = 'fail';

    /** Always the same order, so that a new test hurries the event of one that failed. */
    private const ORDER = 'connection-test';

    /**
     * The event comes as another request, so the settings must be saved and no lock held.
     *
     * @return list<array{string, Message}> Each line's result and text.
     */
    public static function run(Settings $settings, Client $client, float $waitSeconds = 8.0): array
    {
        $faults = array_values($settings->faults());
        if ($faults) {
            return array_map(static fn (Message $fault): array => [self::FAIL, $fault], $faults);
        }
        $lines = [];
        try {
            $payment = $client->start(['order' => self::ORDER, 'amount' => '1.00', 'description' => 'Connection test']);
            $client->cancel($payment->invoice);
            $lines[] = [self::OK, new Message('test_api', ['ours' => "$settings->environment, $settings->merchant"])];
            $lines[] = self::arrives($client, $payment->invoice, $waitSeconds)
                ? [self::OK, new Message('test_events')]
                : [self::FAIL, new Message('test_no_events')];
            foreach ($client->findings() as ['result' => $result, 'detail' => $detail]) {
                if ($result !== self::OK) {
                    $lines[] = [$result === self::FAIL ? self::FAIL : self::WARN, new Message('test_finding', [
                        'detail' => $detail,
                    ])];
                }
            }
        } catch (ApiError $error) {
            $lines[] = [self::FAIL, $error->advice];
        }
        return $lines;
    }

    private static function arrives(Client $client, string $invoice, float $waitSeconds): bool
    {
        $deadline = microtime(true) + $waitSeconds;
        while (!$client->isDelivered($invoice)) {
            if (microtime(true) >= $deadline) {
                return false;
            }
            usleep(200000);
        }
        return true;
    }
}
