<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\Client;
use CaddyEpay\Curl;
use CaddyEpay\Health;

return [
    'findings are put in words for the owner' => static function (): void {
        $results = ['backlog' => 'fail', 'ledger_new' => 'warn', 'checksums' => 'warn', 'late_payment' => 'warn'];
        $findings = [];
        foreach ($results + ['ledger' => 'ok'] as $check => $result) {
            $findings[] = ['check' => $check, 'result' => $result, 'detail' => "about $check"];
        }
        $problems = Health::problems(new Client(settings(), fn () => [503, json_encode(['findings' => $findings])]));
        same(['backlog', Health::NEW_LEDGER, 'checksums'], array_keys($problems));
        contains('paid orders may show as unpaid', $problems['backlog']['en']);
        contains('Caddy съобщава: about backlog', $problems['backlog']['bg']);
        contains('In a new shop that is normal', $problems[Health::NEW_LEDGER]['en']);
        same('Caddy reports: about checksums', $problems['checksums']['en']);
    },
    'a sound Caddy has no problems, and a wrong key is one' => fn () => Site::with('', function (Site $site): void {
        same([], Health::problems(new Client(settings(['address' => $site->url]))));
        $client = new Client(settings(['address' => $site->url, 'api_key' => str_repeat('x', 24)]));
        contains('refused the API key', Health::problems($client)[Health::UNKNOWN]['en']);
    }),
    'a Caddy that does not answer is given up on' => static function (): void {
        $silent = stream_socket_server('tcp://127.0.0.1:0');
        $client = new Client(settings(['address' => 'http://' . stream_socket_get_name($silent, false)]), new Curl(1));
        same(1, preg_match('/timed out after \d{3,4} milli/', Health::problems($client)[Health::UNKNOWN]['en']));
    },
];
