<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\Receiver;

require __DIR__ . '/../autoload.php';
require __DIR__ . '/helpers.php';
require __DIR__ . '/MemoryStore.php';

// The least shop that takes events. Its query asks for the mishaps of a real one.
if ($_SERVER['REQUEST_METHOD'] === 'GET') {
    exit('A page of the shop, with the status 200 whatever was asked for.');
}
if (isset($_GET['bom'])) {
    echo "\u{feff}";
    flush();
}
ob_start();
echo 'Deprecated: stray output';
register_shutdown_function('printf', '<!-- cached -->');
$secret = isset($_GET['other_secret']) ? 'whsec_' . str_repeat('A', 32) : WEBHOOK_SECRET;
if (isset($_GET['crash'])) {
    // The store is given a folder for its file, and the warning about that ends the script.
    set_error_handler(static fn () => exit);
}
$store = new MemoryStore(isset($_GET['crash']) ? __DIR__ : getenv('TEST_INVOICE_FILE'));
(new Receiver(settings(['webhook_secret' => $secret]), $store))->serve();
