<?php
// Checks the events that caddy-epay sends and applies them to orders.

declare(strict_types=1);

const TOLERANCE_SECONDS = 300;

/** Checks a Standard Webhooks signature on the body exactly as it arrived. */
function is_genuine(string $body): bool
{
    $key = base64_decode(preg_replace('/^whsec_/', '', (string) getenv('EPAY_WEBHOOK_SECRET')), true)
        ?: throw new RuntimeException('Set EPAY_WEBHOOK_SECRET to the webhook_secret that Caddy has.');
    $id = $_SERVER['HTTP_WEBHOOK_ID'] ?? '';
    $timestamp = $_SERVER['HTTP_WEBHOOK_TIMESTAMP'] ?? '';
    if (!ctype_digit($timestamp) || abs(time() - (int) $timestamp) > TOLERANCE_SECONDS) {
        return false;
    }
    $expected = 'v1,' . base64_encode(hash_hmac('sha256', "$id.$timestamp.$body", $key, true));
    // While secrets are being rotated there is one signature for each.
    foreach (explode(' ', $_SERVER['HTTP_WEBHOOK_SIGNATURE'] ?? '') as $given) {
        if (hash_equals($expected, $given)) {
            return true;
        }
    }
    return false;
}

/** Tells whether the buyer has checked out again since the event, so that a newer attempt holds the stock. */
function is_outdated(array $event): bool
{
    return (bool) query(
        'SELECT 1 FROM checkouts WHERE id = ? AND at > ? AND at >= ?',
        $event['data']['order'],
        (string) strtotime($event['data']['created_at'] ?? 'now'),
        (string) strtotime($event['timestamp'] ?? 'now'),
    )->fetchColumn();
}

function apply_event(array $event): void
{
    if (!str_starts_with($event['type'], 'payment.')) {
        return; // A ping, or a type newer than this code.
    }
    $payment = $event['data'];
    $order = $payment['known'] ? find_order($payment['order'] ?? '') : null;
    if ($order === null) {
        error_log("{$event['type']} for invoice {$payment['invoice']}, which is none of our orders");
        return;
    }

    transaction(function () use ($event, $payment, $order): void {
        $id = $order['id'];
        // An event can come twice. Its id is committed together with its effect.
        if (query('INSERT OR IGNORE INTO events (id) VALUES (?)', $event['id'])->rowCount() === 0) {
            return;
        }
        if ($event['type'] !== 'payment.paid') {
            // One attempt can fail while another is open or paid, so the stock
            // follows order_status and not this payment's status.
            if (in_array($payment['order_status'], ['denied', 'expired', 'canceled'], true) && !is_outdated($event)) {
                query("UPDATE orders SET status = ? WHERE id = ? AND status = 'pending'", $payment['order_status'], $id);
            }
        } elseif ($payment['amount'] !== $order['amount'] || $payment['currency'] !== $order['currency']) {
            // Still acknowledged: sending it again would not change the amount.
            query("UPDATE orders SET status = 'review' WHERE id = ? AND status != 'paid'", $id);
            error_log("order $id: invoice {$payment['invoice']} paid another amount");
        } elseif (query("UPDATE orders SET status = 'paid' WHERE id = ? AND status != 'paid'", $id)->rowCount() === 1) {
            error_log("order $id is paid: ship it");
        } else {
            error_log("order $id is paid twice: refund invoice {$payment['invoice']}");
        }
    });
}
