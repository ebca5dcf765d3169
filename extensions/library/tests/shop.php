<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\Answer;
use CaddyEpay\Event;
use CaddyEpay\Refusal;

require __DIR__ . '/../autoload.php';
require __DIR__ . '/helpers.php';

// The least shop that takes events. Its query asks for the mishaps of a real one.
if (isset($_GET['bom'])) {
    echo "\u{feff}";
    flush();
}
Answer::begin();
echo 'Deprecated: stray output';
register_shutdown_function('printf', '<!-- cached -->');
try {
    $secret = isset($_GET['other_secret']) ? 'whsec_' . str_repeat('A', 32) : WEBHOOK_SECRET;
    Event::verified(settings(['webhook_secret' => $secret]), $_SERVER, Event::requestBody(), time());
    if (isset($_GET['crash'])) {
        exit;
    }
    Answer::acknowledge();
} catch (Refusal $refusal) {
    Answer::refuse($refusal->getCode(), $refusal->getMessage());
}
