<?php

declare(strict_types=1);

namespace CaddyEpay;

/**
 * The reply to an event.
 *
 * Once anything has been printed, PHP sends 200 whatever is asked. `acknowledge strict` takes a 200 that is one JSON
 * object, so only success is JSON, and a failure is plain text.
 */
final class Answer
{
    /** Call first: a script that dies half-way then has not acknowledged, and stray output is held back. */
    public static function begin(): void
    {
        if (!headers_sent()) {
            self::setStatus(500);
        }
        ob_start();
    }

    /** Call once the change is stored, then exit. */
    public static function acknowledge(): void
    {
        self::send(200, 'application/json', '{"received":true}');
    }

    /** Caddy will send the event again. Exit after it. */
    public static function refuse(int $status, string $reason): void
    {
        self::send($status, 'text/plain; charset=utf-8', "ERR=$reason\n");
    }

    /** WooCommerce has sent a whole status line of 200 by now, which only another such line replaces. */
    private static function setStatus(int $status): void
    {
        header("HTTP/1.1 $status " . ($status === 200 ? 'OK' : 'Not Acknowledged'), true, $status);
    }

    private static function send(int $status, string $type, string $body): void
    {
        while (ob_get_level() > 0 && (ob_get_status()['flags'] & PHP_OUTPUT_HANDLER_REMOVABLE)) {
            ob_end_clean();
        }
        if (!headers_sent()) {
            self::setStatus($status);
            header("Content-Type: $type");
            header('Cache-Control: no-store');
        }
        echo $body;
        // What the platform prints as it shuts down would spoil the JSON.
        ob_start(static fn (): string => '');
    }
}
