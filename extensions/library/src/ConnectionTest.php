<?php

declare(strict_types=1);

namespace CaddyEpay;

/**
 * Tries every direction, as a wrong secret or address would otherwise show only when a buyer pays.
 *
 * It starts a payment, opens its link and cancels it, which asks nothing of ePay. Then it waits for that event.
 */
final class ConnectionTest
{
    public const OK = 'ok';
    public const WARN = 'warn';
    public const FAIL = 'fail';

    /** Always the same order, so that a new test hurries the event of one that failed. */
    public const ORDER = 'connection-test';

    /**
     * The event comes as another request, so the settings must be saved and no lock held.
     *
     * @return list<array{string, Message}> Each line's result and text.
     */
    public static function run(
        Settings $settings,
        Client $client,
        ?OrderStore $store = null,
        float $waitSeconds = 8.0
    ): array {
        $faults = array_values($settings->faults());
        if ($faults) {
            return array_map(static fn (Message $fault): array => [self::FAIL, $fault], $faults);
        }
        $lines = [];
        try {
            $payment = $client->start(['order' => self::ORDER, 'amount' => '1.00', 'description' => 'Connection test']);
            $lines[] = [self::OK, new Message('test_api', ['ours' => "$settings->environment, $settings->merchant"])];
            $lines[] = self::checkLink($client, $payment);
            $client->cancel($payment->invoice);
            $lines[] = self::checkEvent($client, $store, $payment->invoice, $waitSeconds);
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

    /** @return array{string, Message} */
    private static function checkLink(Client $client, Payment $payment): array
    {
        try {
            [$status, $page] = $client->openLink($payment);
        } catch (ApiError $error) {
            // Some servers cannot reach their own public address, though buyers can.
            $facts = ['link' => $payment->checkoutUrl, 'detail' => $error->advice->values['detail']];
            return [self::WARN, new Message('test_link_unchecked', $facts)];
        }
        $facts = ['origin' => Settings::origin($payment->checkoutUrl), 'status' => (string) $status];
        // A shop may answer any path with 200, but only the payment page has ePay's signed form.
        return $status === 200 && strpos($page, 'name="ENCODED"') !== false
            ? [self::OK, new Message('test_link', $facts)]
            : [self::FAIL, new Message('test_bad_link', $facts)];
    }

    /** @return array{string, Message} */
    private static function checkEvent(Client $client, ?OrderStore $store, string $invoice, float $waitSeconds): array
    {
        $deadline = microtime(true) + $waitSeconds;
        while (!$client->isDelivered($invoice)) {
            if (microtime(true) >= $deadline) {
                return [self::FAIL, new Message('test_no_events')];
            }
            usleep(200000);
        }
        // Any installation with the same secret can acknowledge the event.
        return $store === null || $store->testInvoice() === $invoice
            ? [self::OK, new Message('test_events')]
            : [self::FAIL, new Message('test_other_shop')];
    }
}
