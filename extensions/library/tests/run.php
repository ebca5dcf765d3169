<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

require __DIR__ . '/../autoload.php';
require __DIR__ . '/helpers.php';
require __DIR__ . '/MemoryStore.php';
require __DIR__ . '/Site.php';

set_error_handler(static function (int $level, string $message, string $file, int $line): bool {
    if (error_reporting() & $level) {
        throw new \ErrorException($message, 0, $level, $file, $line);
    }
    return false;
});
error_reporting(E_ALL);

// Each *.test.php yields its tests by name.
[$passed, $failed] = [0, 0];
foreach (glob(__DIR__ . '/*.test.php') as $file) {
    foreach (require $file as $name => $test) {
        try {
            $test();
            $passed++;
        } catch (\Throwable $error) {
            $failed++;
            echo 'FAIL ', basename($file), ": $name\n    {$error->getMessage()}\n";
        }
    }
}
echo "$passed passed, $failed failed\n";
exit($failed === 0 && $passed > 0 ? 0 : 1);
