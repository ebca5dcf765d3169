<?php

declare(strict_types=1);

namespace CaddyEpay;

/** What Caddy finds wrong. It comes by the API, so it reaches a shop that takes no events. */
final class Health
{
    /** For an admin page: how long it may wait for Caddy, and how long it keeps the answer. */
    public const TIMEOUT_SECONDS = 2;
    public const CACHE_SECONDS = 60;

    /** Stands in for the findings when Caddy cannot be asked. */
    public const UNKNOWN = 'api';
    /** Every new production shop has this until its first payment, so it is no cause for alarm. */
    public const NEW_LEDGER = 'ledger_new';

    /** The rule judges each of these from its event, and in Caddy they stay until they are reviewed there. */
    private const JUDGED_BY_RULE = ['late_payment', 'duplicate_payment', 'unknown_payment'];
    private const OWN_WORDS = ['backlog' => 'health_backlog', self::NEW_LEDGER => 'health_new_ledger'];

    /** @return array<string, array{bg: string, en: string}> Plain text by finding, fit for any cache. */
    public static function problems(Client $client): array
    {
        $problems = [];
        try {
            foreach ($client->findings() as ['check' => $check, 'result' => $result, 'detail' => $detail]) {
                if ($result !== ConnectionTest::OK && !in_array($check, self::JUDGED_BY_RULE, true)) {
                    $problems[$check] = new Message(self::OWN_WORDS[$check] ?? 'test_finding', ['detail' => $detail]);
                }
            }
        } catch (ApiError $error) {
            $problems[self::UNKNOWN] = $error->advice;
        }
        return array_map(
            static fn (Message $problem): array => ['bg' => $problem->in('bg'), 'en' => $problem->in('en')],
            $problems
        );
    }
}
